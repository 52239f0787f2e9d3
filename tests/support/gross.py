"""Commercial terms and policies that land on every edge of the gross formula."""

import numpy as np

from pricing.ratemaking.premiums.gross import GrossFormula
from pricing.spec.tariff import CommercialSpec

CHOICES = {
    "fee": [0.0, 12.5],
    "claims_handling": [0.0, 0.06],
    "commission": [0.0, 0.0, 0.15],
    "profit": [0.0, 0.0, -0.02],
    "minimum": [0.0, 100.0, 151.0],
    "max_rise": [None, 0.0, 0.01, 0.1, 0.25],
    "max_fall": [None, 0.0, 0.01, 0.1],
    "renewal_ceiling": [False, True],
    "round": [0.01, 0.05, 1.0, 5.0, 250.0],
}


def random_cases(formulas, policies, kind=GrossFormula):
    """Each formula, with risk premiums and current ones. Round numbers make ties."""
    random = np.random.default_rng(7)

    def amounts():
        digits = random.choice([0.1, 0.4, 1, 100], policies)
        return np.round(random.uniform(60, 220, policies) * digits) / digits

    for _ in range(formulas):
        terms = {key: values[random.integers(len(values))] for key, values in CHOICES.items()}
        current = np.where(random.random(policies) < 0.2, np.nan, amounts())
        yield kind(CommercialSpec(**terms), float(random.choice([1, 1.037]))), amounts(), current
