"""What a changed spec would give, worked out without making a version."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy.orm import Session
from threadpoolctl import threadpool_limits

from pricing.errors import InputError
from pricing.estimators.arrays import Floats
from pricing.notices import Notice
from pricing.ratemaking.comparison.book import BookSummary
from pricing.ratemaking.comparison.impact import premium_impact
from pricing.ratemaking.comparison.impact_figures import Impact
from pricing.ratemaking.comparison.selection_costs import SelectionCost
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.findings import Findings
from pricing.ratemaking.plan import plan
from pricing.ratemaking.premiums.methods import TABLE
from pricing.ratemaking.premiums.sale import Commercial
from pricing.ratemaking.premiums.table.rating_table import RatingTable
from pricing.ratemaking.result import Result
from pricing.ratemaking.steps import AnyStep, Outputs, Step
from pricing.runs.creation import prepare_run
from pricing.runs.reuse import reusable_steps
from pricing.spec.sections import Spec
from pricing.store.database import Database
from pricing.store.outputs import load_outputs
from pricing.store.results import load_findings
from pricing.store.runs import find_succeeded_run
from pricing.store.warnings import load_notices


@dataclass(frozen=True)
class TableOutcome:
    """A run's rating tables and selections by cover, and what they collect from its book."""

    tables: dict[str, RatingTable]
    selections: dict[str, list[SelectionCost]]
    book: BookSummary | None
    commercial: Commercial | None
    on_current: Impact | None
    notices: list[Notice]

    @classmethod
    def of(cls, findings: Findings) -> "TableOutcome":
        """Of the method `table`, which must have premiums."""
        tables = {
            cover: table
            for cover, risk in findings.tariff(TABLE).covers.items()
            if (table := risk.allocation.table)
        }
        return cls(
            tables,
            {cover: findings.parts[cover].selections for cover in tables},
            findings.diagnostics["book"] if findings.diagnostics else None,
            findings.sales[TABLE].figures if TABLE in findings.sales else None,
            findings.current_impact(TABLE),
            [x for x in findings.notices if not x.methods or TABLE in x.methods],
        )


@dataclass(frozen=True)
class Preview:
    """A run, what its changed spec would give, and the `impact` of the one on the other."""

    before: TableOutcome
    after: TableOutcome
    impact: Impact


def preview_run(database: Database, reference: str, spec: Spec) -> Preview:
    """For a spec on the run's stored portfolio. Saving that spec gives the same figures."""
    prepared = prepare_run(database, spec)
    experience, steps = prepared.experience, plan(prepared.experience)
    with database.reading() as session:
        run = find_succeeded_run(session, reference)
        if run.portfolio_id is None or spec.data.portfolio != run.portfolio_id:
            raise InputError(f"a preview must keep the portfolio of {run.label}")
        before, outputs = load_findings(session, run), Outputs()
        reusable = reusable_steps(session, run.portfolio_id, experience, steps)
        left: list[Step[Any]] = [step for step in steps if step not in reusable]
        needed = {need for step in steps.keys() - reusable.keys() for need in steps[step]}
        _load(session, {x: row.id for x, row in reusable.items() if x in needed}, outputs)
    with threadpool_limits(1):
        for step in left:
            outputs[step] = step.run(experience, outputs)
    after = Result.of(experience, prepared.notices, outputs)
    outcomes = TableOutcome.of(before), TableOutcome.of(after)
    return Preview(*outcomes, _impact(experience, before, after))


def _load(session: Session, runs: dict[AnyStep, int], outputs: Outputs) -> None:
    """`runs` has the run that did each step."""
    for run_id in dict.fromkeys(runs.values()):
        steps = [step for step in runs if runs[step] == run_id]
        load_outputs(session, run_id, steps, load_notices(session, run_id), outputs)


def _impact(experience: Experience, before: Findings, after: Findings) -> Impact:
    """On what each policy would be charged: gross where there are commercial terms."""
    book = experience.groups.book()
    book = book.take(np.repeat(np.arange(len(book.count)), book.count.astype(np.intp)))

    def charged(findings: Findings) -> Floats:
        premiums = findings.outputs.premiums(experience, TABLE)[book.class_index]
        steps = findings.tariff(TABLE).gross_steps(premiums, book.current_premium)
        return steps.get("gross_premium", premiums)

    return premium_impact(
        experience.classes, book.class_index, book.exposure, charged(before), charged(after)
    )
