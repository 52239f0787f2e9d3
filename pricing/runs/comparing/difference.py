"""What changed between two runs."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy.orm import Session

from pricing.errors import InputError, suggestion
from pricing.ratemaking.comparison.book_figures import book_figures
from pricing.ratemaking.comparison.leading import leading_method
from pricing.ratemaking.findings import Findings
from pricing.ratemaking.premiums.methods import CURRENT, TABLE
from pricing.records import Document
from pricing.runs.comparing.changes import Changes
from pricing.runs.comparing.pairs import Change
from pricing.store.results import load_findings
from pricing.store.runs import run_header
from pricing.store.tables.runs import RunRow


def difference(
    session: Session,
    old: RunRow,
    new: RunRow,
    method: str | None = None,
    against: str | None = None,
) -> Document:
    """The JSON result of `diff`. `method` is the new run's, and `against` the old run's."""
    before, after = load_findings(session, old), load_findings(session, new)
    changes = Changes(session, new, after)
    impact = {
        ours: changes.since(old, before, theirs, ours) | {"method": ours, "against": theirs}
        for ours, theirs in _method_pairs(before, after, method, against).items()
    }
    headline = next(iter(impact))
    if against == CURRENT:
        impact[CURRENT] = impact[headline]
    elif changes.has_current_premiums:
        impact[CURRENT] = changes.since_current(headline)
    earlier = impact[headline]["against"]
    if earlier == CURRENT:
        earlier = leading_method(before.priced, before.recommended)
    book = {
        "before": book_figures(before.summary(), earlier),
        "after": book_figures(after.summary(), headline),
    }
    return _outline(old, new, before, after) | {"book": book, "impact": impact}


def outline(session: Session, old: RunRow, new: RunRow) -> Document:
    """The difference without its impact on policies. It is quick at any size."""
    return _outline(old, new, load_findings(session, old), load_findings(session, new))


def _outline(old: RunRow, new: RunRow, before: Findings, after: Findings) -> Document:
    return {
        "before": run_header(old),
        "after": run_header(new),
        "spec": changed(flat_keys(before.spec.stored()), flat_keys(after.spec.stored())),
        "same_portfolio": old.portfolio_id == new.portfolio_id,
        **_figures(before, after),
    } | _covers(before.covers, after.covers)


def _covers(before: Mapping[str, Findings], after: Mapping[str, Findings]) -> Document:
    covers = {name: _figures(before.get(name), after.get(name)) for name in {**after, **before}}
    return {"covers": covers} if covers else {}


def _figures(before: Findings | None, after: Findings | None) -> Document:
    """Of whole policies or of one cover, which one of the runs may lack."""
    earlier, later = (x.summary() if x else _NO_COVER for x in (before, after))
    return {
        "portfolio": paired(earlier["portfolio"], later["portfolio"]),
        "total": {"before": before and before.total, "after": after and after.total},
        "recommended": {"before": earlier["recommended"], "after": later["recommended"]},
        "methods": {
            name: paired(pair["before"] or {}, pair["after"] or {}, _METHOD_FIGURES)
            for name, pair in paired(earlier["methods"], later["methods"]).items()
        },
        "coefficients": {
            name: changed(
                *(
                    (model or {}).get("coefficients", {})
                    for model in (pair["before"], pair["after"])
                )
            )
            for name, pair in paired(earlier["models"], later["models"]).items()
        },
        "relativities": _relativities(before, after),
    }


_NO_COVER: Document = {"portfolio": {}, "recommended": None, "methods": {}, "models": {}}
_METHOD_FIGURES = ("status", "parameter", "theta_bar", "achieved_level", "total")


def _relativities(before: Findings | None, after: Findings | None) -> Document:
    """Each run's rating table, if it has one."""
    tables = (
        x.allocations[TABLE].table if x and TABLE in x.priced else None for x in (before, after)
    )
    return {
        key: table and table.document()
        for key, table in zip(("before", "after"), tables, strict=True)
    }


def _method_pairs(
    before: Findings, after: Findings, method: str | None, against: str | None
) -> dict[str, str]:
    """The new run's methods, the one of most interest first, each with the old one to set it by."""
    for name, known in ((method, [*after.priced]), (against, [*before.priced, CURRENT])):
        if name is not None and name not in known:
            raise InputError(f"the run has no premiums for '{name}'. {suggestion(name, known)}")
    first = method or leading_method(after.priced, after.recommended)
    pairs = {first: against or (first if first in before.priced else before.recommended or "")}
    if method is None and against is None:
        pairs |= {name: name for name in after.priced if name in before.priced}
    return pairs


def flat_keys(document: Mapping[str, Any], prefix: str = "") -> Document:
    """A spec under dotted keys, without its title, which changes nothing."""
    flat: Document = {}
    for key, value in document.items():
        flat |= (
            flat_keys(value, f"{prefix}{key}.")
            if isinstance(value, dict)
            else {prefix + key: value}
        )
    flat.pop("title", None)
    return flat


def paired(
    before: Mapping[str, Any], after: Mapping[str, Any], keys: tuple[str, ...] = ()
) -> dict[str, Change]:
    """Under each key, or each of `keys`, its value before and after."""
    return {
        key: {"before": before.get(key), "after": after.get(key)}
        for key in keys or {**before, **after}
    }


def changed(before: Mapping[str, Any], after: Mapping[str, Any]) -> dict[str, Change]:
    """The pairs that differ."""
    pairs = paired(before, after).items()
    return {key: pair for key, pair in pairs if pair["before"] != pair["after"]}
