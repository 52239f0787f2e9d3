"""How two runs differ."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from pricing.ratemaking.comparison.book_figures import BookFigures
from pricing.ratemaking.comparison.impact_figures import Impact
from pricing.records import documented
from pricing.runs.comparing.pairs import Change, InputChanges
from pricing.store.run_headers import RunHeader
from pricing.web.api.shapes.rating_tables import Relativities


@documented
class FigureChanges(TypedDict):
    """How two runs price differently. For a cover that one of them lacks, its side is null."""

    total: Change
    recommended: Change
    methods: dict[str, dict[str, Change]]
    coefficients: dict[str, dict[str, Change]]
    relativities: dict[Literal["before", "after"], Relativities | None]


@documented
class CoverDifference(FigureChanges):
    """One cover in two runs."""

    portfolio: dict[str, Change]


@documented
class Difference(InputChanges, FigureChanges):
    """`impact` is by method of the later run, and on whole policies."""

    before: RunHeader
    after: RunHeader
    book: NotRequired[dict[Literal["before", "after"], BookFigures | None]]
    impact: dict[str, Impact]
    covers: NotRequired[dict[str, CoverDifference]]
