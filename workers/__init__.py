"""Celery's worker and beat. `pricing worker` and `pricing scheduler` start them."""
