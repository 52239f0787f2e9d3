"""A simulated motor portfolio whose true risk is known."""

import numpy as np
import pyarrow as pa

from pricing.estimators.arrays import expit

# For each level: its share of the policies, and its effect on the log odds and on the log claim.
FACTORS: dict[str, dict[str, tuple[float, float, float]]] = {
    "driver_age": {
        "18-24": (0.10, 0.55, 0.25),
        "25-39": (0.32, 0.15, 0.05),
        "40-59": (0.38, 0.0, 0.0),
        "60+": (0.20, -0.15, 0.05),
    },
    "vehicle": {
        "compact": (0.45, 0.0, 0.0),
        "family": (0.40, 0.05, 0.15),
        "sports": (0.15, 0.3, 0.3),
    },
    "region": {"rural": (0.3, -0.2, 0.1), "town": (0.4, 0.0, 0.0), "city": (0.3, 0.3, -0.05)},
    "fuel": {"petrol": (0.55, 0.0, 0.0), "diesel": (0.35, 0.1, 0.0), "electric": (0.1, 0.0, 0.2)},
    "use": {"private": (0.8, 0.0, 0.0), "business": (0.2, 0.2, 0.05)},
    "bonus": {str(years): (0.125, -0.06 * years, 0.0) for years in range(8)},
}
_LOG_ODDS, _LOG_CLAIM = -2.2, 6.8
_SPREAD_BY_VEHICLE = np.array([0.9, 1.0, 1.2])


def simulate_portfolio(policies: int, seed: int, factors: int = 3) -> pa.Table:
    """Logit claims and lognormal amounts, with each policy's true annual pure premium."""
    random = np.random.default_rng(seed)
    columns = {"policy": pa.array(np.arange(1, policies + 1))}
    log_odds, log_claim = np.full(policies, _LOG_ODDS), np.full(policies, _LOG_CLAIM)
    spread = np.ones(policies)
    for name, levels in list(FACTORS.items())[:factors]:
        shares, on_odds, on_claim = np.array(list(levels.values())).T
        codes = random.choice(len(levels), policies, p=shares)
        columns[name] = pa.array(list(levels)).take(codes)
        log_odds += on_odds[codes]
        log_claim += on_claim[codes]
        if name == "vehicle":
            spread = _SPREAD_BY_VEHICLE[codes]
    exposure = (np.minimum(random.integers(1, 730, policies), 365) / 365).round(4)
    claimed = random.random(policies) < exposure * expit(log_odds)
    amount = claimed * random.lognormal(log_claim, spread).round(2)
    truth = (expit(log_odds) * np.exp(log_claim + spread**2 / 2)).round(2)
    return pa.table(
        columns | {"exposure": exposure, "claim_amount": amount, "true_pure_premium": truth}
    )
