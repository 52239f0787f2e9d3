"""The package version, which runs record and workers match."""

__version__ = "0.3.0"
