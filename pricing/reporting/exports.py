"""The tables that `export` and `quote` write."""

from collections import Counter
from collections.abc import Mapping
from functools import cache, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy.orm import Session

from pricing.estimators.arrays import Floats, Ints
from pricing.governance.quoting.quotes import Quotation
from pricing.portfolio.classes import UNITS, RiskClasses, classify
from pricing.portfolio.levels import split_keys
from pricing.portfolio.snapshot import Portfolio
from pricing.ratemaking.experience.covers import shown_classes
from pricing.ratemaking.premiums.summing import cover_method
from pricing.ratemaking.premiums.tariff import cover_premium
from pricing.ratemaking.result import Result
from pricing.reporting.table_files import Cells, side_by_side
from pricing.spec.covers import WHOLE
from pricing.store.portfolios import load_keys, load_portfolio
from pricing.store.results import experience_loader, load_experience, load_findings, load_result
from pricing.store.runs import leading_methods
from pricing.store.tables.runs import RunRow
from pricing.tabular.table import flags

_PREFIXES = {"premiums": "", "loadings": "loading_", "severity_levels": "level_"}


def class_export(session: Session, run: RunRow) -> pa.Table:
    """One row a risk class. With covers, each one's classes follow under its name."""
    findings, experience = load_findings(session, run), experience_loader(session, run)
    tables = {
        name: _classes(load_result(session, run, part, experience))
        for name, part in findings.parts.items()
    }
    if not findings.covers:
        return tables[WHOLE]
    stacked = _stacked(tables)
    models = [part.spec.model for part in findings.covers.values()]
    terms = {"cover", UNITS, *(x for model in models for x in (*model.factors, *model.numeric))}
    return stacked.select(sorted(stacked.column_names, key=lambda name: name not in terms))


def _stacked(tables: Mapping[str, pa.Table]) -> pa.Table:
    """A column that a cover lacks is empty. One that some band and some do not is text."""
    fields = {(x.name, x.type) for table in tables.values() for x in table.schema}
    mixed, parts = Counter(name for name, _ in fields), []
    for name, table in tables.items():
        cells = {
            x: table[x].cast(pa.string()) if mixed[x] > 1 else table[x] for x in table.column_names
        }
        named = side_by_side(cells, {"cover": pa.repeat(name, table.num_rows)})
        parts.append(named.select(["cover", *named.column_names[:-1]]))
    return pa.concat_tables(parts, promote_options="default")


def _classes(result: Result) -> pa.Table:
    by_method = result.class_table.method_columns()
    ours = result.class_table.class_columns() | {
        prefix + method: values
        for figure, prefix in _PREFIXES.items()
        for method, values in by_method[figure].items()
    }
    return side_by_side(_levels(result.figures.classes), ours)


def policy_export(session: Session, run: RunRow) -> pa.Table:
    """One row a policy, with its premiums for one policy-year.

    `gross_premium` is that of the run's leading method; each method's is under `gross_METHOD`.
    With covers, so are `premium` and its parts `premium_NAME`.
    """
    findings, portfolio = load_findings(session, run), load_portfolio(session, run.portfolio_id)
    leading = leading_methods(session, run.id)[run.id]
    if covers := findings.covers.values():
        classes, class_index = shown_classes(
            portfolio, [(x.spec.model, x.encoding) for x in covers]
        )
    else:
        classes, class_index = classify(portfolio, findings.spec.model, findings.spec.data.units)
    keys = load_keys(session, run.portfolio_id)
    theirs = {} if keys is None else split_keys(keys, portfolio.key_names)
    if (period := portfolio.period) is not None and portfolio.period_name:
        theirs.setdefault(portfolio.period_name, pa.array(period.levels).take(period.codes))
    for name, cells in _levels(classes).items():
        theirs.setdefault(name, cells.take(class_index))
    ours: dict[str, Cells] = {"policy_number": portfolio.position}
    ours |= {"exposure": portfolio.exposure, "claim_amount": portfolio.amount}
    if portfolio.current_premium is not None:
        ours["current"] = portfolio.current_premium
    experience = cache(partial(load_experience, session, run, portfolio))
    results = {name: load_result(session, run, x, experience) for name, x in findings.parts.items()}
    if findings.covers:
        ours |= _cover_rates(portfolio, results, findings.priced, leading)
    else:
        ours |= _rates(results[WHOLE], class_index)
    if findings.spec.commercial:
        for method in findings.priced:
            steps = findings.tariff(method).gross_steps(ours[method], portfolio.current_premium)
            ours[f"gross_{method}"] = steps["gross_premium"]
        ours["gross_premium"] = ours[f"gross_{leading}"]
    if "policy_number" in theirs:
        del ours["policy_number"]
    return side_by_side(theirs, ours)


def _rates(result: Result, class_index: Ints) -> dict[str, Floats]:
    expected = result.class_table.class_columns()
    rates = {x: expected[x] for x in ("claim_frequency", "pure_premium") if x in expected}
    return {name: rate[class_index] for name, rate in (rates | result.premiums).items()}


def _cover_rates(
    portfolio: Portfolio, covers: Mapping[str, Result], methods: list[str], leading: str
) -> dict[str, Floats]:
    """Sums over the covers held, and then each cover's part of the leading method's."""
    size = len(portfolio.amount)
    found = {name: np.zeros(size) for name in ("pure_premium", *methods)}
    for name, result in covers.items():
        rows = portfolio.covers[name].rows
        _, index = classify(portfolio.of_cover(name), result.spec.model, result.spec.data.units)
        rates = _rates(result, index)
        found["pure_premium"][rows] += rates["pure_premium"]
        for method in methods:
            found[method][rows] += rates[cover_method(result.spec, method)]
        found[cover_premium(name)] = np.zeros(size)
        found[cover_premium(name)][rows] = rates[cover_method(result.spec, leading)]
    return found | {"premium": found[leading]}


def quote_export(quotation: Quotation, with_steps: bool) -> pa.Table:
    """The input rows with their premiums."""
    table = quotation.policies.validator.table
    theirs = dict(table.columns)
    for name, numbers in table.typed_numbers.items():
        if np.array_equal(np.isnan(numbers), flags(pc.equal(theirs[name], ""))):
            theirs[name] = pa.array(numbers, mask=np.isnan(numbers))
    return side_by_side(theirs, quotation.added_columns(with_steps))


def _levels(classes: RiskClasses) -> dict[str, pa.Array]:
    factors = {name: pa.array(f.levels).take(f.codes) for name, f in classes.factors.items()}
    return factors | {name: pa.array(values) for name, values in classes.numbers.items()}
