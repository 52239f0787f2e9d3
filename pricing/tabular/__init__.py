"""A file, query or frame as typed columns. Nothing here knows of insurance."""
