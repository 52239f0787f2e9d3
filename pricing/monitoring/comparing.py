"""Setting an extract beside one tariff, or beside each of those that were in force."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from pricing.errors import InputError
from pricing.estimators.arrays import Flags
from pricing.monitoring.breakdown import Evidence
from pricing.monitoring.doubts import doubts, implausible_claims
from pricing.monitoring.evidence import gather_evidence
from pricing.monitoring.expectations import Expectations
from pricing.monitoring.extract import Extract, ExtractFiles, read_extract
from pricing.monitoring.outlook import outlook_standing
from pricing.monitoring.results import MonitoredTariff, Monitoring
from pricing.monitoring.rows import ComparedRows
from pricing.monitoring.verdicts import assess, assess_together
from pricing.notices import Notice, of_cover
from pricing.ratemaking.comparison.digest import Digest
from pricing.ratemaking.findings import Findings
from pricing.records import fields_of
from pricing.spec.covers import WHOLE


@dataclass(frozen=True)
class Watched:
    """A run's method, with the days on which it was in force if only rows that start then count.

    `digest` stands in for one that a run of version 0.1.0 did not keep.
    """

    findings: Findings
    method: str
    label: str
    run: int | None = None
    first: date | None = None
    after: date | None = None
    digest: Digest | None = None


@dataclass(frozen=True)
class _Compared:
    tariff: Watched
    rows: int
    covers: dict[str, Evidence] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)


def compare_extract(tariffs: Sequence[Watched], files: ExtractFiles) -> Monitoring:
    """`tariffs` are in the order of time. The files are read again for each that has any rows."""
    latest = read_extract(tariffs[-1].findings.spec, files, tariffs[-1].label)
    if latest.timing is None and len(tariffs) > 1:
        raise InputError(
            f"{latest.source}: its rows have no dates or calendar periods, so nothing tells which "
            f"tariff each was sold under. Name one run, such as {tariffs[-1].label}"
        )
    owned = [_sold_under(tariff, latest) for tariff in tariffs]
    compared = [
        _compare(x, latest if x is tariffs[-1] else read_extract(x.findings.spec, files, x.label))
        for x, rows in zip(tariffs, owned, strict=True)
        if rows.any()
    ]
    earlier = _before_any_tariff(tariffs[0], latest, ~np.any(owned, axis=0))
    notices = [notice for each in compared for notice in each.notices]
    if not any(each.covers for each in compared):
        reasons = " ".join(notice.message for notice in earlier + notices)
        raise InputError(f"{latest.source}: no earned row can be set beside the tariff. {reasons}")
    return _assessed(compared, latest, latest.notices + earlier + notices)


def _sold_under(tariff: Watched, extract: Extract) -> Flags:
    rows = np.ones(len(extract.portfolio.amount), dtype=bool)
    if extract.timing is not None and tariff.first is not None:
        rows &= extract.timing.first >= tariff.first.toordinal()
    if extract.timing is not None and tariff.after is not None:
        rows &= extract.timing.first < tariff.after.toordinal()
    return rows


def _before_any_tariff(first: Watched, extract: Extract, rows: Flags) -> list[Notice]:
    message = (
        f"Rows that start before {first.label} took effect on {first.first}: {rows.sum():,}. They "
        f"are left out. To set every row beside it, monitor {first.label} by that name."
    )
    amount = float(extract.portfolio.amount[rows].sum())
    return [Notice("no-tariff-in-force", message, int(rows.sum()), amount)] if rows.any() else []


def _compare(watched: Watched, extract: Extract) -> _Compared:
    wanted, tariff = _sold_under(watched, extract), watched.findings.tariff(watched.method)
    found = _Compared(watched, int(wanted.sum()))
    for name, findings in watched.findings.parts.items():
        digest = findings.diagnostics["digest"] if findings.diagnostics else watched.digest
        assert digest is not None
        portfolio, own, timing = extract.portfolio, wanted, extract.timing
        if name != WHOLE:
            if not len(held := portfolio.covers[name].rows):
                continue
            portfolio, own = portfolio.of_cover(name), wanted[held]
            timing = timing and timing.take(held)
        expectations = Expectations(findings, digest, tariff.covers[name])
        rows = ComparedRows(expectations, portfolio, own, timing, extract.as_of)
        notices = list(doubts(rows, watched.label))
        found.notices.extend(of_cover(name, notices) if name != WHOLE else notices)
        if rows.counts.expected.any() and rows.amounts.expected.any():
            found.covers[name] = gather_evidence(rows)
    return found


def _assessed(compared: list[_Compared], extract: Extract, notices: list[Notice]) -> Monitoring:
    names = dict.fromkeys(name for each in reversed(compared) for name in each.covers)
    parts = {name: [x.covers[name] for x in compared if name in x.covers] for name in names}
    covers = {name: assess(each, name or None, len(parts)) for name, each in parts.items()}
    for name, each in covers.items():
        gaps = list(implausible_claims(each))
        notices = notices + (of_cover(name, gaps) if name != WHOLE else gaps)
    if list(covers) == [WHOLE]:
        whole = covers.pop(WHOLE)
    else:
        covers = {name or "whole policy": each for name, each in covers.items()}
        whole = assess_together(covers, [x for each in parts.values() for x in each])
    if serious := [notice for notice in notices if notice.severity == "serious"]:
        caveat = "First settle the serious warnings, since the verdict rests on the extract."
        whole = replace(whole, advice=f"{caveat} {whole.advice}")
    last = compared[-1]
    return Monitoring(
        **fields_of(whole),
        source=extract.source,
        as_of=None if extract.as_of is None else date.fromordinal(extract.as_of),
        currency=last.tariff.findings.spec.data.currency,
        tariffs=[
            MonitoredTariff(
                run=x.tariff.run, label=x.tariff.label, method=x.tariff.method, rows=x.rows
            )
            for x in compared
        ],
        outlook=outlook_standing(last.tariff.findings, last.covers),
        covers=covers,
        warnings=serious + [notice for notice in notices if notice.severity != "serious"],
    )
