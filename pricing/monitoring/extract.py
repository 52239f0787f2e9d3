"""A later extract, read by the rules of the tariff that it is set beside."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from pricing.errors import InputError
from pricing.monitoring.timing import Timing
from pricing.notices import Notice
from pricing.portfolio.reading import read_portfolio
from pricing.portfolio.snapshot import Import, Portfolio
from pricing.records import Document
from pricing.spec.data import DataSpec, FileFormat
from pricing.spec.loading import validate
from pricing.spec.sections import Spec
from pricing.tabular.files.sources import Source

# They describe the old files or the old years, and nothing that is expected depends on them.
_OF_THE_FIT = (
    *("policies", "claims", "portfolio", "as_of", "current_premium"),
    *("trend", "development", "development_tail"),
)
_READ_SECTIONS = ("name", "data", "model", "covers", "held")
# These are about pricing from the rows, which monitoring does not do.
_ABOUT_PRICING = frozenset(
    {"partial-year", "short-period", "period-order", "unused-as-of", "zero-exposure", "recoveries"}
)


@dataclass(frozen=True)
class ExtractFiles:
    """What was sent. `options` override how the tariff's own files were saved."""

    policies: Source
    claims: "Source | None" = None
    as_of: date | None = None
    options: FileFormat = field(default_factory=FileFormat)


@dataclass(frozen=True)
class Extract:
    """`as_of` is an ordinal: the day that was given, or else that of the last booking."""

    portfolio: Portfolio
    source: str
    timing: Timing | None
    as_of: int | None
    notices: list[Notice]


def read_extract(spec: Spec, files: ExtractFiles, label: str) -> Extract:
    """`label` names the tariff whose `spec` it is."""
    if any(own.data.amount is None for own in spec.by_cover.values()):
        raise InputError(
            f"{label} was priced on a portfolio that did not keep how its files were read. Run its "
            "spec on the files again, and monitor that run"
        )
    if spec.data.claims is not None and files.claims is None:
        raise InputError(f"{label} was fitted to a file of claims, so the extract needs one too")
    document = _for_a_later_extract(spec.stored(), spec.data)
    given = files.options.model_dump(exclude_defaults=True, exclude={"missing"})
    document["data"] |= given | {"as_of": files.as_of}
    read = read_portfolio(validate(Spec, document, label), files.policies, files.claims)
    as_of, booked = read.portfolio.as_of, read.portfolio.claims.booked_day
    if as_of is None and booked is not None and len(booked):
        as_of = int(booked.max())
    notices = [notice for notice in read.notices if notice.code not in _ABOUT_PRICING]
    return Extract(read.portfolio, read.source, _timing(read, as_of), as_of, notices)


def _for_a_later_extract(document: Document, data: DataSpec) -> Document:
    """A spec, or a cover's part of one. A filter on time would leave the new rows out."""
    found = {key: value for key, value in document.items() if key in _READ_SECTIONS}
    times = {data.period, data.start, data.end, data.claim_date, data.booked}
    own = {key: x for key, x in found.get("data", {}).items() if key not in _OF_THE_FIT}
    for key in own.keys() & {"where", "claims_where"}:
        own[key] = {column: test for column, test in own[key].items() if column not in times}
    model = {key: x for key, x in found.get("model", {}).items() if key != "places"}
    if covers := found.get("covers"):
        found["covers"] = {name: _for_a_later_extract(x, data) for name, x in covers.items()}
    return found | {"data": own, "model": model}


def _timing(read: Import, as_of: int | None) -> Timing | None:
    period, spans = read.portfolio.period, read.portfolio.period_spans
    if read.days is not None:
        first, after = (days.astype(np.intp) for days in read.days)
    elif period is not None and spans is not None:
        first, after = np.array(spans)[period.codes].T
        after = after if as_of is None else np.minimum(after, as_of + 1)
    else:
        return None
    return Timing(first, np.maximum(after, first + 1))
