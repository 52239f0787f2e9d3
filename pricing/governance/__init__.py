"""Who may do what, and the record of it. Commands, routes and pages all act through here."""
