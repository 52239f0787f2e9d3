"""A competitor who prices by gradient boosting, and what each could select from the other."""

import lightgbm
import numpy as np
import pandas as pd

from benchmarks import SHARED
from pricing.portfolio.classes import classify, level_values
from pricing.portfolio.reading import read_portfolio
from pricing.ratemaking.comparison.gini import Losses
from pricing.ratemaking.comparison.gini_matrix import average
from pricing.ratemaking.comparison.holdout import refit
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.groups import group_policies
from pricing.ratemaking.premiums.methods import resolve_methods
from pricing.ratemaking.result import Result
from tests.support.portfolios import changed

FOLDS, _INNER_SPLITS = 5, 3
_SHARED_SETTINGS = {"learning_rate": 0.05, "num_threads": 1, "verbose": -1, "seed": 0}
_FREQUENCY = {"objective": "poisson", "num_leaves": 8, "min_data_in_leaf": 200}
_SEVERITY = {"objective": "gamma", "num_leaves": 4, "min_data_in_leaf": 100}


class Contest:
    """One portfolio in five folds, each with an equal number of the claims."""

    def __init__(self, name, seed=0, **changes):
        path = SHARED / "specs" / f"{name}.toml"
        self.spec = resolve_methods(changed(path, compare={"folds": 0}, **changes))
        self.portfolio = read_portfolio(self.spec).portfolio
        self.random = np.random.default_rng(seed)
        self.fold = self._deal(self.portfolio.amount > 0, FOLDS)

    def _deal(self, claimed, parts):
        order = np.lexsort((self.random.random(len(claimed)), claimed))
        return np.argsort(order) % parts

    def rival(self):
        """LightGBM's pure premium for each policy, from the folds that it is not in."""
        portfolio, features = self.portfolio, self._features()
        premiums = np.empty(len(features))
        for fold in range(FOLDS):
            trained, tested = self.fold != fold, features[self.fold == fold]
            rows = trained & (portfolio.exposure > 0)
            years, counts = portfolio.exposure[rows], portfolio.count[rows]
            frequency = self._boost(_FREQUENCY, features[rows], counts / years, years, tested)
            rows = trained & (portfolio.amount > 0)
            amounts, counts = portfolio.amount[rows], portfolio.count[rows]
            mean = self._boost(_SEVERITY, features[rows], amounts / counts, counts, tested)
            premiums[self.fold == fold] = frequency * mean
        return premiums

    def _features(self):
        """The spec's own columns, with coordinates in place of a postcode."""
        model, columns = self.spec.model, {}
        for name in [x for x in (*model.factors, *model.coordinates) if x not in model.places]:
            column = self.portfolio.columns[name]
            codes = column.codes[self.portfolio.profile]
            numbers = name in model.smooth or name in model.coordinates
            columns[name] = level_values(name, column)[codes] if numbers else pd.Categorical(codes)
        return pd.DataFrame(columns)

    def _boost(self, settings, features, response, weights, tested):
        whole = lightgbm.Dataset(
            features, response, weight=weights, params=settings | _SHARED_SETTINGS
        )
        part, predictions = self._deal(response > 0, 5), []
        for split in range(_INNER_SPLITS):
            booster = lightgbm.train(
                settings | _SHARED_SETTINGS,
                whole.subset(np.flatnonzero(part != split)),
                2000,
                [whole.subset(np.flatnonzero(part == split))],
                callbacks=[lightgbm.early_stopping(50, verbose=False)],
            )
            predictions.append(booster.predict(tested, num_threads=1))
        return np.mean(predictions, axis=0)

    def ours(self):
        """The same by each method, unless it fails in a fold."""
        portfolio, whole = self.portfolio, Experience.of(self.portfolio, self.spec)
        index, result = classify(portfolio, self.spec.model)[1], Result.of(whole, [])
        pure = result.risks.pure_premium
        premiums = {method: np.full(len(index), np.nan) for method in self.spec.pricing.methods}
        for fold in range(FOLDS):
            rows = self.fold != fold
            observed = (x[rows] for x in (index, portfolio.exposure, portfolio.amount))
            training = whole.with_groups(group_policies(*observed, claims=portfolio.count[rows]))
            total = result.total * (training.weights @ pure) / (whole.weights @ pure)
            for method, found in refit(whole, training, total)[1].items():
                premiums[method][~rows] = found[index[~rows]]
        return {method: found for method, found in premiums.items() if np.isfinite(found).all()}

    def indices(self, ours, rival):
        """The rival's Gini index against ours, and ours against the rival's."""
        matrices = []
        for fold in range(FOLDS):
            rows = np.flatnonzero(self.fold == fold)
            observed = (self.portfolio.exposure[rows], self.portfolio.amount[rows])
            losses = Losses(np.arange(len(rows)), len(rows), *observed, np.ones(len(rows)))
            matrices.append(
                {
                    "ours": {"rival": losses.gini(ours[rows], rival[rows])},
                    "rival": {"ours": losses.gini(rival[rows], ours[rows])},
                }
            )
        mean = average(matrices, ["ours", "rival"])
        return mean["ours"]["rival"], mean["rival"]["ours"]
