"""Every table. Importing this package completes `Base.metadata`."""

from pricing.store.tables import (
    governance,
    monitoring,
    operations,
    portfolios,
    quotes,
    results,
    runs,
)
from pricing.store.tables.base import Base

__all__ = [
    "Base",
    "governance",
    "monitoring",
    "operations",
    "portfolios",
    "quotes",
    "results",
    "runs",
]
