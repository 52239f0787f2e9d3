"""A monitoring as tables, charts and a report."""
