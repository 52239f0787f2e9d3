"""What the paper says of the past years, of next year, and of the way to the proposed income."""
