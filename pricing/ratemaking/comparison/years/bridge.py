"""From today's income to the proposed one, in steps that add up exactly."""

from collections.abc import Iterable

from typing_extensions import TypedDict

from pricing.ratemaking.models.years.history import History
from pricing.ratemaking.premiums.sale import Commercial


class ClaimCosts(TypedDict):
    """What the risk premiums of the book in force must pay for, before any margin.

    `experience` is the claims as they were booked, up to any cap and net of recoveries.
    `large_losses` is the excess over the cap, at the price of reinsurance if it is ceded.
    """

    experience: float
    development: float
    trend: float
    large_losses: float


class BridgeStep(TypedDict):
    """A part of the change in the income of the book in force."""

    name: str
    amount: float


def claim_costs(histories: Iterable[History]) -> ClaimCosts:
    """Summed over the covers."""
    costs: ClaimCosts = {"experience": 0.0, "development": 0.0, "trend": 0.0, "large_losses": 0.0}
    for history in histories:
        experience, past = history.experience, history.past
        modelled = float(experience.claim_amounts.sum())
        scale = float(experience.book_weights @ history.risks.pure_premium) / modelled
        priced = scale * (modelled - experience.recoveries)
        level = history.priced_level if experience.forecasts else 1.0
        untrended = priced / level / experience.groups.amount.sum()
        booked, developed = (float(untrended * x.sum()) for x in (past.booked, past.developed))
        price = experience.spec.total.reinsurance
        costs["experience"] += booked
        costs["development"] += developed - booked
        costs["trend"] += 0.0 if abs(priced - developed) < 1e-9 * priced else priced - developed
        costs["large_losses"] += (
            scale * float(experience.excesses.sum()) * (1 if price is None else price)
        )
    return costs


def bridge(
    today: float, costs: ClaimCosts, risk_income: float, sold: Commercial | None
) -> list[BridgeStep]:
    """The first step goes down to the claims alone, since today's margin and costs are unknown."""
    claims = costs["experience"] + costs["development"] + costs["trend"] + costs["large_losses"]
    target, income = (sold["target"], sold["income"]) if sold else (risk_income, risk_income)
    steps = {
        "experience": costs["experience"] - today,
        "development": costs["development"],
        "trend": costs["trend"],
        "large losses and reinsurance": costs["large_losses"],
        "margin": risk_income - claims,
        "claims handling, expenses and profit": target - risk_income,
        "caps and rounding": income - target,
    }
    return [{"name": name, "amount": amount} for name, amount in steps.items()]
