"""A run's result."""

from typing import Literal

from pricing.notices import Notice
from pricing.ratemaking.comparison.selection_costs import SelectionCost
from pricing.ratemaking.comparison.years.bridge import BridgeStep
from pricing.ratemaking.comparison.years.periods import PeriodFigures, Trend
from pricing.ratemaking.years.triangle import Triangle
from pricing.records import Document
from pricing.spec.sections import Spec
from pricing.store.run_headers import RunHeader
from pricing.web.api.shapes.common import ABSENT, Cell, GiniIndex, Shape
from pricing.web.api.shapes.models import Calibration, HeldOut, Likelihood, Model
from pricing.web.api.shapes.years import Outlook


class Observed(Shape):
    """The portfolio as it was priced."""

    policies: int
    claimants: int
    exposure: float
    claim_total: float
    classes: int


class Total(Shape):
    """What the premiums have to add up to. A cover's is its mean and its `margin_share`."""

    amount: float
    standard_error: float | None
    method: str
    basis: str
    level: float | None
    mean: float | None
    standard_deviation: float | None
    margin_share: float = ABSENT


class Method(Shape):
    """A way to share the total. `table` has a `base` rate, and `gaps` to its `source`.

    For whole policies, `covers` names the method that prices each cover.
    """

    status: Literal["ok", "failed"]
    reason: str | None = None
    parameter: float | None = None
    theta_bar: float | None = None
    achieved_level: float | None = None
    total: float | None = None
    solved: bool = ABSENT
    excess: float = ABSENT
    lowest_premium: float = ABSENT
    highest_premium: float = ABSENT
    below_pure_premium: int = ABSENT
    concentration_index: float = ABSENT
    parts: dict[str, float] = ABSENT
    source: str = ABSENT
    base: float = ABSENT
    gaps: dict[str, float] = ABSENT
    covers: dict[str, str] = ABSENT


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
    claimants: int
    claim_total: float
    claim_probability: float | None = None
    claim_frequency: float | None = None
    pure_premium: float | None = None
    premiums: dict[str, float]
    loadings: dict[str, float]
    severity_levels: dict[str, float | None]
    expectile_levels: dict[str, float | None]
    gain_loss_ratios: dict[str, float | None]


class Book(Shape):
    """The latest period's policies, or all. `income` is by method, and gross where it can be."""

    policies: int
    exposure: float
    expected_claims: float
    recoveries: float = ABSENT
    current_income: float | None
    income: dict[str, float]


class Commercial(Shape):
    """What one method's gross premiums collect."""

    target: float
    income: float
    scale: float
    capped_policies: int
    renewals_above_new_business: int = ABSENT


class Jobs(Shape):
    """A run's progress."""

    succeeded: int
    total: int


class Provenance(Shape):
    """Where a run came from. `reused_jobs` counts those taken over, by the earlier run."""

    source: str | None
    portfolio: int | None
    content_hash: str | None
    seed: int
    package_version: str
    libraries: dict[str, str]
    reused_jobs: dict[str, int]


class Findings(Shape):
    """What is found both for whole policies and for each cover."""

    spec: Spec
    portfolio: Observed | None
    total: Total | None
    models: dict[str, Model]
    methods: dict[str, Method]
    gini: Gini
    recommended: str | None
    recommendation: Recommendation | None
    warnings: list[Notice]
    likelihood: Likelihood | None
    calibration: Calibration | None
    held_out: HeldOut | None
    selections: list[SelectionCost]
    commercial: dict[str, Commercial]
    book: Book | None
    periods: list[PeriodFigures]
    trends: dict[str, Trend]
    triangle: Triangle | None
    outlook: Outlook | None
    bridge: list[BridgeStep] | None
    classes: list[RiskClass] = ABSENT
    classes_omitted: bool


class CoverResult(Findings):
    """One cover, on the policies that hold it. It is `flat` if it has too few claims to model."""

    flat: bool


class RunResult(Findings, RunHeader):  # type: ignore[misc]
    """What a run has not found yet is null or empty. So are `classes` that are omitted.

    With `covers`, each has its own models, indices and classes, and the run has their sums.
    """

    jobs: Jobs
    provenance: Provenance
    reconciliation: Document | None
    covers: dict[str, CoverResult] = ABSENT
