"""Uploads, portfolios and runs."""

from datetime import datetime
from typing import Any, Literal

from pricing.web.api.shapes.common import Notice, Shape

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
ReviewState = Literal["submitted", "approved", "rejected", "withdrawn"]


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


class Verification(RunHeader):
    """Whether computing the run again gave the same figures."""

    verified: bool
    differences: list[str]
    difference_count: int
    checked: list[str]
    not_checked: list[str]
    made_by_version: str
    verified_by_version: str
