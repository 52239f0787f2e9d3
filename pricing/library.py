"""Pricing and tail measures on a DataFrame, with no database."""

import io
from collections.abc import Mapping, Sequence
from datetime import date
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pricing.errors import InputError
from pricing.portfolio.losses import read_losses
from pricing.portfolio.reading import read_portfolio
from pricing.ratemaking import result
from pricing.ratemaking.comparison.leading import leading_method
from pricing.ratemaking.experience.whole import with_previous
from pricing.ratemaking.plan import build_experience, check
from pricing.ratemaking.premiums.methods import resolve_methods
from pricing.ratemaking.previous.attaching import Tables, previous_tables
from pricing.ratemaking.previous.files import read_previous_tables
from pricing.records import Document, as_document
from pricing.spec.data import FileFormat, Reading
from pricing.spec.loading import validate
from pricing.spec.sections import Spec
from pricing.spec.tariff import names_a_file

if TYPE_CHECKING:
    import pandas as pd

    from pricing.reporting.drawing import Chart

Section = Mapping[str, Any] | None


class Result(result.Result):
    """What `price` found. A notebook shows its summary."""

    def rating_table(self) -> Document:
        """The table as `pricing table --json` gives it. It needs `price(table=...)`."""
        from pricing.reporting.notebook import rate_card

        return rate_card(self).document()

    def write_rating_table(self, path: str | PathLike[str]) -> None:
        """Write the rating table to a file.

        Args:
            path: Its ending chooses the format: .xlsx, .csv, .json or .sql.
        """
        from pricing.reporting.notebook import rate_card
        from pricing.reporting.rate_card.files import card_writer

        content = io.BytesIO()
        card_writer(str(path))(rate_card(self), content)
        Path(path).write_bytes(content.getvalue())

    def charts(self, method: str | None = None) -> "dict[str, Chart]":
        """The paper's charts by title.

        A notebook shows a chart, or all of them. A chart's `svg` is its image.

        Args:
            method: Whose premiums are drawn; by default `table`, or else the recommended one.
        """
        from pricing.reporting.notebook import charts

        return charts(self, method)

    def monitor(
        self,
        policies: "pd.DataFrame",
        claims: "pd.DataFrame | None" = None,
        *,
        as_of: date | str | None = None,
        method: str | None = None,
    ) -> Document:
        """Set later claims beside what this result expected, as `pricing monitor --json` does.

        Args:
            policies: Later rows, with the columns of those that were priced.
            claims: Their claims, if those are in a table of their own.
            as_of: The day of the extract, as a date or as YYYY-MM-DD.
            method: Whose premiums to use: by default `table`, or else the recommended one.
        """
        from pricing.monitoring.comparing import Watched, compare_extract
        from pricing.monitoring.extract import ExtractFiles

        day = validate(Reading, {"as_of": as_of}, "monitor()").as_of
        method = method or leading_method(self.priced, self.recommended or self.priced[0])
        watched = Watched(self, method, "the tariff")
        return dict(as_document(compare_extract([watched], ExtractFiles(policies, claims, day))))

    def _repr_html_(self) -> str:
        from pricing.reporting.notebook import summary_html

        return summary_html(self)

    def __repr__(self) -> str:
        return (
            f"<Result: {self.portfolio['policies']:,} policies, total {self.total:,.2f}, "
            f"recommended {self.recommended}, warnings {len(self.notices)}>"
        )


def price(
    policies: "pd.DataFrame",
    *,
    amount: str | Sequence[str] | None = None,
    factors: Sequence[str] | None = None,
    exposure: str | None = None,
    claims: "pd.DataFrame | None" = None,
    data: Section = None,
    model: Section = None,
    total: Section = None,
    pricing: Section = None,
    tail: Section = None,
    compare: Section = None,
    table: Section = None,
    commercial: Section = None,
    covers: Mapping[str, Mapping[str, Any]] | None = None,
) -> Result:
    """Price a portfolio in this process, and store nothing.

    `data` to `commercial` take the keys of the spec's sections; `{}` gives a section's defaults.

    Args:
        policies: One row for each policy, or for each policy and period.
        amount: The column of claim amounts, or several to add up. It may be left to `covers`.
        factors: The columns to rate on. They too may be left to `covers`.
        exposure: The column of years on cover. Without it, or dates, a row counts as one year.
        claims: The claims, if `policies` does not hold them. `data["key"]` joins the two.
        data: How the columns are read, filtered, capped and trended.
        model: The terms, their penalties and the model of frequency.
        total: How much the risk premiums have to collect.
        pricing: The methods that share that total among the risks.
        tail: How the methods that rest on large claims estimate them.
        compare: How the methods are tested on policies that were held out.
        table: Asks for a rating table, as the method "table".
        commercial: Asks for gross premiums, with these costs and limits.
        covers: Each cover's keys, by its name.

    Raises:
        InputError: The data or an argument is wrong.
        FitError: The GLM cannot be fitted, or no method can be balanced.
    """
    columns = _given("amount", amount) | _given("exposure", exposure or None)
    document = {
        "name": "library",
        "data": {**(data or {}), **columns},
        "model": {**(model or {}), **_given("factors", factors)},
        "total": dict(total or {}),
        "pricing": dict(pricing or {}),
        "tail": dict(tail or {}),
        "compare": dict(compare or {}),
        "table": None if table is None else dict(table),
        "commercial": None if commercial is None else dict(commercial),
        "covers": covers and {name: dict(keys) for name, keys in covers.items()},
    }
    spec = resolve_methods(validate(Spec, document, "price()"))
    read = read_portfolio(spec, policies, claims)
    experience = build_experience(read.portfolio, spec, read.source_rows)
    experience = with_previous(experience, previous_tables(spec, _previous_in_a_file))
    return Result.of(experience, read.notices + check(experience))


def _given(key: str, names: str | Sequence[str] | None) -> dict[str, str | list[str]]:
    return {} if names is None else {key: names if isinstance(names, str) else [*names]}


def _previous_in_a_file(source: str) -> Tables:
    if not names_a_file(source):
        raise InputError(
            f"price() has no stored runs, so '{source}' must be a .csv, .json or .xlsx file. "
            "`pricing table` and Result.write_rating_table write one"
        )
    return read_previous_tables(source)


def tail_measures(
    losses: "pd.DataFrame",
    *,
    amount: str,
    by: str | None = None,
    levels: Sequence[float] = (0.995,),
    gammas: Sequence[float] = (0.8,),
    replicates: int = 200,
    seed: int = 0,
) -> Document:
    """The tail measures of the positive amounts, as `pricing tail --json` gives them.

    Args:
        losses: One row for each loss.
        amount: The column of their amounts.
        by: A column whose groups are each measured by themselves.
        levels: The probabilities at which to measure, such as 0.995.
        gammas: For each CTE-minimising premium, the weight of underpricing against overpricing.
        replicates: How many resamples give the spread of each VaR.
        seed: Seeds those resamples.
    """
    from pricing.ratemaking.tail_analysis import TailSample, check_tail_options, tail_document

    check_tail_options(levels, gammas, replicates)
    groups, notices = read_losses(losses, amount, by, FileFormat())
    samples = [TailSample(group, values) for group, values in groups.items()]
    return tail_document(samples, levels, gammas, replicates, seed, notices)
