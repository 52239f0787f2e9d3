"""Each step's output as rows, and back."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, NamedTuple, TypeVar, assert_never, cast

import numpy as np
from sqlalchemy import insert, select, update
from sqlalchemy.orm import Session

from pricing.estimators.arrays import Floats
from pricing.notices import Notice
from pricing.ratemaking.comparison.comparison import Comparison, Diagnostics, Recommendation
from pricing.ratemaking.comparison.gini import GiniIndex
from pricing.ratemaking.comparison.gini_matrix import GiniMatrix, LorenzCurves
from pricing.ratemaking.comparison.held_out.scoring import FoldScore, Refit
from pricing.ratemaking.earlier_releases import experience_kind
from pricing.ratemaking.models.documents import from_document, to_document
from pricing.ratemaking.models.fitted import Fitted
from pricing.ratemaking.models.summaries import ModelSummary
from pricing.ratemaking.premiums.allocation import Allocation, MethodSummary
from pricing.ratemaking.premiums.gross import GrossFormula
from pricing.ratemaking.premiums.methods import CURRENT
from pricing.ratemaking.premiums.sale import Sale
from pricing.ratemaking.premiums.table.rating_table import RatingTable
from pricing.ratemaking.steps import (
    AllocationStep,
    AnyStep,
    ComparisonStep,
    FitStep,
    FoldStep,
    Outputs,
    ReplicatesStep,
    SaleStep,
    ScoreStep,
    Step,
    TotalStep,
    job_name,
)
from pricing.ratemaking.totals.total import Total
from pricing.records import Document
from pricing.spec.tariff import CommercialSpec
from pricing.store.classes import copy_rows, save_expected_losses, save_prices
from pricing.store.covers import cover_row
from pricing.store.tables import results as tables
from pricing.store.tables.runs import JobRow, RunRow
from pricing.store.warnings import save_notices

Output = TypeVar("Output")

_EARLIER_JOB = JobRow.__table__.alias("earlier")


@dataclass(frozen=True)
class _Place:
    """Where one step of one run is kept."""

    session: Session
    run_id: int
    kind: str
    name: str
    cover: str
    notices: list[Notice] = field(default_factory=list)

    @property
    def job(self) -> dict[str, int | str]:
        return {"run_id": self.run_id, "kind": self.kind, "name": job_name(self.name, self.cover)}

    @property
    def owner(self) -> dict[str, int | str]:
        return {"run_id": self.run_id, "cover": self.cover}


class _Storage(NamedTuple):
    step: Step[Any]
    save: Callable[[_Place, Any], None]
    load: Callable[[_Place], Any]


def _stored(
    step: Step[Output], save: Callable[[_Place, Output], None], load: Callable[[_Place], Output]
) -> _Storage:
    """Has mypy check that all three agree on the type of the output."""
    return _Storage(step, save, load)


def _storage(step: AnyStep) -> _Storage:
    match step:
        case FitStep():
            return _stored(step, _save_fit, _load_fit)
        case ReplicatesStep():
            return _stored(step, _save_replicates, _load_replicates)
        case TotalStep():
            return _stored(step, _save_total, _load_total)
        case AllocationStep():
            return _stored(step, _save_allocation, _load_allocation)
        case SaleStep():
            return _stored(step, _save_sale, _load_sale)
        case FoldStep():
            return _stored(step, _save_fold, _load_fold)
        case ScoreStep():
            return _stored(step, _save_score, _load_score)
        case ComparisonStep():
            return _stored(step, _save_comparison, _load_comparison)
    assert_never(step)


def save_output(session: Session, run_id: int, step: AnyStep, output: object) -> None:
    """Write what a step found, with its warnings."""
    _storage(step).save(_Place(session, run_id, step.kind, step.name, step.cover), output)
    save_notices(session, run_id, str(step), getattr(output, "notices", []))
    session.flush()


def copy_output(
    session: Session, from_run: int, to_run: int, step: AnyStep, notices: list[Notice]
) -> None:
    """Give a run what a step found in another, with these as its warnings."""
    source = _Place(session, from_run, step.kind, step.name, step.cover, notices)
    if isinstance(step, ReplicatesStep | FoldStep | ScoreStep):
        output = select(_EARLIER_JOB.c.output).filter_by(**source.job).scalar_subquery()
        own = replace(source, run_id=to_run).job
        copying = update(JobRow).filter_by(**own).values(output=output)
        session.execute(copying, execution_options={"synchronize_session": False})
        return
    save_output(session, to_run, step, _storage(step).load(source))
    # What is read back lacks the rows for each class.
    if isinstance(step, AllocationStep):
        copy_rows(session, tables.ClassPremiumRow, source.owner | {"method": step.name}, to_run)
    elif isinstance(step, ComparisonStep):
        copy_rows(session, tables.PurePremiumRow, source.owner, to_run)


def load_outputs(
    session: Session,
    run_id: int,
    steps: Iterable[AnyStep],
    notices: Mapping[str, list[Notice]],
    into: Outputs | None = None,
) -> Outputs:
    """The outputs of steps that have succeeded. `notices` are the run's, by step."""
    outputs = into or Outputs()
    for step in steps:
        storage = _storage(step)
        own = notices.get(str(step), [])
        place = _Place(session, run_id, step.kind, step.name, step.cover, own)
        outputs[storage.step] = storage.load(place)
    return outputs


