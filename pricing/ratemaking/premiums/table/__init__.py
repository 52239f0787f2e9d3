"""The rating table: its form, what the spec asks of it, and fitting it."""
