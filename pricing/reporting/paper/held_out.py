"""The proposal against a flat premium and against the current premiums, on unseen policies."""

from collections.abc import Iterator

from pricing.ratemaking.comparison.held_out.flat import FlatScores, Index, matrix_as_json
from pricing.ratemaking.comparison.held_out.summary import (
    missed_large_losses,
    missed_latest_year,
    worse_than_flat,
)
from pricing.ratemaking.premiums.methods import CURRENT
from pricing.reporting.listings.listing import NOTHING, Listing
from pricing.reporting.paper.blocks import Blocks, Note
from pricing.reporting.paper.subject import Subject

_CLEAR = 2  # standard errors

UNFAIR = (
    "The run cannot tell whether the current premiums were fitted to these very claims. If they "
    "were, a hold-out favours them, and only claims that came after they were set can test them."
)


def is_clear(gini: Index) -> bool:
    """Whether a challenger's lead is beyond chance."""
    return gini["index"] > _CLEAR * gini["standard_error"]


def method_note(subject: Subject) -> Note:
    """How the policies were held out."""
    by_customer = subject.held_out and subject.held_out.get("by_customer")
    return Note(
        f"The portfolio was cut into {subject.findings.spec.compare.folds} parts"
        f"{', with all the rows of a customer in one' if by_customer else ''}. Each was held out "
        "in turn, and priced by models fitted to the rest. One very large claim can make a spike "
        "in these charts."
    )


def blocks(subject: Subject) -> Blocks:
    """Who could select against whom, in each test that the run made."""
    held_out, comparison, method = subject.held_out, subject.findings.comparison, subject.method
    if not held_out or not comparison or method not in held_out.get("against_flat", {}):
        return
    tests: dict[str, tuple[FlatScores, dict[str, dict[str, Index]]]] = {
        "Held-out parts": (held_out, matrix_as_json(comparison.holdout))
    }
    if (latest := held_out.get("latest_year")) and method in latest["against_flat"]:
        tests[f"{latest['year']}, from earlier years"] = (latest, latest["gini"])
    rows = [
        [
            "A flat premium against this",
            *(_cell(x["against_flat"][method]) for x, _ in tests.values()),
        ],
        [
            "This against a flat premium",
            *(_cell(x["over_flat"][method]) for x, _ in tests.values()),
        ],
    ]
    note = (
        "Gini indices of risk premiums, with standard errors. Above zero, the first finds business "
        "that the second misprices."
    )
    if CURRENT in comparison.in_sample:
        for label, base, rival in (
            ("The current premiums against this", method, CURRENT),
            ("This against the current premiums", CURRENT, method),
        ):
            rows.append([label, *(_cell(x.get(base, {}).get(rival)) for _, x in tests.values())])
        note += f" {UNFAIR}"
    yield Listing("Who could select against whom", ["", *tests], rows, note=note)


def doubts(subject: Subject) -> Iterator[str]:
    """A flat premium that does better, unless a warning says so; and current premiums that do."""
    held_out, comparison, method = subject.held_out, subject.findings.comparison, subject.method
    if not held_out or not comparison:
        return
    warned = any(notice.code == "worse-than-flat" for notice in comparison.notices)
    if not warned and (
        sentence := worse_than_flat(held_out, method)
        or missed_large_losses(held_out, method)
        or missed_latest_year(held_out, method)
    ):
        yield sentence
    # Held out, only the current premiums may have seen the claims. In sample the proposal has too.
    tests = [matrix_as_json(comparison.holdout), matrix_as_json(comparison.in_sample)]
    leads = [x.get(method, {}).get(CURRENT) for x in tests]
    latest = held_out.get("latest_year")
    lately = latest["gini"].get(method, {}).get(CURRENT) if latest else None
    if all(x and is_clear(x) for x in leads) and (lately is None or lately["index"] > 0):
        yield (
            "The current premiums tell some risks apart that this proposal does not, even on the "
            "claims that it was fitted to. They may use a factor that it lacks; if they were "
            "themselves fitted to these claims, no fair comparison can be made."
        )


def _cell(gini: Index | None) -> str:
    return f"{gini['index']:z.1f} ± {gini['standard_error']:.1f}" if gini else NOTHING
