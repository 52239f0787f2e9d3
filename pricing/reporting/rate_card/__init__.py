"""The rating table as it is printed, filed and loaded into a policy system."""
