"""What has changed since the earlier tariff, and what each change did to the rate.

The earlier tariff's risk premiums on this book are taken to the proposed ones a step at a time,
from ratios that both runs kept. Nothing is fitted again, and the steps add up exactly.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod

import numpy as np

from pricing.ratemaking.comparison.impact_figures import Impact
from pricing.ratemaking.premiums.gross import GrossFormula
from pricing.reporting.listings.listing import Listing, figure
from pricing.reporting.listings.settings import Setting, changed_settings
from pricing.reporting.paper.subject import Paper, StoredRun
from pricing.spec.tariff import CommercialSpec

_COSTS = ("claims_handling", "fee", "commission", "expenses", "profit")
_NEGLIGIBLE = 0.0005
# In the order in which they are taken, each with the keys that belong to it.
_STEPS = {
    "experience": ("Claims experience", ("data.",)),
    "development": ("Development", ("data.development",)),
    "trend": ("Trend", ("data.trend", "total.annual_trend", "total.effective")),
    "margin": ("Margin and reinsurance", ("total.", "data.cap", "pricing.parameters")),
    "level": ("Level of safety", ("total.level",)),
    "relativities": ("Relativities", ("model.", "table.", "pricing.", "tail.", "data.units")),
    **{key: (key.replace("_", " ").capitalize(), (f"commercial.{key}",)) for key in _COSTS},
    "limits": ("Minimum, caps and scale", ("commercial.", "data.current_premium")),
}
_WITHOUT_EFFECT = ("compare.", "data.currency", "pricing.methods", "table.reasons")
_UNASKED = {
    "experience": "the earlier rates, set against these claims",
    "margin": "as these claims call for",
    "relativities": "fitted again",
    "limits": "the same terms, on the new rates",
}


@dataclass(frozen=True)
class Step:
    """One cause of the rate change.

    Attributes:
        title: Its name.
        changes: What differs from the earlier run, in words.
        effect: As a share of the earlier tariff's income from this book, if that can be told.
    """

    title: str
    changes: list[str]
    effect: float | None


def steps(paper: Paper) -> list[Step]:
    """Those in which something was changed, or that moved the rate."""
    if (earlier := paper.earlier) is None:
        return []
    said: dict[str, list[str]] = {key: [] for key in _STEPS}
    said["experience"] += _data_change(earlier, paper.stored)
    if earlier.method != paper.method:
        said["relativities"].append(f"method now {paper.method} (was {earlier.method})")
    idle = (*_WITHOUT_EFFECT, *["pricing.level_map"] * (not paper.reads_expectiles))
    for setting, phrase in changed_settings(earlier.findings.spec, paper.findings.spec):
        if not setting.key.startswith(idle):
            said[_step_of(setting)].append(phrase)
    effects = _effects(earlier, paper, paper.impact) if paper.impact else {}
    return [
        Step(title, said[key] or [_UNASKED.get(key, "as these data show")], effects.get(key))
        for key, (title, _) in _STEPS.items()
        if said[key] or abs(effects.get(key, 0)) >= _NEGLIGIBLE
    ]


def listing(paper: Paper) -> Listing | None:
    """The steps, with their sum."""
    if not (found := steps(paper)):
        return None
    rows = [[x.title, _sentence(x.changes), figure(x.effect, "+.1%")] for x in found]
    note = ""
    if impact := paper.impact:
        kind = f"{impact.get('premium_kind', 'risk').capitalize()} premiums"
        rows.append(["In all", f"{kind}, on {paper.baseline}.", figure(impact["change"], "+.1%")])
        note = (
            f"Each effect is a share of what {paper.baseline} would collect from this book, and is "
            "taken after those above it. Relativities mostly move premium between groups."
        )
        if all(step.effect is None for step in found):
            note = "This comparison was stored without the figures that would split it by cause."
    headings = ["Cause", "What differs", "Effect on the rate"]
    return Listing("", headings, rows, 2, note, [len(rows) - 1] * bool(impact))


def _sentence(phrases: list[str]) -> str:
    joined = "; ".join(phrases)
    return f"{joined[0].upper()}{joined[1:]}."


def _step_of(setting: Setting) -> str:
    """That with the longest start of the key."""
    matches = [
        (len(start), key)
        for key, (_, starts) in _STEPS.items()
        for start in starts
        if setting.key.startswith(start)
    ]
    return max(matches)[1] if matches else "relativities"


def _data_change(earlier: StoredRun, later: StoredRun) -> Iterator[str]:
    if earlier.run["provenance"]["content_hash"] != later.run["provenance"]["content_hash"]:
        old, new = (
            f"{x.findings.portfolio['exposure']:,.0f} policy-years{f' of {x.span}' * bool(x.span)}"
            f" with claims of {x.recorded_claims:,.0f}"
            for x in (earlier, later)
        )
        yield f"now {new} (was {old})" if old != new else "the data differ, though not in total"


def _loads(run: StoredRun) -> dict[str, float]:
    """The factors that lead from a run's recorded claims to its risk premiums."""
    findings, recorded = run.findings, run.recorded_claims
    portfolio = findings.portfolio
    developed, trended = recorded, portfolio["claim_total"]
    if findings.years and (costs := findings.years["costs"])["experience"] > 0:
        developed = recorded * (1 + costs["development"] / costs["experience"])
        trended = developed + recorded * costs["trend"] / costs["experience"]
    by_policy = findings.spec.total.basis == "policies"
    earned = portfolio["exposure"] / portfolio["policies"] if by_policy else 1
    return {
        "development": developed / recorded,
        "trend": trended / developed,
        "margin": findings.allocations[run.method].summary["total"] * earned / trended,
    }


def _level_effect(earlier: StoredRun, paper: Paper) -> float:
    """This run's total, over what it would be at the earlier run's level."""
    total, spec = paper.findings.distribution, paper.findings.spec.total
    old = earlier.findings.spec.total.level
    if old == spec.level or not (total.levels and paper.allocation.summary["solved"]):
        return 1.0
    at_old, at_new = np.interp([old, spec.level], total.levels, total.quantiles)
    charged = 1 if spec.cost_of_capital is None else spec.cost_of_capital
    return float(total.amount / (total.amount - charged * (at_new - at_old)))


def _effects(earlier: StoredRun, paper: Paper, impact: Impact) -> dict[str, float]:
    risk = impact.get("risk_premiums")
    if risk is None or min(earlier.recorded_claims, paper.stored.recorded_claims) <= 0:
        return {}
    old, new = _loads(earlier), _loads(paper.stored)
    factors = {key: new[key] / old[key] for key in new} | {"level": _level_effect(earlier, paper)}
    factors["margin"] /= factors["level"]
    on_every_row = risk["portfolio_after"] / risk["portfolio_before"]
    factors["experience"] = on_every_row / prod(factors.values())
    factors["relativities"] = risk["after"] / risk["before"] / on_every_row
    is_gross = impact.get("premium_kind") == "gross"
    terms, goal = (
        (is_gross and x.findings.spec.commercial) or CommercialSpec() for x in (earlier, paper)
    )
    premium, effects = risk["before"] / risk["exposure"], {}

    def income() -> float:
        mean = GrossFormula(terms).before_limits(np.array([premium]))[0]
        return float(mean * risk["exposure"] / impact["total_before"])

    for key in _STEPS:
        start = income()
        if key in factors:
            premium *= factors[key]
        elif key in _COSTS and is_gross:
            terms = terms.model_copy(update={key: getattr(goal, key)})
        else:
            continue
        effects[key] = income() - start
    if is_gross:
        effects["limits"] = (impact["change"] or 0) - sum(effects.values())
    return effects
