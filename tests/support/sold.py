"""A small run with everything that a sold tariff has, and levels that look like code."""

import numpy as np

from pricing.governance.running import start_run
from pricing.spec.sections import Spec
from tests.support.books import rich_book
from tests.support.portfolios import execute
from tests.support.team import ANALYST

COLOURS = [
    *("=1+1", "x'); DROP TABLE policies; --", "<b>$x$</b>", "<r><t>&</t></r>"),
    *("007", "7", "a*", "ab", 'say "so"', "back\\slash", "Él", ""),
]
COMMERCIAL = {
    "fee": 15,
    "commission": 0.1,
    "expenses": 0.05,
    "profit": 0.03,
    "minimum": 330,
    "max_rise": 0.15,
    "max_fall": 0.1,
    "round": 0.05,
}


def sold_book(size=2500):
    policies = rich_book(size)
    random = np.random.default_rng(1)
    return policies.assign(
        policy=range(size),
        colour=policies.colour.map(dict(zip("ABCDEFGHIJKL", COLOURS, strict=True))),
        year=random.choice([2024, 2025], size),
        paid=(policies.truth * random.uniform(1.3, 1.9, size)).round(2),
        age=policies.age.where(random.random(size) > 0.03),
        weight=random.uniform(0.8, 2.2, size).round(3),
    ).drop(columns="premium")


def sold_run(database, folder, **sections):
    """The policies, and the run's JSON result."""
    policies = sold_book()
    policies.to_csv(folder / "book.csv", index=False)
    document = {
        "name": "<i>motor",
        "data": {
            "policies": str(folder / "book.csv"),
            "key": "policy",
            "exposure": "exposure",
            "amount": "amount",
            "count": "count",
            "period": "year",
            "current_premium": "paid",
            "trend": {"2024": 1.1, "2025": 1.05},
        },
        "model": {
            "factors": ["age", "bonus", "sex", "fuel", "colour", "district"],
            "numeric": ["weight"],
            "smooth": ["age", "bonus"],
            "places": {"district": ["east", "north"]},
            "groups": {"fuel": {"light": ["petrol", "electric"]}},
            "interactions": [["age", "fuel"]],
            "credibility": True,
        },
        "total": {"method": "exact"},
        "pricing": {"methods": ["evpp"]},
        "compare": {"folds": 0},
        "table": {"source": "evpp", "unrated": ["sex"], "increasing": ["bonus"]}
        | {"fixed": {"colour": {"=1+1": 1.25, "007": 0.8, "a*": 1.1}}},
        "commercial": COMMERCIAL,
    }
    document["model"]["base"] = {"colour": "ab"}
    for name, keys in sections.items():
        document[name] = None if keys is None else document[name] | keys
    run, _ = start_run(database, ANALYST, Spec.model_validate(document))
    return policies, execute(database, run.id)
