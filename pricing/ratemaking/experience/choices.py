"""What is settled of a portfolio before any fit, and the warnings that tell of it."""

import numpy as np

from pricing.estimators.arrays import Floats, Ints
from pricing.estimators.regression.claim_likelihoods import Link
from pricing.notices import EXAMPLE_ROWS, Notice, listed
from pricing.portfolio.classes import level_key
from pricing.portfolio.snapshot import Portfolio
from pricing.spec.sections import Spec

_LONGEST_LOGIT_EXPOSURE = 1.1
_MANY_CLAIMANTS = 100


def are_cells(portfolio: Portfolio, spec: Spec) -> bool:
    """Whether each row sums many policies, which only some models can take."""
    counted = portfolio.count_is_stated or spec.model.frequency in ("poisson", "tweedie")
    return counted and portfolio.has_cells


def choose_link(
    portfolio: Portfolio, spec: Spec, rows: Ints, amount: Floats
) -> tuple[Link, list[Notice]]:
    """That of the frequency model, with the reason if the spec left it to the data."""
    if spec.model.frequency == "poisson" and portfolio.count is None:
        message = "There is no data.count and no claims file, so each claimant counts as one claim."
        return "poisson", [Notice("no-counts", message)]
    if spec.model.frequency == "tweedie":
        return "poisson", []
    if spec.model.frequency != "auto":
        return spec.model.frequency, []
    if portfolio.count_is_stated:
        message = "There are claim counts, so the frequency model is poisson."
        return "poisson", [Notice("poisson-chosen", message)]
    if spec.data.units:
        message = (
            "Claims grow with data.units and are not counted, so the frequency model is cloglog."
        )
        return "cloglog", [Notice("cloglog-chosen", message)]
    long = portfolio.exposure > _LONGEST_LOGIT_EXPOSURE
    message = (
        f"Exposures reach {portfolio.exposure.max():.3g} years, so the frequency model is "
        "cloglog, not logit."
    )
    notices = _notice("cloglog-chosen", message, rows[long], amount[long])
    return "cloglog" if long.any() else "logit", notices


def cap_notices(spec: Spec, rows: Ints, amount: Floats, under_cap: Floats | None) -> list[Notice]:
    """How much data.cap cuts off, and who pays for that."""
    cap, price = spec.data.cap or np.inf, spec.total.reinsurance
    excess = amount - cap if under_cap is None else amount * (1 - under_cap)
    excesses, what = excess[excess > 0], "Amounts" if under_cap is None else "Policies with a claim"
    fate = "stays in the total" if price is None else f"is reinsured at {price:g} times its cost"
    message = (
        f"{what} above the cap of {cap:,.2f}: {len(excesses):,}. The models and pure premiums "
        f"see them capped. Their excess of {excesses.sum():,.2f} {fate}, so the loadings pay for "
        "it."
    )
    return _notice("capped", message, rows[excess > 0], excesses)


def dominant_notices(rows: Ints, amount: Floats) -> list[Notice]:
    """A fit to such an amount is well calibrated, so nothing else would point at it."""
    claims = amount[amount > 0]
    if len(claims) < _MANY_CLAIMANTS:
        return []
    dominant = amount > claims.sum() / 2
    message = (
        f"One amount, {claims.max():,.2f}, is {claims.max() / claims.sum():.0%} of the claims of "
        f"{len(claims):,} claimants, and so decides the premiums. Check it; if it is right, "
        "consider data.cap with total.reinsurance."
    )
    return _notice("dominant-claim", message, rows[dominant], amount[dominant])


def absent_level_notices(portfolio: Portfolio, spec: Spec) -> list[Notice]:
    """For members of model.groups that no policy has, which may be misspelt."""
    notices = []
    for name, groups in spec.model.groups.items():
        known = set(map(level_key, portfolio.columns[name].levels))
        if absent := [
            x for members in groups.values() for x in members if level_key(x) not in known
        ]:
            message = f"model.groups.{name} lists levels that no policy has: {listed(absent)}."
            notices.append(Notice("absent-level", message, len(absent)))
    return notices


def _notice(code: str, message: str, rows: Ints, amounts: Floats) -> list[Notice]:
    found = Notice(code, message, len(rows), float(amounts.sum()), rows[:EXAMPLE_ROWS].tolist())
    return [found] if len(rows) else []
