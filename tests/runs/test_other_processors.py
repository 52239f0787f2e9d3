"""A sound run verifies with other instruction sets, and a changed one does not."""

import gzip
import json
import os
import platform
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from pricing.governance.access.roles import SOLE_OPERATOR
from pricing.governance.running import start_run
from pricing.ratemaking.premiums import balancing
from pricing.ratemaking.premiums.methods import METHODS
from pricing.runs.verifying.agreement import SEARCHED, SOLVED, Agreement
from pricing.runs.verifying.verification import verify_run
from pricing.settings import Settings
from pricing.spec.sections import Spec
from pricing.store.database import Database
from pricing.store.schema import upgrade
from tests.support.books import RICH, RICH_FACTORS, rich_book
from tests.support.portfolios import execute, stored_run

_KERNELS = {"x86_64": ["Nehalem", "Prescott"], "aarch64": ["ARMV8", "CORTEXA53"]}
_VERIFY = """
import json, sys
from pricing.runs.verifying.verification import verify_run
from pricing.settings import Settings
from pricing.store.schema import open_database
database = open_database(Settings(sys.argv[1]))
print(json.dumps([verify_run(database, run).differences for run in sys.argv[2:]]))
"""


@pytest.fixture(scope="module")
def every_method(tmp_path_factory):
    """The last release's database, with a plain and a penalised run of every method added."""
    folder = tmp_path_factory.mktemp("processors")
    released = Path(__file__).parents[1] / "fixtures" / "release-0.2.0.db.gz"
    (folder / "runs.db").write_bytes(gzip.decompress(released.read_bytes()))
    rich_book(1200).to_csv(folder / "book.csv", index=False)
    url = f"sqlite:///{folder}/runs.db"
    database = Database(Settings(url))
    upgrade(database)
    data = {"policies": str(folder / "book.csv"), "amount": "amount", "exposure": "exposure"}
    for model in ({"factors": ["sex", "fuel"]}, RICH | {"factors": RICH_FACTORS}):
        spec = {
            "name": "book",
            "data": data | {"count": "count", "current_premium": "premium"},
            "model": model,
            "total": {"replicates": 500},
            "pricing": {"methods": ["all"]},
            "tail": {"group_by": ["sex"], "level": 0.95},
            "compare": {"folds": 2},
            "table": {},
        }
        run = execute(database, start_run(database, SOLE_OPERATOR, Spec.model_validate(spec))[0].id)
        assert {m for m, x in run["methods"].items() if x["status"] == "ok"} == {*METHODS, "table"}
    database.close()
    return url


@pytest.mark.slow
@pytest.mark.parametrize("oldest", [False, True])
def test_every_method_verifies_with_another_instruction_set(every_method, oldest):
    newer = np.show_config("dicts")["SIMD Extensions"].get("found", [])
    changes = {"NPY_DISABLE_CPU_FEATURES": " ".join(newer)} if oldest else {}
    if kernels := _KERNELS.get(platform.machine()):
        changes["OPENBLAS_CORETYPE"] = kernels[oldest]
    command = [sys.executable, "-c", _VERIFY, every_method, *"13" * oldest, *"45"]
    printed = subprocess.check_output(command, env=os.environ | changes)
    assert json.loads(printed) == [[]] * (2 + 2 * oldest)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "change"), [("evpp", 1e-8), ("tsgg", 1e-5)])
def test_a_small_change_in_the_code_is_caught(database, spec_file, monkeypatch, method, change):
    stored_run(database, spec_file, pricing={"methods": [method]})
    collected = balancing.Balance.collected
    monkeypatch.setattr(balancing.Balance, "collected", lambda *x: collected(*x) * (1 - change))
    monkeypatch.setattr("pricing.ratemaking.premiums.allocation.TOLERANCE", 1e-3)
    assert any(method in line for line in verify_run(database, "1").differences)


@pytest.mark.parametrize("earlier", [False, True])
def test_only_an_earlier_release_may_lack_a_field(earlier):
    agreement = Agreement(earlier=earlier)
    stored = {"book": {"years": 1.0}, "new": None, "newer": [], "methods": {}}
    stored["models"] = {"a": {"aic": 1.0}}
    again = {"book": {"years": 1.0, "added": 2}, "new": 3, "newer": [4], "methods": {}}
    again["models"] = {"a": {"aic": 1.1}, "b": {"aic": 1.0}}
    found = {line.split(":")[0] for line in agreement.differences((), stored, again)}
    added = set() if earlier else {"book.added", "new", "newer"}
    assert found == {"models.a.aic", "models.b"} | added
    assert agreement.lacking == ({"added", "new", "newer"} if earlier else set())


def test_a_cover_with_its_own_penalty_or_search_gets_the_wider_tolerance():
    def agreement(**own):
        covers = {
            "fire": {"data": {"amount": "fire"}},
            "theft": {"data": {"amount": "theft"}} | own,
        }
        shared = {"model": {"factors": ["age"]}, "pricing": {"methods": ["evpp"]}}
        spec = {"name": "home", "data": {"policies": "a.csv"}, "covers": covers} | shared
        return Agreement.of(Spec.model_validate(spec), earlier=False)

    assert agreement().usual == SOLVED
    assert "tsgg" not in agreement().searched
    assert agreement(model={"credibility": True}).usual == SEARCHED
    assert "tsgg" in agreement(pricing={"methods": ["tsgg"]}).searched


@pytest.mark.parametrize(
    ("usual", "again", "agrees"),
    [(SEARCHED, [13.0, 7.0], True), (SEARCHED, [13.0, 8.0], False), (SOLVED, [13.0, 7.0], False)],
)
def test_searched_premiums_may_move_between_the_bins_of_a_lift_chart(usual, again, agrees):
    def differ(*path):
        return any(Agreement(usual).differences(path, [10.0, 10.0], again))

    assert differ("held_out", "lift", "evpp", "claims") is not agrees
    assert differ("factors", "lift", "claims")
