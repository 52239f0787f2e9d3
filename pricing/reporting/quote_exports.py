"""Kept quotes as one table, for getting in touch with those who had a wrong price."""

from collections import defaultdict

import pyarrow as pa
from sqlalchemy.orm import Session

from pricing import limits
from pricing.errors import InputError
from pricing.governance.access.roles import Actor
from pricing.governance.quoting.answers import KeptQuote, Premiums
from pricing.governance.quoting.tracing import QuoteSelection, whole_quotes
from pricing.records import Document
from pricing.reporting.table_files import side_by_side
from pricing.tabular.files.typed import to_arrow

_OURS = ("id", "quoted_at", "quoted_by", "tariff", "method", "on", "file", "policies", "premium")


def kept_quotes_export(session: Session, actor: Actor, selection: QuoteSelection) -> pa.Table:
    """One row a policy. A large file, whose rows were not kept, has one row with its sums."""
    theirs: dict[str, dict[int, object]] = defaultdict(dict)
    ours: dict[str, dict[int, object]] = defaultdict(dict, {name: {} for name in _OURS})
    rows = 0
    for quote in whole_quotes(session, actor, selection):
        for policy, figures in _rows(quote):
            for columns, cells in ((theirs, policy), (ours, figures)):
                for name, cell in cells.items():
                    columns[name][rows] = cell
            rows += 1
        if rows * (len(theirs) + len(ours)) > limits.QUOTE_EXPORT_CELLS:
            raise InputError(
                f"these quotes fill over {limits.QUOTE_EXPORT_CELLS:,} cells; export a few days "
                "at a time"
            )

    def arrays(columns: dict[str, dict[int, object]]) -> dict[str, pa.ChunkedArray]:
        return {name: to_arrow([x.get(at) for at in range(rows)]) for name, x in columns.items()}

    table = side_by_side(arrays(theirs), arrays(ours))
    return table.select([*range(len(theirs), table.num_columns), *range(len(theirs))])


def _rows(quote: KeptQuote) -> list[tuple[Document, Document]]:
    about = {
        "id": quote.id,
        "quoted_at": quote.quoted_at.isoformat(),
        "quoted_by": quote.quoted_by,
        "tariff": quote.tariff.label,
        "method": quote.tariff.method,
        "on": str(quote.on),
        "file": quote.file.name if quote.file else None,
    }
    if quote.inputs is None or quote.quotes is None:
        sums = {name: total.sum for name, total in (quote.totals or {}).items()}
        return [({}, about | {"policies": quote.policies} | sums)]
    return [
        (policy, about | {"policies": 1} | {name: priced[name] for name in _premiums(priced)})
        for policy, priced in zip(quote.inputs, quote.quotes, strict=True)
    ]


def _premiums(priced: Premiums) -> list[str]:
    """Without the steps to them."""
    return [name for name in priced if name == "gross_premium" or name.split("_")[0] == "premium"]
