"""The years in the models: each one's own level, and the level of the next."""
