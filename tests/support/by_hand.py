"""A small repricing worked out with pandas and statsmodels, and none of the package's code."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.optimize import brentq

from pricing.governance.running import start_run
from pricing.spec.sections import Spec
from tests.support.books import with_claims
from tests.support.portfolios import execute
from tests.support.team import ANALYST

FACTORS = ["zone", "use", "sex"]
TERMS = {
    "fee": 12,
    "claims_handling": 0.04,
    "commission": 0.1,
    "expenses": 0.05,
    "profit": 0.03,
    "minimum": 170,
    "max_rise": 0.3,
    "max_fall": 0.2,
}
_BANDS = [-np.inf, -0.25, -0.10, -0.05, -0.01, 0.01, 0.05, 0.10, 0.25, np.inf]


def book(size=1500, seed=3):
    random = np.random.default_rng(seed)
    zone, hired = random.choice(4, size, p=[0.4, 0.3, 0.2, 0.1]), random.random(size) < 0.35
    male = random.random(size) < 0.25 + 0.4 * hired
    policies = pd.DataFrame(
        {
            "policy": range(size),
            "zone": np.array(list("abcd"))[zone],
            "use": np.where(hired, "hire", "own"),
            "sex": np.where(male, "M", "F"),
            "exposure": random.choice([0.5, 1.0], size),
        }
    )
    rate = 0.4 * 1.35**zone * 1.2**hired * 1.4**male
    policies = with_claims(policies, rate, 200 * 1.5**hired, random)
    paid = 1.3 * policies.truth**0.8 * policies.truth.mean() ** 0.2 * random.uniform(0.6, 1.6, size)
    return policies.assign(paid=paid.round(2), amount=policies.amount.round(2))


def run(database, folder, policies, **sections):
    """A stored run of the book, with some keys of the spec replaced."""
    policies.to_csv(folder / "book.csv", index=False)
    columns = {"key": "policy", "exposure": "exposure", "amount": "amount", "count": "count"}
    document = {
        "data": {"policies": str(folder / "book.csv"), "current_premium": "paid", **columns},
        "model": {"factors": FACTORS},
        "total": {"method": "exact"},
        "pricing": {"methods": ["evpp"]},
        "compare": {"folds": 0},
        "table": {"source": "evpp", "unrated": ["sex"]},
        "commercial": TERMS,
    }
    for name, keys in sections.items():
        document[name] = None if keys is None else document.get(name, {}) | keys
    started, _ = start_run(database, ANALYST, Spec.model_validate({"name": "motor"} | document))
    return execute(database, started.id)


def fit(policies):
    """The Poisson and the gamma regression."""
    terms = "C(zone) + C(use) + C(sex)"
    claimed, log = policies[policies["count"] > 0], sm.families.links.Log()
    frequency = smf.glm(
        f"count ~ {terms}", policies, family=sm.families.Poisson(), exposure=policies.exposure
    )
    severity = smf.glm(
        f"I(amount / count) ~ {terms}",
        claimed,
        family=sm.families.Gamma(log),
        var_weights=claimed["count"],
    )
    return frequency.fit(tol=1e-12), severity.fit(tol=1e-12)


def relativities(policies, premiums):
    """Of zone and use, with sex left out. The premiums are a product of three terms already."""
    cells = premiums.groupby([policies[name] for name in FACTORS]).first()
    return {
        "zone": (cells[:, "own", "F"] / cells["a", "own", "F"]).round(4),
        "use": (cells["a", :, "F"] / cells["a", "own", "F"]).round(4),
    }


def table_premiums(policies, terms, base):
    return base * policies.zone.map(terms["zone"]) * policies.use.map(terms["use"])


def with_costs(risk, terms):
    kept = 1 - terms["commission"] - terms["expenses"] - terms["profit"]
    return (risk * (1 + terms["claims_handling"]) + terms["fee"]) / kept


def gross(risk, terms, scale, paid=None):
    """Before rounding. With no `paid`, as new business."""
    new = np.maximum(with_costs(scale * risk, terms), terms["minimum"])
    if paid is None:
        return new
    return new.clip(paid * (1 - terms["max_fall"]), paid * (1 + terms["max_rise"]))


def in_cents(premiums, terms, paid=None):
    """To the nearest cent that keeps the caps."""
    if paid is None:
        return premiums.round(2)
    least, most = 100 * paid * (1 - terms["max_fall"]), 100 * paid * (1 + terms["max_rise"])
    return (100 * premiums).round().clip(np.ceil(least - 1e-7), np.floor(most + 1e-7)) / 100


def sell(policies, risk, terms):
    """The scale, and each policy's price as a renewal and as new business."""
    target, paid = policies.exposure @ with_costs(risk, terms), policies.paid
    scale = brentq(lambda x: policies.exposure @ gross(risk, terms, x, paid) - target, 0.1, 10)
    renewals = in_cents(gross(risk, terms, scale, paid), terms, paid)
    return scale, renewals, in_cents(gross(risk, terms, scale), terms)


def rate_change(policies, before, after):
    """The totals, the change, and the shares that go up and down."""
    old, new = policies.exposure @ before, policies.exposure @ after
    return [old, new, new / old - 1, (after > before + 1e-9).mean(), (after < before - 1e-9).mean()]


def bands(before, after):
    """The share in each band of change that is used, the highest first."""
    shares = pd.cut((after / before - 1).round(12), _BANDS).value_counts(normalize=True, sort=False)
    return list(np.trim_zeros(shares.to_numpy())[::-1])


def means(policies, by, **amounts):
    """By level: the rows, the years, and each total for a year."""
    sums = pd.DataFrame({"rows": 1, "years": policies.exposure, **amounts})
    sums = sums.groupby([policies[name] for name in by] if isinstance(by, list) else policies[by])
    sums = sums.sum()
    return sums.assign(**{name: sums[name] / sums.years for name in amounts})


def lorenz(policies, base, challenger):
    """Shares of base premiums and of claims, the challenger's cheapest first."""
    sums = pd.DataFrame({"premiums": base * policies.exposure, "claims": policies.amount})
    sums = sums.groupby(np.log(challenger / base).round(9)).sum()
    return [np.append(0, sums[name].cumsum() / sums[name].sum()) for name in sums]


def gini(policies, base, challenger):
    premiums, claims = lorenz(policies, base, challenger)
    return 100 * (1 - 2 * np.trapezoid(claims, premiums))


def tenths(policies, key, **amounts):
    """Sums by tenth of the exposure. Ties go together, to where their middle falls."""
    sums = pd.DataFrame({"years": policies.exposure, "claims": policies.amount, **amounts})
    sums = sums.groupby(np.log(key).round(8)).sum()
    middle = ((sums.years.cumsum() - sums.years / 2) / sums.years.sum()).round(9)
    return sums.groupby((10 * middle).astype(int).to_numpy()).sum()
