"""A run on a stored portfolio takes over how that was read, since its quotes are read alike."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.errors import InputError, suggestion
from pricing.notices import Notice
from pricing.spec.covers import COVER_KEYS, CoverSpec
from pricing.spec.data import SAVING_KEYS, Reading
from pricing.spec.sections import Spec
from pricing.store.tables.portfolios import PortfolioRow
from pricing.store.tables.runs import RunRow

_UNNAMED_PREMIUM = "current_premium"


def with_stored_reading(
    session: Session, spec: Spec, stored: PortfolioRow
) -> tuple[Spec, list[Notice]]:
    """The spec may repeat the portfolio's keys, and may say what quotes call a current premium."""
    if spec.data.current_premium and not stored.has_current_premium:
        raise InputError(f"data.current_premium: portfolio {stored.id} was stored without any")
    given = {key: x for key, x in spec.data.reading if x != Reading.model_fields[key].default}
    known = _readings(session, stored)
    # With nothing on record, only the spec can tell the markers.
    free = {*SAVING_KEYS, "current_premium", *["missing"] * (not known)}
    reading = min(known or [Reading()], key=lambda x: len(_conflicts(x, given, free)))
    for key in _conflicts(reading, given, free):
        raise InputError(
            f"data.{key} has no effect on a stored portfolio, and portfolio {stored.id} was read "
            "otherwise; leave it out, or read the files again"
        )
    spec = _with_stored_covers(spec.with_data(**dict(reading) | given), stored)
    if known or spec.data.current_premium or not (stored.has_current_premium and spec.commercial):
        return spec, []
    return _with_guessed_premium(session, spec, stored)


def _with_stored_covers(spec: Spec, stored: PortfolioRow) -> Spec:
    """The portfolio's covers are the run's, whether or not the spec lists them."""
    kept, covers = {entry["name"]: entry for entry in stored.covers or []}, {}
    for name in (spec.covers or {}).keys() - kept.keys():
        hint = suggestion(name, kept) if kept else "Read the files again."
        raise InputError(f"covers.{name}: portfolio {stored.id} has no such cover. {hint}")
    for name, entry in kept.items():
        cover, reading = (spec.covers or {}).get(name, CoverSpec()), Reading(**entry["reading"])
        keys = Reading.model_fields.keys() & set(COVER_KEYS["data"] or ())
        given = Reading(**{key: x for key, x in cover.data.items() if key in keys})
        wrong = [
            f"data.{x}"
            for x in keys & cover.data.keys()
            if getattr(given, x) != getattr(reading, x)
        ]
        for key in wrong + ["held"] * (cover.held not in (None, entry["held"])):
            raise InputError(
                f"covers.{name}.{key} has no effect on a stored portfolio, and portfolio "
                f"{stored.id} was read otherwise; leave it out, or read the files again"
            )
        # A cover inherits the other keys, but never the whole policy's current premium.
        own = {x for x in keys if getattr(reading, x) != getattr(spec.data, x)}
        own = own | {"current_premium"} if reading.current_premium else own - {"current_premium"}
        data = cover.data | reading.model_dump(include=own)
        covers[name] = cover.model_copy(update={"held": entry["held"], "data": data})
    return spec.model_copy(update={"covers": covers or None})


def _conflicts(reading: Reading, given: dict[str, object], free: set[str]) -> list[str]:
    return [key for key, x in given.items() if key not in free and x != getattr(reading, key)]


def _readings(session: Session, stored: PortfolioRow) -> list[Reading]:
    """Before 0.3 only a run that read the files recorded how. The latest comes first."""
    if stored.reading is not None:
        return [Reading.model_validate(stored.reading)]
    return [spec.data.reading for spec in _specs(session, stored) if spec.data.amount]


def _specs(session: Session, stored: PortfolioRow) -> list[Spec]:
    earlier = select(RunRow.spec).filter_by(portfolio_id=stored.id).order_by(RunRow.id.desc())
    return [Spec.model_validate(document) for document in session.scalars(earlier)]


def _with_guessed_premium(
    session: Session, spec: Spec, stored: PortfolioRow
) -> tuple[Spec, list[Notice]]:
    names = (earlier.data.current_premium for earlier in _specs(session, stored))
    if name := next((x for x in names if x and x != _UNNAMED_PREMIUM), None):
        return spec.with_data(current_premium=name), []
    spec = spec.with_data(current_premium=_UNNAMED_PREMIUM)
    message = (
        f"Portfolio {stored.id} was imported before version 0.3, which did not keep the name of "
        f"its current premiums. Quotes cap only a column called '{_UNNAMED_PREMIUM}'. Set "
        "data.current_premium to the name in your files, or import them again."
    )
    return spec, [Notice("uncapped-renewals", message)] if spec.renewal_column else []
