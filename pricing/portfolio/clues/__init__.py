"""What the names and values of an unknown file say about the role of each column."""
