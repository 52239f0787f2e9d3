"""Fitted models, and how well they fit."""

from typing import Literal

from pricing.records import Document
from pricing.web.api.shapes.common import ABSENT, GiniIndex, Shape


class Term(Shape):
    """`levels` has a list for each factor; the lists after it go through their combinations.

    A relativity is to the term's mean over the exposure, with a 95% band.
    """

    kind: str
    factors: list[str]
    effective_degrees_of_freedom: float
    levels: list[list[str]] = ABSENT
    exposure: list[float] = ABSENT
    relativities: list[float | None] = ABSENT
    lower: list[float | None] = ABSENT
    upper: list[float | None] = ABSENT


class Rung(Shape):
    """A fit that took the noise for `caution` times its estimate. With null it has no terms."""

    caution: float | None
    weight: float


class WaldTest(Shape):
    """That some coefficients are all zero."""

    statistic: float | None
    degrees_of_freedom: int
    p_value: float | None


class Model(Shape):
    """Each model has the fields that apply to it. A failed one has only a `reason`.

    In an unpenalised PER or PQR, `terms` is the same as `basis_terms`.
    """

    status: Literal["ok", "failed"]
    reason: str = ABSENT
    converged: bool = ABSENT
    coefficients: dict[str, float | list[float | None] | None] = ABSENT
    standard_errors: dict[str, float | list[float | None] | None] | None = None
    terms: dict[str, Term] | list[str] = ABSENT
    ladder: list[Rung] = ABSENT
    link: str = ABSENT
    claims_per_episode: float = ABSENT
    family: str = ABSENT
    count_power: float = ABSENT
    dispersion: float | None = None
    scale: float = ABSENT
    shape: float | None = None
    lognormal_limit: bool = ABSENT
    log_likelihood: float | None = None
    parameters: float = ABSENT
    observations: int = ABSENT
    aic: float | None = None
    bic: float | None = None
    tweedie: dict[str, float] = ABSENT
    year_levels: dict[str, list[float]] = ABSENT
    forecast_level: float = ABSENT
    levels: list[float] = ABSENT
    premium_error_bound: float | None = None
    basis: str = ABSENT
    basis_terms: list[str] = ABSENT
    loss: float = ABSENT
    iterations: int = ABSENT
    crossings: int = ABSENT
    wald: dict[str, dict[str, WaldTest]] = ABSENT
    candidates: list[Document] = ABSENT
    estimator: str = ABSENT
    level: float = ABSENT
    groups: list[Document] = ABSENT


class Likelihood(Shape):
    """Of both parts of the GLM together."""

    log_likelihood: float | None
    aic: float | None
    bic: float | None


class Calibration(Shape):
    """The fitted claims against those that the models saw."""

    fitted: float
    actual: float
    ratio: float


class Deviance(Shape):
    """`flat` is that of one rate for everyone. Less is better."""

    model: float | None
    flat: float | None


class Lift(Shape):
    """Sums in each bin. `premiums` is by method."""

    exposure: list[float]
    claims: list[float]
    premiums: dict[str, list[float]]


class LatestYear(Shape):
    """The latest year, priced by models of the years before it. `gini` is by base, then rival."""

    year: str
    gini: dict[str, dict[str, GiniIndex]]
    against_flat: dict[str, GiniIndex]
    over_flat: dict[str, GiniIndex]


class Capped(Shape):
    """The indices with a flat premium again, on the amounts after data.cap."""

    against_flat: dict[str, GiniIndex]
    over_flat: dict[str, GiniIndex]


class HeldOut(Shape):
    """Sums and means over the test folds. A lift is sorted by a method's premium, or by "a/b".

    `against_flat` is a flat premium's index against each method, and `over_flat` the reverse.
    """

    deviance: dict[str, Deviance]
    lift: dict[str, Lift]
    against_flat: dict[str, GiniIndex] = ABSENT
    over_flat: dict[str, GiniIndex] = ABSENT
    capped: Capped = ABSENT
    by_customer: bool = ABSENT
    latest_year: LatestYear | None = None
