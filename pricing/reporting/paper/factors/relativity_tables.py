"""A term's relativities in figures: the current, the fitted and the selected ones."""

from dataclasses import replace
from itertools import product

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.reporting.listings.listing import NOTHING, Listing, figure
from pricing.reporting.paper.blocks import Group
from pricing.reporting.paper.factors.terms import TermView

_ROWS_IN_ONE_COLUMN, _NARROW = 8, 3


def relativity_table(term: TermView, decimals: int) -> Listing:
    """Levels that depart from the fit stand out. Without a table, these are the risk model's."""
    layout = f".{decimals}f"
    columns: dict[str, tuple[Floats | None, str]] = {
        "Years": (term.exposure if term.exposure.any() else None, ",.0f"),
        "Current": (term.current, layout),
        "Fitted": (term.fitted, layout),
        "Proposed" if term.fitted is None else "Selected": (term.table, layout),
    }
    if term.table is not None and term.current is not None:
        columns["Change"] = term.table / term.current - 1, "+.1%"
    if term.table is None and term.model is not None:
        columns["Risk model"] = term.model, ".3f"
        columns["95% from"] = term.model / term.margin, ".3f"
        columns["to"] = term.model * term.margin, ".3f"
    cells = {
        heading: [NOTHING if np.isnan(x) else figure(x, shown) for x in values]
        for heading, (values, shown) in columns.items()
        if values is not None
    }
    labels = [" × ".join(levels) for levels in product(*term.levels)]
    rows = [list(row) for row in zip(labels, *cells.values(), strict=True)]
    marked = [] if term.fitted is None else np.flatnonzero(term.fitted != term.table).tolist()
    return Listing("", [term.name, *cells], rows, marked=marked)


def in_columns(listing: Listing) -> Group:
    """A long and narrow table, cut into parts that stand side by side."""
    across = 3 if len(listing.headings) <= _NARROW else 2
    count = len(listing.rows)
    size = count if count <= _ROWS_IN_ONE_COLUMN else -(-count // across)
    parts = [
        replace(
            listing,
            rows=listing.rows[start : start + size],
            marked=[at - start for at in listing.marked],
        )
        for start in range(0, len(listing.rows), size)
    ]
    return Group(f"figures {'multiples' if across == 3 else 'pair'}", list(parts))
