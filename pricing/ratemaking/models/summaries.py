"""What people read of a fitted model. These keys are stored, and are in the JSON result."""

from typing import Literal, TypedDict


class WaldSummary(TypedDict):
    """The test that some coefficients are all zero."""

    statistic: float
    degrees_of_freedom: int
    p_value: float


class Candidate(TypedDict, total=False):
    """A basis that was tried, or the `reason` why it could not be."""

    basis: str
    reason: str
    loss: float
    cross_validated_loss: float
    distance: float | None
    crossings: int
    converged: bool


class TailGroup(TypedDict):
    """One group's tail measure."""

    group: str
    count: int
    value: float


class Rung(TypedDict):
    """A fit in which REML saw `caution` times the dispersion. With None it has no terms."""

    caution: float | None
    weight: float


class TermSummary(TypedDict, total=False):
    """`levels` has a list for each factor; the lists after it go through their combinations.

    A relativity is to the term's mean over the exposure, with a 95% band.
    """

    kind: str
    factors: list[str]
    effective_degrees_of_freedom: float
    levels: list[list[str]]
    exposure: list[float]
    relativities: list[float]
    lower: list[float]
    upper: list[float]


class YearLevels(TypedDict):
    """Each year's own level over the years' average, in the order of the run's `periods`."""

    frequency: list[float]
    severity: list[float]


class ModelSummary(TypedDict, total=False):
    """Each model fills the keys that apply to it. A failed one has only a `reason`."""

    status: Literal["ok", "failed"]
    reason: str
    converged: bool
    coefficients: dict[str, float | list[float]]
    standard_errors: dict[str, float | list[float]]
    # By name; but in an unpenalised PER or PQR, as first released, the same as `basis_terms`
    terms: dict[str, TermSummary] | list[str]
    ladder: list[Rung]
    # By maximum likelihood
    link: str
    # Where fewer policies claim than a Poisson's would; the portfolio's mean
    claims_per_episode: float
    # The `power` and the `dispersion` of a Tweedie model
    tweedie: dict[str, float]
    family: str
    # Where claims come in bursts, the power of a row's count that its amount grows as
    count_power: float
    dispersion: float
    scale: float
    shape: float | None
    lognormal_limit: bool
    log_likelihood: float
    parameters: float
    observations: int
    aic: float
    bic: float
    # The frequency's job fits the years' levels, and the severity's the one that is priced
    year_levels: YearLevels
    forecast_level: float
    # Level by level
    levels: list[float]
    premium_error_bound: float
    # On a basis
    basis: str
    basis_terms: list[str]
    loss: float
    iterations: int
    crossings: int
    wald: dict[str, dict[str, WaldSummary]]
    candidates: list[Candidate]
    # By tail group
    estimator: str
    level: float
    groups: list[TailGroup]
