"""Relativities, and the factors that are not rated on."""
