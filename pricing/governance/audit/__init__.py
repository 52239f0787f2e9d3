"""The audit trail, and checking it."""
