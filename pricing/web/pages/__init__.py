"""The pages, rendered on the server. They use no script."""
