"""Policies grouped by risk class, and the design columns of their terms."""
