"""From past years to the next: development, and the level of claims."""
