"""The specs that the form starts from, and what it shows of their data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pricing.notices import listed
from pricing.portfolio.guess import Guess
from pricing.records import Document
from pricing.reporting.listings.listing import Listing
from pricing.spec.data import DataSpec, FileFormat
from pricing.spec.loading import validate
from pricing.spec.sections import Spec, usable_name
from pricing.store.database import Database
from pricing.store.portfolios import find_portfolio
from pricing.store.runs import find_run
from pricing.uploads.kept_files import find_upload, remote_spec
from pricing.uploads.remote_runs import guess_uploads, spec_to_run_again

FORMAT_KEYS = ("sheet", "decimal", "delimiter", "encoding")
_OF_ONE_SOURCE = ("policies", "claims", "portfolio", "claims_sheet", "as_of", *FORMAT_KEYS)


@dataclass(frozen=True)
class Data:
    """A spec's data. Of a `stored` portfolio only the rating columns are left."""

    label: str
    guess: Guess
    stored: bool = False
    contents: dict[str, str] = field(default_factory=dict)

    @property
    def first_rows(self) -> list[Listing]:
        """The first rows of each file, to show beside the form."""
        return [
            Listing(
                f"The first {what}",
                [column.name for column in columns],
                [list(row) for row in zip(*(column.cells for column in columns), strict=True)],
                labels=len(columns),
            )
            for what, columns in self.guess.previews.items()
        ]


def file_format(data: Mapping[str, Any]) -> FileFormat:
    """How to read an upload, from the keys of [data] or the fields of a form."""
    return validate(FileFormat, {key: data.get(key) or None for key in FORMAT_KEYS}, "the form")


def proposed_spec(database: Database, given: Mapping[str, str], like: str = "") -> Document:
    """What `init` would write for the uploads in `given`; or an earlier run's spec on them."""
    data = describe_data(database, given)
    spec: Document = {"name": usable_name(data.label.split(".")[0]), **data.guess.sections()}
    if like:
        with database.reading() as session:
            earlier = without_defaults(Spec.model_validate(find_run(session, like).spec))
        kept = {k: x for k, x in earlier["data"].items() if k not in _OF_ONE_SOURCE}
        # Last year's dates would cut the new data short, and forecast a year that has passed.
        dated = {key: x for key, x in spec["data"].items() if key == "as_of"}
        earlier.get("total", {}).pop("effective", None)
        spec = earlier | {"data": (dated if "amount" in kept else spec["data"]) | kept}
    return spec | {"data": {**given, **spec["data"]}}


def spec_of_run(database: Database, reference: str) -> Document:
    """A run's spec, on data that the service may read."""
    return without_defaults(remote_spec(database, spec_to_run_again(database, reference)))


def describe_data(database: Database, data: Mapping[str, Any]) -> Data:
    """From the keys of [data]. An upload is parsed in a child, unless it lately was."""
    if "portfolio" in data:
        number = validate(DataSpec, {"portfolio": data["portfolio"]}, "data").portfolio
        with database.reading() as session:
            portfolio = find_portfolio(session, number)
            contents = {name: _contents(levels) for name, levels in portfolio.levels.items()}
        label = f"{portfolio.policies:,} policies stored from {portfolio.source}"
        return Data(label, Guess(list(contents), []), True, contents)
    with database.reading() as session:
        name = find_upload(session, data.get("policies")).name
    claims = data.get("claims") or None
    guess = guess_uploads(database, data["policies"], claims, file_format(data))
    contents = {column.name: column.summary for column in guess.previews["policies"]}
    return Data(name, guess, contents=contents)


def without_defaults(spec: Spec) -> Document:
    """A spec as someone would write it."""
    return spec.model_dump(exclude_defaults=True)


def _contents(levels: list[Any]) -> str:
    return listed([str(level) for level in levels], 4)
