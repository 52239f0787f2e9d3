"""Celery: the broker, the worker and the scheduler. Messages carry only job ids."""
