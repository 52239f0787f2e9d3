"""The shapes of those answers that are assembled as JSON, for /openapi.json.

A `Record` needs none: it is its own description. No answer passes through a shape, so shapes can
neither drop nor alter a field.
"""
