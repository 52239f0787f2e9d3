"""The shapes of the API's answers, for /openapi.json.

They only describe. No answer passes through them, so they can neither drop nor alter a field.
"""
