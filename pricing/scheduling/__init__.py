"""Recurring repricing."""
