"""The penalised models on Belgium, beside superglm, mgcv and LightGBM, on one core."""

import shutil
import subprocess
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import superglm
from scipy import special

import pricing
from benchmarks import SHARED
from benchmarks.books import belgium
from benchmarks.rival import rival_premiums
from benchmarks.timing import faster, heading, medians, within
from pricing.portfolio.reading import read_portfolio
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.frequency import FREQUENCY
from tests.papers.published import priced

_SMOOTH = ["ageph", "bm", "power", "agec"]
_FACTORS = ["coverage", "sex", "fuel", "use", "fleet"]


def measure(folder):
    heading()
    deviances = _smooth_frequency(folder)
    rival = partial(rival_premiums, belgium(), tune=False)
    found = medians(3, ours=lambda: priced(SHARED, "belgium-rich"), rival=rival)
    within("`belgium-rich.toml`", found["ours"], "LightGBM's five folds", found["rival"], 1)
    print()
    for peer, deviance in deviances.items():
        gap = deviance - 1
        print(f"Held out, our deviance is {gap:+.3%} from that of {peer} (target: within 0.2%).")
        assert abs(gap) < 0.002


def _smooth_frequency(folder):
    """On four fifths of the policies, without postcodes. Gives our deviance over each peer's."""
    policies = pd.read_csv(SHARED / "data" / "belgium-full.csv.gz")
    kept = np.random.default_rng(0).random(len(policies)) < 0.8
    trained, tested, fits = policies[kept], policies[~kept], {}

    def price():
        return pricing.price(
            trained,
            amount="amount",
            exposure="expo",
            factors=_SMOOTH + _FACTORS,
            data={"count": "nclaims"},
            model={"smooth": _SMOOTH, "credibility": True},
            pricing={"methods": ["evpp"]},
            compare={"folds": 0},
        )

    def with_superglm():
        features = {name: superglm.Spline() for name in _SMOOTH}
        features |= {name: superglm.Categorical() for name in _FACTORS}
        model = superglm.SuperGLM("poisson", features=features, discrete=True)
        with warnings.catch_warnings(action="ignore"):
            fits["superglm"] = model.fit_reml(
                trained[[*features]], trained.nclaims, offset=np.log(trained.expo)
            )

    result = price()
    with_superglm()  # Its first fit compiles.
    portfolio = read_portfolio(result.spec, trained).portfolio
    found = medians(
        9,
        fit=lambda: FREQUENCY.fit(Experience.of(portfolio, result.spec), {}),
        price=price,
        superglm=with_superglm,
    )
    rates = {"superglm": fits["superglm"].predict(tested[_SMOOTH + _FACTORS])}
    faster("Smooth frequency", found["fit"], "superglm", found["superglm"], 1)
    if shutil.which("Rscript"):
        seconds, rates["mgcv"] = _with_mgcv(folder, trained, tested)
        faster("Smooth frequency", found["fit"], "`mgcv::bam`", seconds, 1)
    within("`pricing.price` by `evpp`", found["price"], "superglm's fit", found["superglm"], 1)
    ours = _deviance(tested, result.tariff("evpp").quote(tested, steps=True).claim_frequency)
    return {peer: ours / _deviance(tested, rate) for peer, rate in rates.items()}


def _with_mgcv(folder, trained, tested):
    files = [folder / "trained.csv", folder / "tested.csv"]
    for part, file in zip((trained, tested), files, strict=True):
        part.to_csv(file, index=False)
    printed = subprocess.check_output(["Rscript", Path(__file__).with_name("smooth.R"), *files])
    seconds, *rates = map(float, printed.split())
    return seconds, np.array(rates)


def _deviance(policies, rate):
    return 2 * special.kl_div(policies.nclaims, policies.expo * rate).sum()
