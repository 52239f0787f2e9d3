"""What people read and take away: tables, charts, the report, exports and starter specs."""
