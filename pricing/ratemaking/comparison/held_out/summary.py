"""What the folds and the latest year showed together, and what to warn of."""

from collections.abc import Sequence
from typing import NotRequired

from pricing.notices import Notice
from pricing.ratemaking.comparison import gini_matrix as gini
from pricing.ratemaking.comparison.gini_matrix import GiniMatrix
from pricing.ratemaking.comparison.held_out.deviance import Deviance
from pricing.ratemaking.comparison.held_out.flat import (
    FlatScores,
    Index,
    is_worse_than_flat,
    matrix_as_json,
    mean_scores,
)
from pricing.ratemaking.comparison.held_out.lift import Lift, added
from pricing.ratemaking.comparison.held_out.scoring import FoldScore
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.premiums.methods import CURRENT


class LatestYear(FlatScores):
    """The latest year, priced by models that were fitted to the years before it."""

    year: str
    gini: dict[str, dict[str, Index]]


class HeldOut(FlatScores):
    """Sums and means over the test folds. Runs of version 0.2.0 have only `deviance` and `lift`."""

    deviance: dict[str, Deviance]
    lift: dict[str, Lift]
    by_customer: NotRequired[bool]
    latest_year: NotRequired[LatestYear | None]
    capped: NotRequired[FlatScores]


def holdout_matrix(
    methods: list[str], folds: Sequence[FoldScore]
) -> tuple[GiniMatrix | None, list[Notice]]:
    """The mean indices of the methods that have premiums in every fold."""
    reasons = {
        name: why for fold in folds for name, why in fold.failures.items() if name in methods
    }
    scored = [name for name in methods if name not in reasons]
    if not folds:
        return None, []
    if not set(scored) - {CURRENT}:
        message = f"There is no hold-out comparison. In a fold, {next(iter(reasons.values()))}."
        return None, [Notice("holdout-failed", message)]
    notices = [
        Notice("holdout-failed", f"{name} is out of the hold-out comparison. In a fold, {reason}.")
        for name, reason in reasons.items()
    ]
    return gini.average([fold.gini for fold in folds], scored), notices


def summarise(
    experience: Experience, methods: list[str], folds: Sequence[FoldScore], latest: FoldScore | None
) -> tuple[HeldOut, list[Notice]]:
    """`methods` are those that every fold has."""
    own = [x for x in methods if x != CURRENT]
    flat = mean_scores([x.flat for x in folds if x.flat], own)
    found: HeldOut = {
        "deviance": {
            part: {
                "model": sum(fold.deviance[part]["model"] for fold in folds),
                "flat": sum(fold.deviance[part]["flat"] for fold in folds),
            }
            for part in folds[0].deviance
        },
        "lift": added([fold.lift for fold in folds]),
        "against_flat": flat["against_flat"],
        "over_flat": flat["over_flat"],
        "by_customer": experience.groups.customers is not None,
        "latest_year": None,
    }
    if len(capped := [x.flat_capped for x in folds if x.flat_capped]) == len(folds):
        found["capped"] = mean_scores(capped, own)
    if latest is None or experience.past is None:
        return found, []
    year = experience.past.names[-1]
    if latest.flat is None or not latest.flat["against_flat"]:
        reason = next(iter(latest.failures.values()))
        message = f"The models were not tested on {year} from the years before it: {reason}."
        return found, [Notice("holdout-failed", message)]
    found["latest_year"] = {"year": year, "gini": matrix_as_json(latest.gini), **latest.flat}
    return found, []


def worse_than_flat(held_out: HeldOut, method: str) -> str | None:
    """A sentence with the evidence, if a flat premium predicted the folds better than a method."""
    if not all(is_worse_than_flat(x, method) for x in (held_out, held_out.get("capped", held_out))):
        return None
    return f"On policies that the models had not seen, {_worse(held_out, method)}"


def missed_large_losses(held_out: HeldOut, method: str) -> str | None:
    """The same where only the amounts above the cap, which no model sees, make it so."""
    if worse_than_flat(held_out, method) or not is_worse_than_flat(held_out, method):
        return None
    capped = held_out["capped"]["against_flat"][method]
    return (
        f"Counting what lies above the cap, {_worse(held_out, method)} On the capped amounts, "
        f"which the models see, it scores {capped['index']:.1f} ± {capped['standard_error']:.1f}. "
        "So the losses above the cap decide this."
    )


def missed_latest_year(held_out: HeldOut, method: str) -> str | None:
    """The same for the latest year. That is weaker evidence, since its models had fewer years."""
    latest = held_out.get("latest_year")
    if not latest or not is_worse_than_flat(latest, method):
        return None
    return (
        f"In {latest['year']}, fitted to the earlier years alone, {_worse(latest, method)} Either "
        "those years had too few claims, or the risks have changed since."
    )


def _worse(scores: FlatScores, method: str) -> str:
    against = scores["against_flat"][method]
    return (
        f"{method} predicted claims worse than one flat premium for all: that scores a Gini index "
        f"of {against['index']:.1f} ± {against['standard_error']:.1f} against it."
    )


def flat_notices(experience: Experience, held_out: HeldOut, leading: str) -> list[Notice]:
    """Only if the run's leading method is worse. That a losing one is tells nothing new."""
    if (sentence := worse_than_flat(held_out, leading)) is None:
        if large := missed_large_losses(held_out, leading):
            advice = f"{large} If they belong to one kind of risk, raise data.cap or select for it."
            return [Notice("large-losses-missed", advice, methods=[leading])]
        missed = missed_latest_year(held_out, leading)
        advice = f"{missed} Compare the relativities of each year alone, with data.where."
        return [Notice("latest-year-missed", advice, methods=[leading])] if missed else []
    remedy = "Use fewer model.factors"
    if not experience.spec.model.credibility:
        remedy = "Set model.credibility = true, or use fewer model.factors"
    elif not experience.spec.data.customer:
        remedy += ", and name data.customer if one customer has several rows"
    message = f"{sentence} Its differences in price are more noise than risk. {remedy}."
    methods = [x for x in held_out["against_flat"] if worse_than_flat(held_out, x)]
    return [Notice("worse-than-flat", message, methods=methods)]
