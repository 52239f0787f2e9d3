"""Quotes from the tariff in force, and the record of them."""
