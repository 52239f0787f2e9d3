"""From a checked portfolio to premiums: totals, models, methods and their comparison."""
