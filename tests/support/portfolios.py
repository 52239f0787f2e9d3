"""Small simulated portfolios, and quick ways to price them."""

from functools import cache

import pyarrow.csv

import pricing
from pricing.governance.access.roles import SOLE_OPERATOR
from pricing.governance.running import start_run
from pricing.portfolio.simulation import simulate_portfolio
from pricing.runs.documents import run_document
from pricing.runs.execution import Executor
from pricing.runs.jobs import ready_jobs
from pricing.spec.loading import load_spec
from pricing.spec.sections import Spec
from pricing.store.runs import find_run

FACTORS = ["driver_age", "vehicle"]

_SPEC = """\
name = "motor"
[data]
policies = "policies.csv"
key = "policy"
exposure = "exposure"
amount = "claim_amount"
[model]
factors = ["driver_age", "vehicle"]
[compare]
folds = {folds}
[total]
{total}
"""


@cache
def _table(policies, seed):
    return simulate_portfolio(policies, seed)


def frame(policies=4000, seed=1):
    return _table(policies, seed).to_pandas()


def price(policies=None, methods=("evpp",), **sections):
    """A fixed total a fifth above the claims, and no hold-out, unless said otherwise."""
    policies = frame() if policies is None else policies
    if "total" not in sections:
        sections["total"] = {"method": "fixed", "amount": 1.2 * policies.claim_amount.sum()}
    sections["pricing"] = {"methods": list(methods)} | sections.get("pricing", {})
    defaults = {"factors": FACTORS, "exposure": "exposure", "compare": {"folds": 0}}
    return pricing.price(policies, amount="claim_amount", **defaults | sections)


def write_spec(folder, total="replicates = 1000", folds=0, policies=4000, seed=1):
    pyarrow.csv.write_csv(_table(policies, seed), folder / "policies.csv")
    path = folder / "motor.toml"
    path.write_text(_SPEC.format(total=total, folds=folds))
    return path


def changed(spec_file, **sections):
    """The spec with some keys replaced."""
    document = load_spec(spec_file).stored()
    for name, keys in sections.items():
        document[name] = document.get(name, {}) | keys if isinstance(keys, dict) else keys
    return Spec.model_validate(document)


def execute(database, run_id):
    """Do a run's jobs one by one in this process."""
    executor = Executor(database)
    while True:
        with database.reading() as session:
            ready = ready_jobs(session, run_id)
        if not ready:
            return document(database, run_id)
        executor.execute(ready[0])


def queue(database, spec_file, actor=SOLE_OPERATOR, **sections):
    return start_run(database, actor, changed(spec_file, **sections))[0].id


def stored_run(database, spec_file, actor=SOLE_OPERATOR, **sections):
    return execute(database, queue(database, spec_file, actor, **sections))


def document(database, reference):
    with database.reading() as session:
        return run_document(session, find_run(session, reference))


def answer(run):
    """What must be the same however and wherever a run was executed."""
    keys = ("portfolio", "total", "models", "methods", "classes", "gini", "recommendation")
    return {key: run[key] for key in keys}
