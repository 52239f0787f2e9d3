"""A portfolio's years: when they were, and how far their claims have developed."""
