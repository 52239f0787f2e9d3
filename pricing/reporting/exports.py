"""The tables that `export` and `quote` write."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy.orm import Session

from pricing.governance.quoting.quotes import Quotation
from pricing.portfolio.classes import RiskClasses, classify
from pricing.portfolio.levels import split_keys
from pricing.reporting.table_files import side_by_side
from pricing.store.portfolios import load_keys, load_portfolio
from pricing.store.results import load_result
from pricing.store.runs import leading_methods
from pricing.store.tables.runs import RunRow
from pricing.tabular.table import flags

_PREFIXES = {"premiums": "", "loadings": "loading_", "severity_levels": "level_"}


def class_export(session: Session, run: RunRow) -> pa.Table:
    """One row a risk class."""
    result = load_result(session, run)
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
    """
    result, portfolio = load_result(session, run), load_portfolio(session, run.portfolio_id)
    classes, class_index = classify(portfolio, result.spec.model)
    keys = load_keys(session, run.portfolio_id)
    theirs = {} if keys is None else split_keys(keys, portfolio.key_names)
    if (period := portfolio.period) is not None and portfolio.period_name:
        theirs.setdefault(portfolio.period_name, pa.array(period.levels).take(period.codes))
    for name, cells in _levels(classes).items():
        theirs.setdefault(name, cells.take(class_index))
    ours: dict[str, Any] = {"policy_number": portfolio.position}
    ours |= {"exposure": portfolio.exposure, "claim_amount": portfolio.amount}
    if portfolio.current_premium is not None:
        ours["current"] = portfolio.current_premium
    expected = result.class_table.class_columns()
    rates = {x: expected[x] for x in ("claim_frequency", "pure_premium") if x in expected}
    ours |= {name: rate[class_index] for name, rate in (rates | result.premiums).items()}
    if result.spec.commercial:
        for method in result.priced:
            steps = result.tariff(method).gross_steps(ours[method], portfolio.current_premium)
            ours[f"gross_{method}"] = steps["gross_premium"]
        ours["gross_premium"] = ours[f"gross_{leading_methods(session, run.id)[run.id]}"]
    if "policy_number" in theirs:
        del ours["policy_number"]
    return side_by_side(theirs, ours)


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
    return factors | {name: pa.array(values) for name, values in classes.numeric.items()}