def _save_fit(place: _Place, found: Fitted[object]) -> None:
    model = {"summary": found.summary, "predictor": to_document(found.predictor)}
    place.session.add(tables.FittedModelRow(**place.owner, model=place.name, **model))


def _load_fit(place: _Place) -> Fitted[object]:
    row = place.session.get_one(tables.FittedModelRow, place.owner | {"model": place.name})
    return Fitted(from_document(row.predictor), cast(ModelSummary, row.summary), place.notices)


def _save_total(place: _Place, found: Total) -> None:
    for cover, total in {place.cover: found, **found.covers}.items():
        columns = {key: value for key, value in vars(total).items() if key != "covers"}
        place.session.add(tables.TotalRow(run_id=place.run_id, cover=cover, **columns))


def _load_total(place: _Place) -> Total:
    rows = place.session.scalars(select(tables.TotalRow).filter_by(run_id=place.run_id))
    totals: dict[str, Total] = {row.cover: _as(Total, row) for row in rows}
    return replace(totals.pop(place.cover), covers=totals)


def _save_with_job(place: _Place, document: Document) -> None:
    place.session.execute(update(JobRow).filter_by(**place.job).values(output=document))


def _load_from_job(place: _Place) -> Any:
    return place.session.scalars(select(JobRow.output).filter_by(**place.job)).one()


def _save_replicates(place: _Place, found: Floats) -> None:
    _save_with_job(place, to_document(found))


def _load_replicates(place: _Place) -> Floats:
    return np.asarray(from_document(_load_from_job(place)))


def _save_fold(place: _Place, found: Refit) -> None:
    models = {name: [to_document(x.predictor), x.summary] for name, x in found.models.items()}
    _save_with_job(place, vars(found) | {"models": models})


def _load_fold(place: _Place) -> Refit:
    document = _load_from_job(place)
    models = {
        name: Fitted(from_document(predictor), summary)
        for name, (predictor, summary) in document["models"].items()
    }
    return Refit(**document | {"models": models})


def _save_score(place: _Place, found: FoldScore) -> None:
    _save_with_job(place, asdict(found))


def _load_score(place: _Place) -> FoldScore:
    document = _load_from_job(place)
    matrix = {
        base: {challenger: GiniIndex(**gini) for challenger, gini in row.items()}
        for base, row in document["gini"].items()
    }
    costs = {key: GiniIndex(**gini) for key, gini in document["selections"].items()}
    return FoldScore(**document | {"gini": matrix, "selections": costs})


def _as(kind: Any, row: Any) -> Any:
    return kind(**{x.name: getattr(row, x.name) for x in fields(kind) if hasattr(row, x.name)})


