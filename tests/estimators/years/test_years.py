"""The chain ladder and the level forecast, against published, worked and simulated figures."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pricing.errors import FitError
from pricing.estimators.years.chain_ladder import chain_ladder
from pricing.estimators.years.level import forecast_level

NAN = np.nan


@pytest.mark.slow
@pytest.mark.parametrize(
    ("at", "factors", "reserve", "error", "newest_error"),
    [
        (0, [2.999, 1.624, 1.271], 52_135, 26_909, 24_566),
        (1, [3.491, 1.747, 1.457], 18_680_856, 2_447_095, 1_363_155),
    ],
    ids=["RAA", "Taylor-Ashe"],
)
def test_the_published_triangles(shared, at, factors, reserve, error, newest_error):
    cells = pd.read_csv(shared / "data" / "triangles.csv")
    cells = cells[cells.triangle == cells.triangle.unique()[at]]
    cells = cells.assign(age=cells.valued - cells.origin)
    found = chain_ladder(cells.pivot(index="origin", columns="age", values="cumulative").to_numpy())
    assert found.factors[:3] == pytest.approx(factors, abs=5e-4)
    assert found.reserve == pytest.approx(reserve, abs=0.5)
    assert found.total_standard_error == pytest.approx(error, abs=0.5)
    assert found.standard_errors[-1] == pytest.approx(newest_error, abs=0.5)


def test_macks_error_is_the_real_error_where_his_model_holds():
    random, size, misses, stated = np.random.default_rng(1), 8, [], []
    for _ in range(600):
        square = np.full((size, size), 1000.0)
        for age, factor in enumerate(1 + 0.5 ** np.arange(size - 1)):
            spread = 2 * 0.6**age * np.sqrt(square[:, age])
            square[:, age + 1] = random.normal(factor * square[:, age], spread)
        known = np.add.outer(range(size), range(size)) < size
        found = chain_ladder(np.where(known, square, NAN))
        miss = found.ultimates - square[:, -1]
        misses.append([miss[-1], miss.sum()])
        stated.append([found.standard_errors[-1], found.total_standard_error])
    assert np.square(stated).mean(axis=0) == pytest.approx(np.square(misses).mean(axis=0), rel=0.15)


def test_a_small_triangle_by_hand():
    found = chain_ladder(np.array([[100, 150, 165], [200, 330, NAN], [50, NAN, NAN]]))
    assert found.factors == pytest.approx([1.6, 1.1])
    assert found.ultimates == pytest.approx([165, 363, 88])


@pytest.mark.parametrize(
    ("triangle", "reason"),
    [
        ([[1, 2], [1, NAN]], "needs claims from 3 years"),
        ([[0, 2, 3], [0, 2, NAN], [1, NAN, NAN]], "no positive amount at their valuation 1"),
        ([[0, 2, 3], [1, 2, NAN], [1, NAN, NAN]], "fewer than two earlier years"),
    ],
)
def test_a_thin_triangle_says_why(triangle, reason):
    with pytest.raises(FitError, match=reason):
        chain_ladder(np.array(triangle, float))


@pytest.mark.parametrize(
    ("logs", "variation", "ahead", "trend", "mean", "quantile"),
    [
        ([0], 0.02, 1, 0, 1.0024, 1.2593),
        ([0, 0.07, 0.15], 0.03, 1, 0, 1.1700, 1.3986),
        ([0, 0.07, 0.15], 0.03, 2, 0.04, 1.2881, 1.5813),
        ([0, 0.07, -0.20], [0.03, 0.03, 0.25], 1, 0, 1.0644, 1.3388),
        ([0, 0.02, 0.01, 0.04, 0.03, 0.05, 0.06, 0.05], 0.01, 1, 0, 1.0674, 1.1319),
    ],
)
def test_the_worked_levels(logs, variation, ahead, trend, mean, quantile):
    times = np.arange(len(logs), dtype=float)
    variances = np.log1p(np.square(variation)) * np.ones(len(logs))
    level = forecast_level(times, np.array(logs, float), variances, times[-1] + ahead, trend).level
    assert level.mean == pytest.approx(mean, abs=1e-4)
    assert level.quantile(0.995) == pytest.approx(quantile, abs=1e-4)
    scores = np.linspace(-5, 5, 21)
    by_root = [level.quantile(x) for x in stats.norm.cdf(scores)]
    assert level.at_scores(scores) == pytest.approx(by_root, rel=1e-4)


def test_levels_and_trends_drawn_from_the_prior_are_covered_as_stated():
    random, times = np.random.default_rng(2), np.array([0, 1, 3, 3.8, 5.3])
    variances, places = np.array([0.03, 0.01, 0.02, 0.1]) ** 2, []
    for _ in range(1000):
        wander = 0.03 * np.exp(0.7 * random.normal()) / np.sqrt(2)
        slope = random.normal(np.log(1.04), 0.03)
        walk = np.cumsum(random.normal(0, wander * np.sqrt(np.diff(times, prepend=0))))
        true = 0.3 + slope * times + walk + random.normal(0, wander, len(times))
        seen = random.normal(true[:-1], np.sqrt(variances))
        found = forecast_level(times[:-1], seen, variances, times[-1], 0.04)
        level, growth = np.exp([true[-1], slope])
        places.append(
            [found.level.probability_below(level), found.growth.probability_below(growth)]
        )
    assert all(stats.kstest(each, "uniform").pvalue > 0.01 for each in np.transpose(places))
