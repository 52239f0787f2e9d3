"""The shapes of the API's answers, for /openapi.json.

They only describe. No answer passes through them, so they can neither drop nor alter a field.
"""

from datetime import date, datetime
from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict

from pricing.spec.sections import Spec

T = TypeVar("T")

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
ReviewState = Literal["submitted", "approved", "rejected", "withdrawn"]
Role = Literal["viewer", "analyst", "reviewer", "admin"]
Cell = str | bool | int | float | None


class Shape(BaseModel):
    """Later releases add fields."""

    model_config = ConfigDict(extra="allow")


class Error(Shape):
    """Why a request was refused."""

    detail: str


class Health(Shape):
    """All is well."""

    status: str


class Page(Shape, Generic[T]):
    """Part of a list. `next_offset` is null on the last page."""

    items: list[T]
    next_offset: int | None


class Notice(Shape):
    """A warning, with how many things it concerns, their claim amount and example rows."""

    code: str
    severity: Literal["serious", "notice"]
    message: str
    count: int | None
    amount: float | None
    rows: list[int]


class Change(Shape):
    """A value in the earlier run and in the later one."""

    before: Any
    after: Any


class StoredUpload(Shape):
    """A spec refers to it by its `source`."""

    upload: int
    source: str
    name: str
    size: int


class _Portfolio(Shape):
    portfolio: int
    source: str
    policies: int
    content_hash: str


class StoredPortfolio(_Portfolio):
    """A spec refers to it as `data.portfolio`."""

    columns: list[str]
    created_at: datetime


class ImportedPortfolio(_Portfolio):
    """It is not `new` if the same content was stored already."""

    new: bool
    claimants: int
    exposure: float
    claim_total: float
    reconciliation: dict[str, Any]
    warnings: list[Notice]


class RunHeader(Shape):
    """What identifies a run."""

    run: int
    name: str
    version: int
    status: Status
    error: str | None
    author: str | None
    created_at: datetime
    finished_at: datetime | None


class Followed(Shape):
    """The tariff that a rate change is measured from."""

    run: int
    version: int
    method: str


class ListedRun(RunHeader):
    """`gini` is the method's worst held-out index. `rate_change` is a fraction."""

    state: Status | ReviewState | Literal["in force", "scheduled", "superseded"]
    total: float | None
    recommended: str | None
    method: str | None
    follows: Followed | None
    rate_change: float | None
    pending: bool
    gini: float | None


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
    coefficients: dict[str, Any] = {}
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
    classes: list[RiskClass] = []
    classes_omitted: bool = False


class Verification(RunHeader):
    """Whether computing the run again gave the same figures."""

    verified: bool
    differences: list[str]
    difference_count: int


class Impact(Shape):
    """Changes are fractions. If no policy could be compared, `reason` says why."""

    method: str
    against: str
    policies: int
    unpriced_policies: int = 0
    reason: str | None = None
    change: float | None = None
    total_before: float | None = None
    total_after: float | None = None
    percentiles: dict[str, float] = {}
    share_moving_more_than: dict[str, float] = {}


class Changes(Shape):
    """The spec keys that differ, and the data of both runs."""

    spec: dict[str, Change]
    same_portfolio: bool
    portfolio: dict[str, Change]


class Difference(Changes):
    """`impact` is by method of the later run."""

    before: RunHeader
    after: RunHeader
    total: Change
    recommended: Change
    impact: dict[str, Impact]


class GivenApproval(Shape):
    """`acknowledged` has codes of serious warnings."""

    by: str
    at: datetime
    acknowledged: list[str]


class _Bound(Shape):
    submission: int
    run: int
    name: str
    version: int
    method: str
    tariff_hash: str
    author: str | None
    submitted_by: str | None


class SubmittedRun(_Bound):
    """It stays `submitted` until it has all the approvals that it needs."""

    state: ReviewState
    submitted_at: datetime
    approvals: list[GivenApproval]
    approvals_needed: int
    decided_by: str | None
    decided_at: datetime | None
    reason: str | None
    withdrawn_by: str | None
    withdrawn_at: datetime | None


class Remark(Shape):
    """A comment on a run."""

    author: str | None
    text: str
    at: datetime


class Policy(Shape):
    """How many `approvals` a tariff needs, and how many users could give one."""

    approvals: int
    approvers: int
    set_by: str | None
    set_at: datetime | None


class Tariff(_Bound):
    """A publication. It holds from `effective` until the day before `replaced_on`."""

    publication: int
    state: Literal["scheduled", "in force", "superseded", "replaced", "cancelled"]
    in_force: bool
    effective: date
    replaced_on: date | None
    approvers: list[str]
    approved_by: str
    approved_at: datetime
    published_by: str
    published_at: datetime
    retracted_by: str | None
    retracted_at: datetime | None
    reason: str | None


class Published(Tariff):
    """A new publication."""

    replaces: Tariff | None
    warnings: list[Notice]


class Briefing(Shape):
    """A run against the tariff that it `follows`; if that is still to come, against today's too."""

    run: int
    method: str
    effective: date | None
    follows: Tariff | None
    impact: Impact | None
    in_force_today: Tariff | None
    impact_today: Impact | None
    pending: bool
    changes: Changes | None
    warnings: list[Notice]
    serious_warnings: list[Notice]


class Preview(Briefing):
    """What publishing would do."""

    replaces: Tariff | None


class Review(Shape):
    """Submissions are newest first. A run that has not succeeded has no `briefing`."""

    state: ReviewState | None
    submissions: list[SubmittedRun]
    comments: list[Remark]
    briefing: Briefing | None


class Premium(Shape):
    """For one policy-year. With `steps`, the figures that lead to it come too."""

    premium: float
    gross_premium: float | None = None


class _Quote(Shape):
    id: int
    tariff: Tariff
    on: date
    policies: int
    warnings: list[Notice]


class Quote(_Quote):
    """One premium for each policy, in order."""

    quotes: list[Premium]


class QuotedFile(Shape):
    """The file that was priced, and the options that it was read with."""

    name: str
    sha256: str | None
    format: dict[str, Any]


class KeptQuote(_Quote):
    """As it was answered. Of a large file, only the hash and the premiums' `totals` are kept."""

    quoted_at: datetime
    quoted_by: str | None
    inputs: list[dict[str, Any]] | None
    quotes: list[Premium] | None
    file: QuotedFile | None = None
    totals: dict[str, dict[str, Any]] | None = None


class Firing(RunHeader):
    """A due time, and its run."""

    due_at: datetime


class StoredSchedule(Shape):
    """`problem` says why its next firing would fail."""

    schedule: int
    name: str
    cron: str
    timezone: str
    owner: str | None
    owner_disabled: bool
    problem: str | None
    next_due_at: datetime | None
    firings: list[Firing]


class AuditEntry(Shape):
    """Its hash covers the entry before it."""

    sequence: int
    at: str
    actor: str | None
    action: str
    subject: str
    details: dict[str, Any]
    previous_hash: str
    hash: str


class AuditCheck(Shape):
    """`head` is the hash of the last entry."""

    verified: bool
    entries: int
    quotes: int
    head: str
    problems: list[str]


class Caller(Shape):
    """Whose token it is."""

    name: str
    role: Role


class User(Caller):
    """A user."""

    disabled: bool
    has_password: bool
    created_at: datetime


class UserWithToken(User):
    """The token is shown only here."""

    token: str | None
