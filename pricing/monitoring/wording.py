"""A verdict in plain words: what was found, and what to do."""

import math
from collections.abc import Mapping

from pricing.monitoring.doubts import is_implausible
from pricing.monitoring.results import ActualToExpected, Assessment, LevelResult, Verdict
from pricing.notices import listed

TENTH = "tenth of premium"

_NAMED_LEVELS = 4
_LATE_CLAIMS = " Before you lower them, make sure that no claims are missing or late."


def explained(found: Assessment, enough_claims: int) -> tuple[str, str]:
    """The finding and the advice for one cover."""
    counts, amounts = found.counts, found.amounts
    level = f"claims are {_gap(counts.ratio)} in number, and {_gap(amounts.ratio)} in amount"
    if found.verdict == Verdict.TOO_EARLY:
        return (
            f"It is too early to tell: {counts.expected:,.0f} claims were expected so far, and "
            f"there are {counts.actual:,.0f}.",
            f"Look again when at least {enough_claims} are expected.",
        )
    if found.verdict == Verdict.HOLD:
        offset = not counts.low <= 1 <= counts.high
        reason = "that is no reason to change it" if offset else "chance can explain that"
        return (
            f"The tariff holds so far: {level}, and {reason}.",
            "Leave it, and look again next month.",
        )
    rebase = ""
    if is_implausible(found):
        rebase = "Change no premium before you know why the gap is so large."
    elif found.factor is not None:
        rebase = f"Multiply the risk premiums by {found.factor:.2f}."
        rebase += _LATE_CLAIMS * (found.factor < 1)
    if found.verdict == Verdict.REBASE:
        return f"The level is off: {level}.", f"{rebase} No relativity is shown to be wrong."
    flagged = sorted((x for x in found.levels + found.tenths if x.flagged), key=_strength)
    finding = f"The relativities are off: {listed(list(map(_named, flagged)), _NAMED_LEVELS)}."
    advice = "Fit the tariff again with the new claims."
    if found.factor is not None:
        finding += f" The level is off too: {level}."
        advice += f" Until then: {rebase[0].lower()}{rebase[1:]}"
    return finding, advice


def explained_for_covers(verdict: Verdict, covers: Mapping[str, Assessment]) -> tuple[str, str]:
    """The same for several covers, of which at least one has this verdict."""
    early = [name for name, x in covers.items() if x.verdict == Verdict.TOO_EARLY]
    if verdict == Verdict.TOO_EARLY:
        return "It is too early to tell for any cover.", "Look again next month."
    if verdict == Verdict.HOLD:
        rest = f" It is too early to tell for {listed(early)}." * bool(early)
        held = [name for name in covers if name not in early]
        return f"The tariff holds so far for {listed(held)}.{rest}", covers[held[0]].advice
    off = {name: x for name, x in covers.items() if x.verdict in (Verdict.REBASE, Verdict.REFIT)}
    return (
        " ".join(f"{name}: {x.finding}" for name, x in off.items()),
        " ".join(f"{name}: {x.advice}" for name, x in off.items()),
    )


def _gap(ratio: float) -> str:
    if round(100 * (ratio - 1)) == 0:
        return "as expected"
    return f"{abs(ratio - 1):.0%} {'more' if ratio > 1 else 'less'} than expected"


def _measured(level: LevelResult) -> ActualToExpected:
    return level.amounts if level.measure == "amounts" else level.counts


def _strength(level: LevelResult) -> float:
    """The clearest come first: the furthest from 1, for the width of their interval."""
    found = _measured(level)
    ratio, near = max(found.ratio, 1e-3), found.low if found.ratio > 1 else found.high
    return -abs(math.log(near)) / max(abs(math.log(ratio)), 1e-9)


def _named(level: LevelResult) -> str:
    name = f"{level.factor} {'no.' if level.factor == TENTH else '='} {level.level}"
    unit = "in amount" if level.measure == "amounts" else "in number"
    return f"{name} ({level.ratio - 1:+.0%} {unit} beside the whole book)"
