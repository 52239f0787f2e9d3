"""The spec: what to read, what to fit and how to price."""
