"""The section on the past years and on the next, and what the first page says of the latter."""

from collections.abc import Iterator

from pricing.ratemaking.comparison.years.outlook import chance_of_covering
from pricing.ratemaking.comparison.years.review import YearsReview
from pricing.reporting.listings import years as year_listings
from pricing.reporting.listings.listing import facts, figure
from pricing.reporting.listings.years import CHANCE_ALONE, chance, forecast_date, trend_words
from pricing.reporting.paper.blocks import Blocks, Heading, Note, side_by_side, together
from pricing.reporting.paper.subject import Subject
from pricing.reporting.paper.years.charts import outlook_chart, period_charts
from pricing.reporting.wording import percent

_NOTABLE_LEVEL, _NOTABLE_SHORTFALL = 0.03, 0.005


def applies(subject: Subject) -> bool:
    """The outlook is of whole policies, so a cover has this section only for its past."""
    years = subject.findings.years
    has_past = years is not None and bool(len(years["periods"]) > 1 or years["triangle"])
    return has_past or (years is not None and not subject.findings.cover)


def section(subject: Subject) -> Blocks:
    """The outlook first, and then the years that it rests on."""
    years, spec = subject.findings.years, subject.findings.spec
    assert years is not None
    if not subject.findings.cover:
        yield from _outlook(subject, years)
    if len(years["periods"]) > 1:
        trended = any(x.data.trend != 1 for x in spec.by_cover.values())
        yield year_listings.periods(years["periods"], years["trends"], trended)
    # A line through two points shows nothing that their table does not.
    if len(years["periods"]) > 2:
        yield side_by_side(*period_charts(years))
        yield Note("1 is the years' average. The bars on the ratio are 90% intervals.")
    if years["triangle"]:
        yield from year_listings.triangle(years["triangle"])


def _outlook(subject: Subject, years: YearsReview) -> Blocks:
    found, risk_income = years["outlook"], years["risk_income"][subject.method]
    cost = "claims and reinsurance" if found["reinsurance"] else "claims"
    figures = [
        (f"Expected {cost}", figure(found["expected"], ",.0f")),
        (f"Their {percent(found['level'])} quantile", figure(found["quantile"], ",.0f")),
        ("Risk premiums", figure(risk_income, ",.0f")),
        ("Chance that these cover them", chance(chance_of_covering(found, risk_income))),
        ("Level, over the past's average", figure(found["forecast_level"], ".3f")),
        ("Trend carried forward, a year", figure(found["annual_trend"], "+.1%")),
    ]
    yield together(
        Heading("Next year", f"the book in force, with losses {forecast_date(found)}"),
        side_by_side(facts("", figures), outlook_chart(found, risk_income)),
        Note(" ".join(_basis(subject, years))),
    )


def _basis(subject: Subject, years: YearsReview) -> Iterator[str]:
    spec, count = subject.findings.spec, max(len(years["periods"]), 1)
    yield (
        "The outlook allows for chance, for the error in the level and its trend, and for one year "
        "differing from another. It knows of no claim larger than those in the data, and of no "
        "change in the law, the cover or the book."
    )
    expected = f"{figure(spec.total.annual_trend or 0, '+.1%')} ± 3 points a year"
    expected += " beyond data.trend" * (spec.data.trend != 1)
    if count == 1:
        yield f"One year shows no trend, so it is assumed to be {expected}."
    else:
        yield (
            f"The trend that it carries forward weighs that of these {count} years against "
            f"{expected}, which was expected beforehand."
        )
    if spec.total.book:
        yield f"Chance is that of a book of {spec.total.book:,.0f} policy-years."


def safety(subject: Subject) -> Iterator[str]:
    """What the risk premiums were set to collect, and how likely they are to be enough."""
    total, years = subject.findings.spec.total, subject.findings.years
    level = percent(total.level)
    if not subject.allocation.summary["solved"]:
        yield "The method's parameter was given in the spec, and not set to collect the total."
    elif total.method == "fixed":
        yield "Risk premiums collect a total that was given in the spec."
    elif total.method == "standard-formula":
        yield f"Risk premiums add a margin of {percent(3 * total.sigma)} to the expected claims."
    elif total.method in CHANCE_ALONE:
        yield (
            f"Risk premiums are set at the {level} quantile of a year like the past. That allows "
            "for chance alone: not for further inflation, or for one year differing from another."
        )
    elif total.cost_of_capital is None:
        yield f"Risk premiums are set at the {level} quantile of the claims forecast for next year."
    else:
        yield (
            "Risk premiums collect the claims forecast for next year, and "
            f"{percent(total.cost_of_capital)} on the capital that takes them to their {level} "
            "quantile."
        )
    if years is None:
        return
    risk_income, found = years["risk_income"][subject.method], years["outlook"]
    said = (
        f"By the outlook, the chance that they {'alone ' * (total.cost_of_capital is not None)}"
        f"cover next year's claims is {chance(chance_of_covering(found, risk_income))}"
    )
    terms, sold = subject.findings.spec.commercial, subject.commercial
    if terms and sold and sold["income"] < (1 - _NOTABLE_SHORTFALL) * sold["target"]:
        lost = (sold["target"] - sold["income"]) * terms.retained / (1 + terms.claims_handling)
        said += f", or {chance(chance_of_covering(found, risk_income - lost))} after the caps"
    yield said + "."


def doubts(subject: Subject) -> Iterator[str]:
    """A trend that the premiums leave out, or a fall that they count on."""
    if (years := subject.findings.years) is None:
        return
    found, trends = years["outlook"], years["trends"]
    clear = [
        f"{name} has been {'rising' if x['low'] > 0 else 'falling'}, by {trend_words(x)} a year"
        for name, x in trends.items()
        if name != "ratio" and x["low"] * x["high"] > 0
    ]
    shown = f" In the data, {' and '.join(clear)}." if clear else ""
    gap = found["forecast_level"] / found["applied_level"] - 1
    if gap > _NOTABLE_LEVEL and (len(years["periods"]) > 1 or found["annual_trend"] > 0):
        claims = subject.book["expected_claims"] * (1 + gap)
        yield (
            f"Next year's claims are forecast to be {gap:.0%} above the level that is priced, "
            f"which would make the loss ratio {claims / subject.income:.0%}.{shown} "
            'total.method = "forecast" would price that.'
        )
    elif (
        subject.findings.spec.total.method == "forecast"
        and found["applied_level"] < 1 - _NOTABLE_LEVEL
    ):
        yield (
            f"The premiums count on claims {1 - found['applied_level']:.0%} below the past years' "
            f"average.{shown}"
        )
