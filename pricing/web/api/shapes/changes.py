"""How two runs differ."""

from typing import Literal

from pricing.ratemaking.comparison.impact_figures import Impact
from pricing.records import documented
from pricing.runs.pairs import Change, InputChanges
from pricing.store.run_headers import RunHeader
from pricing.web.api.shapes.rating_tables import RatingTable


@documented
class Difference(InputChanges):
    """`impact` is by method of the later run."""

    before: RunHeader
    after: RunHeader
    total: Change
    recommended: Change
    methods: dict[str, dict[str, Change]]
    coefficients: dict[str, dict[str, Change]]
    relativities: dict[Literal["before", "after"], RatingTable | None]
    impact: dict[str, Impact]
