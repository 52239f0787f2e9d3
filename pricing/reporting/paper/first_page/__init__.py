"""What a director needs in order to decide."""
