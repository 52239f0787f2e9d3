"""A small simulated book of three covers, and quick ways to price it."""

from functools import cache

import pyarrow.csv

import pricing
from pricing.portfolio.simulation import simulate_covers

NAMES = ["liability", "damage", "glass"]
SPEC = """\
name = "motor"
[data]
policies = "policies.csv"
claims = "claims.csv"
key = "policy"
amount = "paid"
current_premium = "current_premium"
[model]
factors = ["driver_age", "vehicle"]
frequency = "poisson"
[total]
replicates = 500
[pricing]
methods = ["evpp", "sdpp"]
[compare]
folds = 2
[table]
source = "evpp"
[commercial]
fee = 15
commission = 0.1
minimum = 150
max_rise = 0.3
[covers.liability]
data = { claims_where = { cover = "liability" } }
[covers.damage]
held = "has_damage"
data = { claims_where = { cover = "damage" } }
model = { factors = ["vehicle", "region"] }
[covers.glass]
held = "has_glass"
data = { claims_where = { cover = "glass" } }
pricing = { methods = ["evpp"] }
"""


@cache
def _tables(policies, seed):
    return simulate_covers(policies, seed)


def frames(policies=3000, seed=1):
    return [table.to_pandas() for table in _tables(policies, seed)]


def write_spec(folder, text=SPEC, policies=3000, seed=1):
    for name, table in zip(("policies", "claims"), _tables(policies, seed), strict=True):
        pyarrow.csv.write_csv(table, folder / f"{name}.csv")
    (path := folder / "motor.toml").write_text(text)
    return path


def covers(names=NAMES, **changes):
    """Each takes the claims of its name. `changes` has more keys, by cover."""
    found = {}
    for name in names:
        keys = {"held": f"has_{name}"} if name in NAMES[1:] else {}
        keys |= changes.get(name, {})
        found[name] = keys | {"data": {"claims_where": {"cover": name}} | keys.get("data", {})}
    return found


def price(policies=None, claims=None, **sections):
    """By evpp, with few replicates and no hold-out, unless said otherwise."""
    book = frames()
    defaults = {
        "amount": "paid",
        "factors": ["driver_age", "vehicle"],
        "covers": covers(),
        "total": {"replicates": 500},
        "pricing": {"methods": ["evpp"]},
        "compare": {"folds": 0},
    }
    sections["data"] = {"key": "policy"} | sections.get("data", {})
    policies = book[0] if policies is None else policies
    return pricing.price(
        policies, claims=book[1] if claims is None else claims, **defaults | sections
    )
