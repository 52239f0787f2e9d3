"""The pages on which runs are reviewed and published."""
