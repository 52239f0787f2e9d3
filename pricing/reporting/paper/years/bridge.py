"""The section that leads from today's income to the proposed one."""

from collections.abc import Iterator
from math import isclose

from pricing.ratemaking.comparison.years.bridge import BridgeStep
from pricing.reporting.listings import years as year_listings
from pricing.reporting.paper.blocks import Blocks, together
from pricing.reporting.paper.subject import Paper
from pricing.reporting.paper.years.charts import waterfall
from pricing.reporting.wording import in_words

_NOTABLE = 0.0005


def section(paper: Paper) -> Blocks:
    """With no earlier income, the same steps build the proposed one up from nothing."""
    start, today, steps = _bridge(paper)
    yield together(
        None if today else "There is no earlier income to start from, so the steps begin at 0.",
        year_listings.bridge("", steps, start, today),
    )
    yield waterfall(steps, start, today)


def sentences(paper: Paper) -> Iterator[str]:
    """How much of the change is only trend and development."""
    if (years := paper.findings.years) is None:
        return
    start, today, _ = _bridge(paper)
    costs, terms, sold = years["costs"], paper.findings.spec.commercial, paper.commercial
    parts = {"trend": costs["trend"], "development": costs["development"]}
    # All of the target but the fees moves in step with the claims.
    moving = paper.income
    if terms and sold:
        moving = sold["target"] - terms.fee * paper.years / terms.retained
    loaded = moving / (costs["experience"] + sum(parts.values()))
    parts = {name: x / today for name, x in parts.items() if today and abs(x) >= _NOTABLE * today}
    if parts:
        earlier = start[0].lower() + start[1:]
        alone = in_words([f"{name} is {100 * x:+.1f} points" for name, x in parts.items()])
        yield (
            f"Within the change of {paper.income / today - 1:+.1%} on {earlier}, "
            f"{alone}. With the margin and costs that grow with claims, that is "
            f"{in_words([f'{100 * x * loaded:+.1f}' for x in parts.values()])}."
        )


def _bridge(paper: Paper) -> tuple[str, float, list[BridgeStep]]:
    """From what customers pay today, or else from what the earlier tariff would charge them."""
    start, today = "Today's income", paper.book["current_income"] or 0.0
    impact, follows = paper.impact, paper.briefing.follows
    if not today and impact and follows and isclose(impact["total_after"], paper.income):
        start, today = f"Income on {follows.label}", impact["total_before"]
    return start, today, paper.findings.bridge(paper.method, today) or []
