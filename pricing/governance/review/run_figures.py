"""The figures by which people tell runs apart, for many runs in a query each."""

from collections import defaultdict
from collections.abc import Mapping

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.notices import SERIOUS
from pricing.ratemaking.comparison.book_figures import book_figures
from pricing.spec.covers import WHOLE
from pricing.store.tables.results import RecommendationRow
from pricing.store.tables.runs import RunRow, WarningRow
from pricing.store.warnings import DATA


def incomes(session: Session, methods: Mapping[int, str]) -> dict[int, tuple[float, float]]:
    """By run, the income and loss ratio of its method. Version 0.1.0 kept no book."""
    row = RecommendationRow
    query = select(row.run_id, row.diagnostics["book"]).where(row.cover == WHOLE)
    if len(methods) == 1:
        query = query.where(row.run_id.in_(methods))
    found = {
        run: book_figures({"book": book, "commercial": {}, "outlook": None}, methods[run])
        for run, book in session.execute(query)
        if run in methods
    }
    return {run: (x["income"], x["loss_ratio"]) for run, x in found.items() if x}


def changes_on_current(session: Session, methods: Mapping[int, str]) -> dict[int, float]:
    """By run, its method's rate change on the current premiums, where the run itself kept that."""
    row, found = RecommendationRow, dict[int, float]()
    for method in set(methods.values()):
        change = row.diagnostics[("current_impacts", method, "change")].as_float()
        query = select(row.run_id, change).where(row.cover == WHOLE, change.is_not(None))
        found |= {run: x for run, x in session.execute(query) if methods.get(run) == method}
    return found


def serious_codes(session: Session, methods: Mapping[int, str]) -> dict[int, list[str]]:
    """By run, the kinds of serious warning that concern its method, or all if it has none yet."""
    query = select(WarningRow.run_id, WarningRow.step, WarningRow.code).distinct()
    found = defaultdict(set)
    for run, step, code in session.execute(query.where(WarningRow.code.in_(SERIOUS))).all():
        if run not in methods or _concerns(session, run, step, methods[run]):
            found[run].add(code)
    return {run: sorted(codes) for run, codes in found.items()}


def _concerns(session: Session, run: int, step: str, method: str) -> bool:
    if step == DATA:
        return True
    # A list of runs whose steps had no serious warning need not wait for NumPy.
    from pricing.ratemaking.premiums.summing import cover_method
    from pricing.ratemaking.steps import stored_step
    from pricing.spec.sections import Spec
    from pricing.store.covers import cover_row

    found = stored_step(*step.partition(" ")[::2])
    spec = Spec.model_validate(cover_row(session, session.get_one(RunRow, run), found.cover).spec)
    methods = found.methods(spec)
    return not methods or (cover_method(spec, method) if found.cover else method) in methods
