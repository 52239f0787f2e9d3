"""What a run says of the past years and the next: periods, trends, outlook and bridge."""
