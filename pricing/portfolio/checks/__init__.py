"""Whether data that was read correctly can mean what the spec says. Each check only warns."""
