"""The frequency model straight from arrays, with no penalty."""

import numpy as np

from pricing.estimators.regression.frequency import ClaimRecord


def fit_frequency(design, class_index, exposure, claims, link="logit", policies=None):
    policies = np.ones(len(exposure)) if policies is None else policies
    return ClaimRecord(design.classes, class_index, exposure, claims, link, policies).fit(design)
