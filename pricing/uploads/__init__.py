"""Files sent over HTTP: keeping them, and reading them in a child process."""
