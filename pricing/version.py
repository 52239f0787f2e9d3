"""The package version, which runs record and workers match."""

__version__ = "0.2.0"

# Its runs are verified by its own methods, which a later version corrected.
FIRST_RELEASE = "0.1.0"
