"""The rating table that a new one is set beside: reading it, and matching its levels."""
