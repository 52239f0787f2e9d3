"""Simulated motor portfolios whose true risk is known."""

from datetime import date

import numpy as np
import pyarrow as pa

from pricing.estimators.arrays import expit, sum_by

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
_POSTCODES = 120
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


def simulate_book(policies: int, seed: int) -> pa.Table:
    """A book that is due for renewal, with claim counts.

    Its current premiums come from a crude tariff, which knows three ages and no postcode.
    """
    random = np.random.default_rng(seed)
    age = np.clip(18 + random.gamma(3.2, 9, policies), 18, 88).astype(int)
    points = np.minimum(random.poisson(0.9, policies), 6)
    male, vehicle = random.random(policies) < 0.55, random.choice(3, policies, p=[0.45, 0.4, 0.15])
    places = random.uniform([4, 50], [6, 51.2], (_POSTCODES, 2)).round(3)
    urban = np.exp(-(((places - [4.6, 50.8]) / [0.45, 0.3]) ** 2).sum(axis=1))
    postcode = random.choice(_POSTCODES, policies, p=(1 + 3 * urban) / (1 + 3 * urban).sum())
    by_age = 0.8 * np.exp((18 - age) / 8) + 0.3 * np.clip((age - 65) / 20, 0, None)
    frequency = 0.09 * np.exp(by_age + 0.14 * points + 0.1 * male + 0.5 * urban[postcode])
    mean_claim = np.array([1400, 1600, 2100])[vehicle]
    exposure = (np.minimum(random.integers(30, 1500, policies), 365) / 365).round(4)
    claims = random.poisson(frequency * exposure)
    amount = (claims > 0) * random.gamma(1.2 * np.maximum(claims, 1), mean_claim / 1.2)
    crude = np.select([age < 25, age < 35], [1.45, 1.1], 1) * 1.13**points * mean_claim / 1400
    return pa.table(
        {
            "policy": np.arange(1, policies + 1),
            "age": age,
            "penalty_points": points,
            "sex": np.where(male, "M", "F"),
            "vehicle": pa.array(list(FACTORS["vehicle"])).take(vehicle),
            "postcode": 1000 + 10 * postcode,
            "longitude": places[postcode, 0],
            "latitude": places[postcode, 1],
            "exposure": exposure,
            "claims": claims,
            "claim_amount": amount.round(2),
            "current_premium": (222 * crude * random.lognormal(0, 0.04, policies)).round(2),
        }
    )


# Each cover's yearly frequency and mean claim, and the share of the policies that hold it.
_COVERS = {
    "liability": (0.06, 2600, 1.0),
    "damage": (0.05, 1500, 0.55),
    "glass": (0.08, 300, 0.8),
    "theft": (0.012, 3500, 0.5),
    "fire": (0.006, 4000, 0.5),
}
_DAMAGED_TOO = 0.5


def simulate_covers(policies: int, seed: int, covers: int = 3) -> tuple[pa.Table, pa.Table]:
    """Policies that hold some of several covers, and their claims, one row each.

    Half the accidents that bring a liability claim also damage the car, if that is covered.
    """
    random = np.random.default_rng(seed)
    columns, risk = {"policy": np.arange(1, policies + 1)}, np.zeros(policies)
    for name, levels in list(FACTORS.items())[:3]:
        shares, effects, _ = np.array(list(levels.values())).T
        codes = random.choice(len(levels), policies, p=shares)
        columns[name], risk = np.array(list(levels))[codes], risk + effects[codes]
    claims, accidents, current = [], np.zeros(policies, dtype=np.intp), np.full(policies, 30.0)
    for name, (frequency, mean, share) in list(_COVERS.items())[:covers]:
        held = random.random(policies) < share
        counts = random.poisson(frequency * np.exp(risk))
        if name == "liability":
            accidents = counts
        elif name == "damage":
            counts += random.binomial(accidents, _DAMAGED_TOO)
        rows = np.repeat(columns["policy"], counts * held)
        paid = random.gamma(0.9, mean / 0.9, len(rows)).round(2) + 1
        claims.append(pa.table({"policy": rows, "cover": pa.repeat(name, len(rows)), "paid": paid}))
        current += held * 1.75 * frequency * mean * np.exp(0.5 * risk)
        columns |= {f"has_{name}": np.where(held, "yes", "no")} if share < 1 else {}
    return pa.table(columns | {"current_premium": current.round(2)}), pa.concat_tables(claims)


def simulate_years(
    policies: int, seed: int, years: range, as_of: date, inflation: float = 0.07
) -> tuple[pa.Table, pa.Table]:
    """Several years of a book that has this many policies each year, and their payments.

    Claims are reported late and paid in two parts. Payments after `as_of` are left out, but each
    policy's `true_ultimate` includes them. Online sales grow, and carry the same risk as any other.
    """
    random, rows = np.random.default_rng(seed), policies * len(years)
    passed = np.repeat(np.arange(len(years)), policies)
    columns = {"policy": np.arange(rows) % policies + 1, "year": np.array(years)[passed]}
    log_rate, log_claim = np.full(rows, np.log(0.16)), np.full(rows, np.log(1500))
    for name in ("driver_age", "vehicle"):
        shares, on_rate, on_claim = np.array(list(FACTORS[name].values())).T
        codes = random.choice(len(shares), rows, p=shares)
        columns[name] = np.array(list(FACTORS[name]))[codes]
        log_rate, log_claim = log_rate + on_rate[codes], log_claim + on_claim[codes]
    online = random.random(rows) < np.linspace(0.1, 0.6, len(years))[passed]
    first, after = (
        np.array([f"{year + at}-01-01" for year in years], "datetime64[D]")[passed] for at in (0, 1)
    )
    earned = np.clip(np.datetime64(as_of) + 1, first, after) - first
    exposure = earned / (after - first)
    row = np.repeat(np.arange(rows), random.poisson(exposure * np.exp(log_rate)))
    lost = first[row] + random.integers(0, earned[row].astype(int))
    prices = (1 + inflation) ** ((lost - first[-1]).astype(int) / 365.25)
    amount = random.gamma(1.2, np.exp(log_claim[row]) * prices / 1.2)
    reported = lost + random.exponential(35, len(row)).astype(int)
    settled = reported + np.minimum(random.exponential(200, len(row)), 900).astype(int)
    at_once = random.uniform(0.3, 0.9, len(row))
    paid = np.concatenate([amount * at_once, amount * (1 - at_once)]).round(2)
    booked, twice = np.concatenate([reported, settled]), np.tile(row, 2)
    payments = {
        "policy": columns["policy"][twice],
        "claim": np.tile(np.arange(len(row)), 2) + 1,
        "loss_date": np.tile(lost, 2),
        "paid_on": booked,
        "paid": paid,
    }
    # Today's tariff prices the frequency, but not what a claim costs.
    charged = 2250 * np.exp(log_rate) * random.lognormal(0, 0.05, rows) + 20
    columns |= {
        "channel": np.where(online, "online", "broker"),
        "exposure": exposure.round(4),
        "current_premium": (charged * 1.03 ** (passed - passed[-1])).round(2),
        "true_ultimate": sum_by(twice, paid, rows).round(2),
    }
    return pa.table(columns), pa.table(payments).filter(booked <= np.datetime64(as_of))
