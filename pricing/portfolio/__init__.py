"""Typed columns as a checked portfolio: exposure, joins, levels and risk classes."""
