"""Results as tables of text, which the terminal, the paper and the pages all show."""
