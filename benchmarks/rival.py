"""A competitor who prices by gradient boosting: LightGBM, Poisson × gamma."""

import lightgbm
import numpy as np
import pandas as pd

from benchmarks.books import FOLDS

_INNER_FOLDS = 3
_COMMON = {"learning_rate": 0.05, "num_threads": 1, "verbose": -1, "seed": 0}
# The first of each is the untuned rival's.
_FREQUENCY = [
    {"num_leaves": 8, "min_data_in_leaf": 200},
    {"num_leaves": 3, "min_data_in_leaf": 200, "learning_rate": 0.1, "feature_fraction": 0.5},
    {"num_leaves": 20, "min_data_in_leaf": 500, "lambda_l2": 50, "feature_fraction": 0.5},
]
_SEVERITY = [
    {"num_leaves": 4, "min_data_in_leaf": 100},
    {"num_leaves": 2, "min_data_in_leaf": 30, "feature_fraction": 0.5},
    {"num_leaves": 8, "min_data_in_leaf": 200, "lambda_l2": 50, "feature_fraction": 0.5},
]


def rival_premiums(book, tune=True):
    """Each policy's pure premium from the folds that it is not in: untuned, and tuned."""
    policies, fold = book.policies, book.fold
    features = pd.DataFrame(
        {x: policies[x] if x in book.smooth else _category(policies[x]) for x in book.factors}
    )
    parts = (
        ("poisson", _FREQUENCY, policies.claims, policies.years),
        ("gamma", _SEVERITY, policies.amount, policies.claims),
    )
    premiums = np.ones((2, len(policies)))
    for tested in range(FOLDS):
        for objective, grid, totals, weights in parts:
            rows = (fold != tested) & (weights > 0)
            trained = (features[rows], (totals / weights)[rows], weights[rows])
            inner = _inner_folds(policies.customer[rows])
            fits = [
                _boost(_COMMON | x | {"objective": objective}, *trained, inner)
                for x in (grid if tune else grid[:1])
            ]
            for side, (_, boosters) in enumerate((fits[0], min(fits, key=lambda fit: fit[0]))):
                found = [x.predict(features[fold == tested], num_threads=1) for x in boosters]
                premiums[side, fold == tested] *= np.mean(found, axis=0)
    return premiums


def _category(column):
    return pd.Categorical(pd.factorize(column)[0] + 1)


def _inner_folds(customers):
    codes, distinct = pd.factorize(customers)
    return (np.random.default_rng(1).permutation(len(distinct)) % _INNER_FOLDS)[codes]


def _boost(settings, features, response, weights, inner):
    """The cross-validated loss, and one booster for each fold, which stops it early."""
    whole, boosters = lightgbm.Dataset(features, response, weight=weights, params=settings), []
    for fold in range(_INNER_FOLDS):
        trained, tested = (whole.subset(np.flatnonzero(x)) for x in (inner != fold, inner == fold))
        stop = lightgbm.early_stopping(50, verbose=False)
        boosters.append(lightgbm.train(settings, trained, 2000, [tested], callbacks=[stop]))
    return sum(x.best_score["valid_0"][settings["objective"]] for x in boosters), boosters