def _save_allocation(place: _Place, found: Allocation) -> None:
    """A method's row is written once. So if it is to be sold, the row waits with the job."""
    row = {
        "parameters": found.parameters,
        "summary": found.summary,
        "tariff": {"table": asdict(found.table)} if found.table else None,
    }
    if found.succeeded and _spec(place).get("commercial") is not None:
        _save_with_job(place, row)
    else:
        _add_method_row(place, row)
    if found.prices is not None:
        save_prices(place.session, place.owner, place.name, found.prices)


def _add_method_row(place: _Place, row: Document) -> None:
    names = ("status", "parameter", "theta_bar", "achieved_level")
    queried = {key: row["summary"].get(key) for key in names}
    place.session.add(tables.MethodResultRow(**place.owner, method=place.name, **row, **queried))


def _method_row(place: _Place) -> tables.MethodResultRow | None:
    return place.session.get(tables.MethodResultRow, place.owner | {"method": place.name})


def _spec(place: _Place) -> Document:
    return cover_row(place.session, place.session.get_one(RunRow, place.run_id), place.cover).spec


def _load_allocation(place: _Place) -> Allocation:
    row = _method_row(place) or tables.MethodResultRow(**_load_from_job(place))
    tariff = row.tariff or {}
    return Allocation(
        cast(MethodSummary, row.summary),
        row.parameters,
        place.notices,
        table=RatingTable.stored(tariff["table"]) if "table" in tariff else None,
    )


def _save_sale(place: _Place, found: Sale | None) -> None:
    if found is not None:
        row = _load_from_job(replace(place, kind=AllocationStep.kind))
        tariff = (row["tariff"] or {}) | {"commercial": found.figures}
        _add_method_row(place, row | {"tariff": tariff})


def _load_sale(place: _Place) -> Sale | None:
    row, terms = _method_row(place), _spec(place).get("commercial")
    if terms is None or row is None or not (figures := (row.tariff or {}).get("commercial")):
        return None
    version = place.session.get_one(RunRow, place.run_id).package_version
    kind = experience_kind(version).rule(GrossFormula)
    formula = kind(CommercialSpec.model_validate(terms), figures["scale"])
    return Sale(formula, figures, place.notices)


def _save_comparison(place: _Place, found: Comparison) -> None:
    session, owner = place.session, place.owner
    chosen = vars(found.recommendation)
    session.add(tables.RecommendationRow(**owner, diagnostics=found.diagnostics, **chosen))
    if found.expected is not None:
        save_expected_losses(session, owner, found.expected)
    rows = [
        {
            **owner,
            "sample": sample,
            "base": base,
            "challenger": challenger,
            "gini_index": gini.index,
            "standard_error": gini.standard_error,
            "lorenz": found.lorenz[base][challenger] if sample == "in_sample" else None,
        }
        for sample, matrix in (("in_sample", found.in_sample), ("holdout", found.holdout or {}))
        for base, row in matrix.items()
        for challenger, gini in row.items()
    ]
    if rows:
        session.execute(insert(tables.GiniComparisonRow), rows)


def _load_comparison(place: _Place) -> Comparison:
    session, spec, notices = place.session, _spec(place), place.notices
    kept = session.get_one(tables.RecommendationRow, place.owner)
    chosen, diagnostics = _as(Recommendation, kept), cast(Diagnostics | None, kept.diagnostics)
    order = [*spec["pricing"]["methods"], CURRENT]
    rows = session.scalars(select(tables.GiniComparisonRow).filter_by(**place.owner))
    matrices: dict[str, GiniMatrix] = {"in_sample": {}, "holdout": {}}
    lorenz: LorenzCurves = {}
    for row in sorted(rows, key=lambda row: (order.index(row.base), order.index(row.challenger))):
        gini = GiniIndex(row.gini_index, row.standard_error)
        matrices[row.sample].setdefault(row.base, {})[row.challenger] = gini
        if row.lorenz:
            lorenz.setdefault(row.base, {})[row.challenger] = row.lorenz
    # A method with no rival has no rows. Whole policies have no indices at all.
    for sample in () if spec.get("covers") else ("in_sample", chosen.evidence):
        matrices[sample].setdefault(chosen.method, {})
    in_sample, holdout = matrices.values()
    return Comparison(in_sample, holdout or None, lorenz, chosen, notices, diagnostics)
