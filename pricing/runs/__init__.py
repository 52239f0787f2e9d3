"""A spec becomes a graph of jobs in the database; these modules execute and examine it."""
