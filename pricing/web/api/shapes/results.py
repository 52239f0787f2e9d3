"""A run's result."""

from typing import Any, Literal

from pricing.spec.sections import Spec
from pricing.web.api.shapes.common import ABSENT, Cell, Notice, Shape
from pricing.web.api.shapes.runs import RunHeader


class Observed(Shape):
    """The portfolio as it was priced."""

    policies: int
    claimants: int
    exposure: float
    claim_total: float
    classes: int


class Total(Shape):
    """What the premiums have to add up to."""

    amount: float
    standard_error: float | None
    method: str
    level: float | None
    mean: float | None
    standard_deviation: float | None


class Model(Shape):
    """A fitted model."""

    status: str
    coefficients: dict[str, Any] = ABSENT
    standard_errors: dict[str, Any] | None = None
    terms: dict[str, dict[str, Any]] | list[str] | None = None


class Method(Shape):
    """A way to share the total among the classes."""

    status: Literal["ok", "failed"]
    reason: str | None = None
    parameter: float | None = None
    theta_bar: float | None = None
    achieved_level: float | None = None
    total: float | None = None


class GiniIndex(Shape):
    """In points."""

    index: float
    standard_error: float


class Gini(Shape):
    """By base, then challenger."""

    in_sample: dict[str, dict[str, GiniIndex]] | None
    holdout: dict[str, dict[str, GiniIndex]] | None


class Recommendation(Shape):
    """The min-max choice, and the methods that cannot be told apart from it."""

    method: str
    evidence: str
    tied: list[str]
    message: str


class RiskClass(Shape):
    """`premiums` and `loadings` are by method, for one policy-year."""

    levels: dict[str, Cell]
    policies: int
    exposure: float
    claim_probability: float | None = None
    claim_frequency: float | None = None
    pure_premium: float | None = None
    premiums: dict[str, float]
    loadings: dict[str, float]


class Calibration(Shape):
    """The fitted claims against the actual ones."""

    fitted: float
    actual: float
    ratio: float


class Commercial(Shape):
    """What one method's gross premiums collect."""

    target: float
    income: float
    scale: float
    capped_policies: int


class Jobs(Shape):
    """A run's progress."""

    succeeded: int
    total: int


class Provenance(Shape):
    """Where a run came from."""

    source: str | None
    portfolio: int | None
    content_hash: str | None
    seed: int
    package_version: str
    libraries: dict[str, str]


class RunResult(RunHeader):
    """What a run has not found yet is null or empty."""

    jobs: Jobs
    spec: Spec
    provenance: Provenance
    reconciliation: dict[str, Any] | None
    portfolio: Observed | None
    total: Total | None
    models: dict[str, Model]
    methods: dict[str, Method]
    gini: Gini
    recommended: str | None
    recommendation: Recommendation | None
    warnings: list[Notice]
    calibration: Calibration | None = None
    commercial: dict[str, Commercial] | None = None
    classes: list[RiskClass] = ABSENT
    classes_omitted: bool = False
