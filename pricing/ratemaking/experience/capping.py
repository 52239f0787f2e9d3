"""data.cap, for each claim where data.claim_key tells them apart."""

import numpy as np

from pricing.estimators.arrays import Floats, sum_by
from pricing.portfolio.claims import Claims


def capped_amounts(claims: Claims, amount: Floats, cap: float | None) -> Floats:
    """Each policy's amount after the cap."""
    shares = shares_under_cap(claims, amount, cap)
    return np.minimum(amount, cap or np.inf) if shares is None else amount * shares


def shares_under_cap(claims: Claims, amount: Floats, cap: float | None) -> Floats | None:
    """The share of each policy's amount that is left when each of its claims is capped.

    `amount` is developed and trended, and a policy's claims are taken to have grown alike.
    None if the cap is for a policy's whole amount.
    """
    if cap is None or claims.number is None:
        return None
    policy, paid = claims.totals()
    net, claimed = sum_by(policy, paid, len(amount)), amount > 0
    growth = np.divide(amount, net, out=np.zeros(len(net)), where=claimed & (net > 0))
    order = np.lexsort((paid, policy))
    excesses = np.maximum(paid * growth[policy] - cap, 0)
    excess = sum_by(policy[order], excesses[order], len(amount))
    # A recovery on another claim must not leave less than a cap on the whole policy would.
    capped = np.maximum(amount - excess, np.minimum(amount, cap))
    return np.asarray(np.divide(capped, amount, out=np.ones(len(net)), where=claimed))
