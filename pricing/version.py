"""The package version, which runs record and workers match."""

__version__ = "0.3.0"


def libraries() -> dict[str, str]:
    """The versions of what else decides a run's last digits."""
    import platform

    import numpy
    import scipy

    return {
        "python": platform.python_version(),
        "numpy": numpy.__version__,
        "scipy": scipy.__version__,
    }
