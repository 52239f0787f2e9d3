"""Each step on dataCar beside its peers, on one core. A disagreement stops the benchmark."""

import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import glum
import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import stats

from benchmarks import SHARED
from benchmarks.timing import faster, heading, medians, plain_bootstrap, timed
from pricing.portfolio.classes import classify
from pricing.portfolio.reading import read_portfolio
from pricing.ratemaking.comparison.gini_matrix import gini_matrix
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.groups import group_policies
from pricing.ratemaking.models.registry import fit_model
from pricing.ratemaking.premiums.allocation import balance_method
from pricing.ratemaking.premiums.methods import method_premiums
from pricing.ratemaking.totals.total import draw_replicates
from tests.papers.published import priced
from tests.support.frequency import fit_frequency


def measure(folder):
    result = priced(SHARED, "datacar")
    portfolio = read_portfolio(result.spec).portfolio
    experience = Experience.of(portfolio, result.spec)
    in_r = _run_r(folder, result)
    heading()
    _bootstrap(experience, portfolio, result, in_r)
    _frequency(experience, portfolio, result, in_r)
    if in_r:
        _quantiles(experience, result, in_r)
    gini = medians(5, ours=lambda: gini_matrix(experience.groups, 24, result.premiums))["ours"]
    print(f"\nThe 6 × 6 Gini matrix takes {gini:.2g} s.")
    if not in_r:
        print("R with quantreg is not installed, so its rows are missing.")


def _run_r(folder, result):
    if not shutil.which("Rscript"):
        return {}
    result.classes.to_csv(folder / "classes.csv")
    files = [Path(__file__).with_name("peers.R"), result.spec.data.policies, folder / "classes.csv"]
    done = subprocess.run(["Rscript", *files, repr(result.total)], capture_output=True, text=True)
    if "no package called" in done.stderr:
        return {}
    done.check_returncode()
    lines = [line.split() for line in done.stdout.splitlines()]
    return {name: np.array(values, float).squeeze() for name, *values in lines}


def _bootstrap(experience, portfolio, result, in_r):
    sums = {}
    found = medians(
        3,
        ours=lambda: sums.update(ours=draw_replicates(experience, result.risks, range(40))),
        plain=lambda: sums.update(plain=plain_bootstrap(portfolio.amount)),
    )
    assert stats.ks_2samp(*sums.values()).pvalue > 0.001
    faster("10,000 resamples", found["ours"], "plain NumPy", found["plain"], 20)
    if in_r:
        faster("10,000 resamples", found["ours"], "R `sample` (20 × 500)", in_r["resample"])


def _frequency(experience, portfolio, result, in_r):
    """No peer has the exposure-adjusted logit, so all fit the ordinary one, from the policies."""
    classes, class_index = classify(portfolio, result.spec.model)
    claimed, design = (portfolio.amount > 0).astype(float), experience.design
    categories = pd.DataFrame(
        {n: pd.Categorical(f.codes[class_index]) for n, f in classes.factors.items()}
    )
    dense, fits = design.matrix.toarray()[class_index], {}

    def ours(exposure):
        groups = group_policies(class_index, exposure, portfolio.amount)
        fit = fit_frequency(
            design,
            groups.class_index,
            groups.exposure,
            1.0 * (groups.amount > 0),
            "logit",
            groups.count,
        )
        return fit.model.coefficients

    def with_glum():
        fit = glum.GeneralizedLinearRegressor(family="binomial", alpha=0, drop_first=True)
        fits["glum"] = np.append(fit.fit(categories, claimed).intercept_, fit.coef_)

    found = medians(
        9,
        plain=lambda: fits.update(ours=ours(np.ones(len(claimed)))),
        adjusted=lambda: ours(portfolio.exposure),
        glum=with_glum,
        statsmodels=lambda: fits.update(
            statsmodels=sm.GLM(claimed, dense, sm.families.Binomial()).fit().params
        ),
    )
    for peer in ("glum", "statsmodels"):
        np.testing.assert_allclose(fits[peer], fits["ours"], atol=1e-3)
    faster("Ordinary logit", found["plain"], "glum", found["glum"], 3)
    faster("Logit with exposure", found["adjusted"], "glum's ordinary logit", found["glum"], 3)
    faster("Ordinary logit", found["plain"], "statsmodels", found["statsmodels"])
    if in_r:
        faster("Ordinary logit", found["plain"], "R `glm`", in_r["glm"])


def _quantiles(experience, result, in_r):
    def fit(name):
        return fit_model(name, replace(experience), {})

    def balance():
        risks = replace(result.risks, models=result.models | {"qr": fit("qr")})
        return balance_method("tsqr", risks, experience.weights, result.total)[0]["tsqr"]

    np.testing.assert_allclose(
        method_premiums(result.risks, {"tsqr": 0.9632}), in_r["premiums"], rtol=1e-8
    )
    np.testing.assert_allclose(timed(balance)[1], in_r["theta_bar"], atol=1e-5)
    found = medians(5, tsqr=balance, per=lambda: fit("per"), pqr=lambda: fit("pqr"))
    faster("`tsqr`, whole balance", found["tsqr"], "`quantreg` in `uniroot`", in_r["balance"], 5)
    for name in ("per", "pqr"):
        faster(
            f"{name.upper()} with standard errors",
            found[name],
            "`quantreg` at 24 levels",
            in_r["pass"],
            1,
        )
