"""The rows of an extract: which are valid, how long they last, and whose each claim is."""
