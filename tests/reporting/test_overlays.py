"""Two runs' relativities are compared like with like."""

import numpy as np
import pytest

from pricing.reporting.overlays import overlays
from pricing.reporting.paper.subject import Subject
from tests.support.portfolios import frame, price


def subject(policies, **model):
    result = price(policies, factors=["age", "vehicle"], model=model, table={"source": "evpp"})
    return Subject(result, result.diagnostics["digest"], "table")


@pytest.fixture(scope="module")
def policies():
    return frame().assign(age=np.random.default_rng(1).integers(18, 80, 4000))


def test_another_base_level_is_no_change(policies):
    bands = {"age": [30, 50]}
    both, gone, new = overlays(
        subject(policies, bands=bands), subject(policies, bands=bands, base={"vehicle": "sports"})
    )
    assert (gone, new, [overlay.moved.any() for overlay in both]) == ([], [], [False, False])


def test_other_bands_are_compared_stretch_by_stretch_as_quotes_would_be(policies):
    before, after = (subject(policies, bands={"age": cuts}) for cuts in ([30, 50], [40]))
    age = next(x for x in overlays(before, after)[0] if x.name == "age")
    assert age.levels == ["<30", "30 to <40", "40 to <50", "50+"]
    drivers = policies[:4].assign(age=[20, 35, 45, 60], vehicle="family")
    for run, shown in ((before, age.before), (after, age.after)):
        quoted = run.findings.tariff("table").quote(drivers).premium.to_numpy()
        assert shown / shown[0] == pytest.approx(quoted / quoted[0])
