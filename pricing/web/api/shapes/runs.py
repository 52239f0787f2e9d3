"""The outcome of verifying a run."""

from dataclasses import dataclass

from pricing.store.run_headers import RunHeader


@dataclass(frozen=True, kw_only=True)
class Verification(RunHeader):
    """Whether computing the run again gave the same figures."""

    verified: bool
    differences: list[str]
    difference_count: int
    checked: list[str]
    not_checked: list[str]
    made_by_version: str
    verified_by_version: str
