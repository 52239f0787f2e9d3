"""Pricing new policies from the tariff in force."""

from dataclasses import asdict, dataclass
from datetime import date
from functools import lru_cache
from typing import Any

import pyarrow as pa

from pricing.errors import NotFoundError
from pricing.estimators.arrays import Floats
from pricing.governance.audit import record
from pricing.governance.publication import in_force
from pricing.governance.review import require_unaltered
from pricing.governance.roles import Action, Actor
from pricing.portfolio.new_policies import NewPolicies
from pricing.ratemaking.premiums.tariff import Tariff
from pricing.spec.data import FileFormat
from pricing.store.database import Database
from pricing.store.results import load_result
from pricing.store.runs import find_run
from pricing.tabular.files.sources import Source


@dataclass(frozen=True)
class Quotation:
    """`steps` has one entry a policy, and ends with the premium."""

    summary: dict[str, Any]
    policies: NewPolicies
    steps: dict[str, Floats]

    def added_columns(self, with_steps: bool) -> dict[str, pa.Array]:
        """The premium, and if asked the class and the steps to it."""
        if not with_steps:
            return {"premium": pa.array(self.steps["premium"])}
        names = [
            ", ".join(f"{name}={level}" for name, level in levels.items())
            for levels in self.policies.classes.labels()
        ]
        risk_class = pa.array(names).take(self.policies.class_index)
        return {"risk_class": risk_class} | {name: pa.array(x) for name, x in self.steps.items()}


def tariff_in_force(database: Database, name: str, on: date) -> tuple[dict[str, Any], Tariff]:
    """The publication, and its tariff as it was approved."""
    with database.reading() as session:
        found = in_force(session, name, on)
    if found is None:
        raise NotFoundError(f"no tariff called {name} is in force on {on}")
    return found, _approved_tariff(database, found["run"], found["method"], found["tariff_hash"])


def quote(
    database: Database, actor: Actor, name: str, on: date, source: Source, options: FileFormat
) -> Quotation:
    """Price every row or none."""
    actor.require(Action.QUOTE)
    publication, tariff = tariff_in_force(database, name, on)
    policies = tariff.read(source, options, keep_columns=True)
    steps = tariff.price_policies(policies)
    label, count = f"{name}@{publication['version']}", len(policies.class_index)
    with database.writing() as session:
        record(session, actor.name, "quote", label, on=str(on), policies=count)
    warnings = [asdict(notice) for notice in policies.screen.notices]
    summary = {"tariff": publication, "on": str(on), "policies": count, "warnings": warnings}
    return Quotation(summary, policies, steps)


@lru_cache(maxsize=16)
def _approved_tariff(database: Database, run_id: int, method: str, approved_hash: str) -> Tariff:
    """Checked and loaded in one view of the database, so what is kept is what was approved."""
    with database.reading() as session:
        run = find_run(session, run_id)
        require_unaltered(session, run, method, approved_hash)
        return load_result(session, run).tariff(method)
