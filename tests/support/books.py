"""Simulated books with claim counts, whose true frequencies and mean claims are known."""

import numpy as np
import pandas as pd

import pricing


def with_claims(policies, rate, mean, random, shape=2.0):
    count = random.poisson(rate * policies.exposure)
    amount = random.gamma(np.maximum(count, 1) * shape, mean / shape) * (count > 0)
    return policies.assign(count=count, amount=amount, rate=rate, truth=rate * mean)


def counted_book(size=4000, seed=0, frequency=0.6):
    random = np.random.default_rng(seed)
    zone, use = random.integers(3, size=size), random.integers(2, size=size)
    policies = pd.DataFrame(
        {
            "zone": np.array(list("abc"))[zone],
            "use": np.array(["own", "hire"])[use],
            "exposure": 1.0,
        }
    )
    return with_claims(policies, frequency * 1.4**zone * 1.2**use, 200 * 1.3**use, random)


def insured_book(size=3000, seed=0, frequency=0.3, power=1.0):
    """Claims that grow with this power of the sum insured."""
    book, random = counted_book(size, seed, frequency), np.random.default_rng([seed, 1])
    insured = random.lognormal(np.log(2e5), 0.9, size).round(-3)
    book = book.assign(sum_insured=insured, exposure=random.choice([0.5, 1.0], size))
    return with_claims(book, book.rate * (insured / 3e5) ** power, book.truth / book.rate, random)


def rich_book(size=6000, seed=0, frequency=0.3):
    """Ages on a curve, districts on a map, and a colour that means nothing."""
    random = np.random.default_rng(seed)
    age, district = random.integers(18, 85, size), random.integers(36, size=size)
    male, bonus = random.random(size) < 0.3 + age / 200, random.integers(6, size=size)
    policies = pd.DataFrame(
        {
            "age": age,
            "bonus": bonus,
            "sex": np.where(male, "M", "F"),
            "fuel": random.choice(["diesel", "petrol", "electric"], size, p=[0.3, 0.6, 0.1]),
            "colour": random.choice(list("ABCDEFGHIJKL"), size),
            "district": [f"D{at:02}" for at in district],
            "east": district % 6,
            "north": district // 6,
            "exposure": random.choice([0.5, 1.0], size),
            "premium": random.uniform(200, 600, size).round(2),
        }
    )
    rate = frequency * np.exp(
        age_effect(age) + 0.1 * bonus + 0.3 * male + 0.1 * (district % 6) - 0.6
    )
    return with_claims(policies, rate, np.where(policies.fuel == "diesel", 1200.0, 900.0), random)


def age_effect(age):
    return 0.9 * np.exp(-(age - 18) / 10) + ((age - 55) / 50) ** 2


RICH = {"smooth": ["age", "bonus"], "credibility": True, "places": {"district": ["east", "north"]}}
RICH_FACTORS = ["age", "bonus", "sex", "fuel", "colour", "district"]


def price(policies, factors=("zone", "use"), methods=("evpp",), **sections):
    """With counts, a total by formula and no hold-out, unless said otherwise."""
    defaults = {
        "data": {"count": "count"},
        "total": {"method": "standard-formula", "sigma": 0.03},
        "compare": {"folds": 0},
    }
    sections["pricing"] = {"methods": list(methods)} | sections.get("pricing", {})
    return pricing.price(
        policies, amount="amount", exposure="exposure", factors=factors, **defaults | sections
    )


def price_rich(policies=None, model=None, **sections):
    policies = rich_book() if policies is None else policies
    return price(policies, RICH_FACTORS, model=RICH | (model or {}), **sections)


def codes(result):
    return {notice.code: notice for notice in result.notices}
