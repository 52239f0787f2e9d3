"""Regressions on class totals, with and without penalties."""
