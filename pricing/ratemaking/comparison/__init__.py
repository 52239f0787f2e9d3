"""Premiums set against claims, against each other and against earlier premiums."""
