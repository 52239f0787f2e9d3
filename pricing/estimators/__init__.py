"""Arrays in, fitted model out. Every design has the intercept as its first column."""
