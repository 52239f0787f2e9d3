"""Distributions fitted to a sample of losses, and the tail measures on them."""
