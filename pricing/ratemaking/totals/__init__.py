"""The total premium, by each way of finding it."""
