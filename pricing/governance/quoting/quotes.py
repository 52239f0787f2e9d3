"""Pricing new policies from the tariff in force. A quote is kept before it is answered."""

import hashlib
import threading
from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from datetime import date
from functools import lru_cache
from pathlib import Path

import numpy as np
import pyarrow as pa

from pricing import limits
from pricing.errors import ConflictError, InputError, NotFoundError
from pricing.estimators.arrays import Floats
from pricing.governance.access.roles import Action, Actor
from pricing.governance.quoting.answers import Premiums, PremiumTotal, QuotedFile, QuoteSummary
from pricing.governance.quoting.kept_quotes import PricedRequest, keep_quotes
from pricing.governance.review.seals import sealed_tariff
from pricing.governance.review.submissions import SubmittedTariff
from pricing.governance.review.tariffs import Publication, in_force, revocation_warnings
from pricing.notices import Notice
from pricing.portfolio.new_policies import NewPolicies
from pricing.ratemaking.premiums.tariff import Tariff
from pricing.spec.data import FileFormat
from pricing.store.database import Database
from pricing.tabular.files.sources import Source, Upload

TRIES = 5
KEEPS_CHANGING = "the tariff keeps changing; ask again"

_KEPT_BYTES = 4 * 1024**2
_GUESSED_PREMIUMS = ("extrapolated", "unknown-level")


class DoubtfulQuoteError(InputError):
    """Some premiums may not be the ones that are meant, and nobody has accepted that."""


@dataclass(frozen=True)
class Quotation:
    """`steps` has one entry a policy, and ends with the premium and any gross premium."""

    summary: QuoteSummary
    policies: NewPolicies
    steps: dict[str, Floats]
    premium_names: list[str]
    """The steps that are always shown."""
    used: Collection[str]
    """The columns that the premiums depend on."""
    id: int | None = None
    """The number under which it is kept, once it is."""

    def added_columns(self, with_steps: bool) -> dict[str, pa.Array]:
        """The premiums, and if asked the class and the steps to them."""
        shown = {name: pa.array(x, from_pandas=True) for name, x in self._shown(with_steps).items()}
        return self._classes() | shown if with_steps else shown

    def quotes(self, with_steps: bool) -> list[Premiums]:
        """The same as JSON, one object a policy."""
        columns = {name: values.tolist() for name, values in self._shown(with_steps).items()}
        if with_steps:
            columns = {name: x.to_pylist() for name, x in self.added_columns(True).items()}
        rows = (zip(columns, row, strict=True) for row in zip(*columns.values(), strict=True))
        # A cover that is not held has no steps.
        return [{name: cell for name, cell in row if cell is not None} for row in rows]

    def _shown(self, with_steps: bool) -> dict[str, Floats]:
        return {
            name: x for name, x in self.steps.items() if with_steps or name in self.premium_names
        }

    def _classes(self) -> dict[str, pa.Array]:
        found = {"risk_class": _class_names(self.policies)}
        for name, own in self.policies.covers.items():
            held = self.policies.holders[name]
            places = pa.array(np.cumsum(held) - 1, mask=~held)
            found[f"{name}.risk_class"] = _class_names(own).take(places)
        return found


def _class_names(policies: NewPolicies) -> pa.Array:
    names = [
        ", ".join(f"{name}={level}" for name, level in levels.items())
        for levels in policies.classes.labels()
    ]
    return pa.array(names).take(policies.class_index)


def tariff_in_force(database: Database, name: str, on: date) -> tuple[Publication, Tariff]:
    """The publication, and its tariff as it was approved."""
    with database.reading() as session:
        found = in_force(session, name, on)
    if found is None:
        raise NotFoundError(f"no tariff called {name} is in force on {on}")
    submitted = SubmittedTariff(**{x.name: getattr(found, x.name) for x in fields(SubmittedTariff)})
    with _loading(submitted):
        return found, _approved_tariff(database, submitted)


def quote(
    database: Database,
    actor: Actor,
    name: str,
    on: date,
    source: Source,
    options: FileFormat,
    accept_doubts: bool = True,
) -> Quotation:
    """Price every row or none. The quotation has the `id` under which it is kept.

    A caller that cannot show warnings beside the premiums turns `accept_doubts` off.
    """
    actor.require(Action.QUOTE)
    for _ in range(TRIES):
        found = price(*tariff_in_force(database, name, on), on, source, options)
        if not accept_doubts:
            _refuse_doubts(found.summary.warnings)
        if isinstance(source, list):
            priced = PricedRequest.of(actor, found.summary, source, found.used, found.quotes(False))
        else:
            priced = _priced_table(actor, found, source, options)
        if kept := keep_quotes(database, [priced], listed=not isinstance(source, list))[0]:
            return replace(found, id=kept)
    raise ConflictError(KEEPS_CHANGING)


def price(
    publication: Publication, tariff: Tariff, on: date, source: Source, options: FileFormat
) -> Quotation:
    """Premiums that nobody may see until they are kept."""
    policies = tariff.read(source, options, keep_columns=True)
    steps = tariff.price_policies(policies)
    count = len(policies.class_index)
    warnings = revocation_warnings(publication) + policies.validator.notices
    summary = QuoteSummary(tariff=publication, on=on, policies=count, warnings=warnings)
    return Quotation(summary, policies, steps, tariff.premium_names, tariff.read_columns)


def _refuse_doubts(warnings: list[Notice]) -> None:
    doubts = [x for x in warnings if x.severity == "serious" or x.code in _GUESSED_PREMIUMS]
    if doubts:
        raise DoubtfulQuoteError(" ".join(["Nothing was quoted.", *(x.message for x in doubts)]))


def _priced_table(
    actor: Actor, found: Quotation, source: Source, options: FileFormat
) -> PricedRequest:
    """What was asked and answered. Of a large table only hashes and totals are kept."""
    columns = found.policies.validator.table.columns
    small = found.summary.policies <= limits.API_QUOTES
    small = small and sum(cells.nbytes for cells in columns.values()) <= _KEPT_BYTES
    premiums = {name: found.steps[name] for name in found.premium_names}
    file = QuotedFile(
        name=found.policies.validator.table.label,
        sha256=_file_hash(source),
        format=options.model_dump(exclude_none=True),
    )
    totals = {
        name: PremiumTotal(
            sum=float(values.sum()),
            sha256=hashlib.sha256(np.ascontiguousarray(values, "<f8").data).hexdigest(),
        )
        for name, values in premiums.items()
    }
    inputs, quotes = (pa.table(columns).to_pylist(), found.quotes(False)) if small else (None, None)
    return PricedRequest.of(actor, found.summary, inputs, found.used, quotes, file=(file, totals))


def _file_hash(source: Source) -> str | None:
    """None for what cannot be read twice, such as a pipe."""
    if isinstance(source, Upload):
        return hashlib.sha256(source.content).hexdigest()
    if isinstance(source, str | Path) and Path(source).is_file():
        with Path(source).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    return None


@lru_cache(maxsize=256)
def _loading(_submitted: SubmittedTariff) -> threading.Lock:
    """Of many cold quotes on one tariff, the first loads it for all."""
    return threading.Lock()


@lru_cache(maxsize=16)
def _approved_tariff(database: Database, submitted: SubmittedTariff) -> Tariff:
    return sealed_tariff(database, submitted)
