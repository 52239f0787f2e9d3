"""The JSON API. It takes a bearer token and no cookie, so another site cannot call it."""
