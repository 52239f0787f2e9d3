"""Years of one insurer whose true risk is known. Customers differ more than their factors say."""

import numpy as np
import pandas as pd

import pricing

FACTORS = ["zone", "use", "age"]
DATED = {
    "key": "policy",
    "start": "start",
    "end": "end",
    "claim_date": "occurred",
    "booked": "booked",
}
_ZONES = np.array([0.1, 0.15, 0.2, 0.25, 0.3])


def year_of(year, seed, claims=3000, rise=1.0, zone_a=1.0, dearer=1.0, delay=0.0, frequency=0.15):
    """Policies on cover all year, and their claims, which are booked `delay` days late on average.

    About `claims` are expected before any `rise`, a tenth of them in zone a.
    """
    random, size = np.random.default_rng([seed, year]), round(claims / frequency)
    zone, hire = random.choice(5, size, p=_ZONES), random.random(size) < 0.3
    age, first = random.integers(18, 80, size), np.datetime64(f"{year}-01-01")
    policies = pd.DataFrame(
        {
            "policy": np.arange(size) + size * (year % 100),
            "zone": np.array(list("abcde"))[zone],
            "use": np.where(hire, "hire", "own"),
            "age": age,
            "start": first,
            "end": first + 365,
        }
    )
    rate = np.array([1.0, 0.8, 0.9, 1.0, 1.17])[zone] * 1.3**hire * (1 + np.exp(-(age - 18) / 8))
    rate *= frequency / 1.2302 * rise * np.where(zone == 0, zone_a, 1)
    own = np.repeat(np.arange(size), random.poisson(rate * random.gamma(1.5, 1 / 1.5, size)))
    occurred = first + random.integers(365, size=len(own))
    return policies, pd.DataFrame(
        {
            "policy": policies.policy.to_numpy()[own],
            "occurred": occurred,
            "booked": occurred + random.exponential(delay, len(own)).astype(int),
            "amount": (dearer * 1.2 ** hire[own] * random.lognormal(7, 1, len(own))).round(2),
        }
    )


def booked_by(claims, day):
    return claims[claims.booked <= np.datetime64(day)]


def write_year(folder, name, year, until="2100-01-01", **truth):
    """The paths of its policies and its claims."""
    policies, claims = year_of(year, 0, **truth)
    paths = [folder / f"{role}-{name}.csv" for role in ("policies", "claims")]
    policies.to_csv(paths[0], index=False)
    booked_by(claims, until).to_csv(paths[1], index=False)
    return paths


def write_dated_spec(folder):
    write_year(folder, "old", 2024, claims=600)
    keys = "\n".join(f'{key} = "{column}"' for key, column in DATED.items())
    (folder / "dated.toml").write_text(
        f'name = "motor"\n[data]\n{keys}\namount = "amount"\n'
        'policies = "policies-old.csv"\nclaims = "claims-old.csv"\n'
        '[model]\nfactors = ["zone", "use"]\nfrequency = "poisson"\n'
        '[total]\nmethod = "standard-formula"\nsigma = 0.03\n'
        '[pricing]\nmethods = ["evpp"]\n[compare]\nfolds = 0\n'
    )
    return folder / "dated.toml"


def priced(policies, claims, data=None, model=None, **sections):
    defaults = {
        "total": {"method": "standard-formula", "sigma": 0.03},
        "pricing": {"methods": ["evpp"]},
        "compare": {"folds": 0},
    }
    return pricing.price(
        policies,
        claims=claims,
        amount="amount",
        factors=FACTORS,
        data=DATED | (data or {}),
        model={"frequency": "poisson", "bands": {"age": [25, 35, 50, 65]}} | (model or {}),
        **defaults | sections,
    )


def flagged(found):
    return {(x["factor"], x["level"]) for x in found["levels"] if x["flagged"]}
