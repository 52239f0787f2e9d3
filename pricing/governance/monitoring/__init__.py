"""Monitoring stored tariffs, with permission and on the record."""
