"""The pages for users, schedules and the audit trail."""
