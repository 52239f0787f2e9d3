"""Requests for quotes that arrive together. Pricing twenty policies takes little longer than one.

How a cell is read can depend on the others in its column, and no request may change another's
answer. So only requests whose cells leave nothing to interpret are priced together.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import islice
from typing import Any

from pricing.errors import InputError
from pricing.governance.access.roles import Actor
from pricing.governance.quoting import quotes
from pricing.governance.quoting.answers import Premiums
from pricing.governance.quoting.kept_quotes import PricedRequest, Remembered, keep_quotes
from pricing.governance.quoting.quotes import Quotation
from pricing.governance.review.tariffs import Publication, revocation_warnings
from pricing.notices import Notice
from pricing.portfolio.renewals import no_renewal_column
from pricing.ratemaking.premiums.tariff import Tariff
from pricing.records import Document
from pricing.spec.data import FileFormat
from pricing.store.database import Database

_FEW_POLICIES, _NO_OPTIONS = 20, FileFormat()


@dataclass(frozen=True)
class QuoteRequest:
    """A request, with the user and the tariff that were last seen."""

    actor: Actor
    remembered: Remembered | None
    publication: Publication
    tariff: Tariff
    day: date
    policies: list[Document]
    steps: bool

    @cached_property
    def kind(self) -> Hashable | None:
        """Requests of one kind may be priced together. A long or unusual one has none."""
        if len(self.policies) > _FEW_POLICIES:
            return None
        forms = {_form(self.tariff, policy) for policy in self.policies}
        if len(forms) > 1 or None in forms:
            return None
        return id(self.tariff), self.publication.revocation, self.steps, self.lacking, *forms

    @cached_property
    def lacking(self) -> str | None:
        """The tariff's column of current premiums, if none of the policies has that field."""
        renewal = self.tariff.spec.renewal_column
        return None if any(renewal in policy for policy in self.policies) else renewal

    def usual_warnings(self, policies: int) -> list[Notice]:
        """What a request of its kind is warned of, whatever its policies hold."""
        lacking = (
            [no_renewal_column(self.lacking, [*range(1, policies + 1)])] if self.lacking else []
        )
        return revocation_warnings(self.publication) + lacking

    def priced(self) -> PricedRequest:
        """Price it without waiting for others of its kind."""
        found = _price(self, self.policies)
        return _answered(self, found, found.quotes(self.steps))


def answer_all(
    database: Database, requests: Sequence[QuoteRequest | PricedRequest]
) -> list[bytes | InputError | None]:
    """Price and keep them, and give each its answer. None is for an outdated tariff or token."""
    outcomes = price_all(requests)
    ids = iter(
        keep_quotes(database, [each for each in outcomes if isinstance(each, PricedRequest)])
    )

    def answer(priced: PricedRequest) -> bytes | None:
        return priced.answer(kept) if (kept := next(ids)) else None

    return [answer(each) if isinstance(each, PricedRequest) else each for each in outcomes]


def price_all(requests: Sequence[QuoteRequest | PricedRequest]) -> list[PricedRequest | InputError]:
    """What each request would get by itself. One that is priced stays as it is."""
    found: dict[int, PricedRequest | InputError] = {}
    kinds: dict[Hashable, dict[int, QuoteRequest]] = defaultdict(dict)
    for at, request in enumerate(requests):
        if isinstance(request, PricedRequest):
            found[at] = request
        else:
            kinds[request.kind or at][at] = request
    for alike in kinds.values():
        found |= zip(alike, _together(list(alike.values())), strict=True)
    return [found[at] for at in range(len(requests))]


def _together(requests: list[QuoteRequest]) -> list[PricedRequest | InputError]:
    """An error or an unusual warning names rows, so then each is priced by itself."""
    if len(requests) > 1:
        with suppress(InputError):
            found = _price(
                requests[0], [policy for request in requests for policy in request.policies]
            )
            if found.summary.warnings == requests[0].usual_warnings(found.summary.policies):
                premiums = iter(found.quotes(requests[0].steps))
                return [_part(x, found, list(islice(premiums, len(x.policies)))) for x in requests]
    return list(map(_alone, requests))


def _alone(request: QuoteRequest) -> PricedRequest | InputError:
    try:
        return request.priced()
    except InputError as error:
        return error


def _price(request: QuoteRequest, policies: list[Document]) -> Quotation:
    return quotes.price(request.publication, request.tariff, request.day, policies, _NO_OPTIONS)


def _part(request: QuoteRequest, found: Quotation, premiums: list[Premiums]) -> PricedRequest:
    summary = replace(found.summary, warnings=request.usual_warnings(len(premiums)))
    return _answered(request, replace(found, summary=summary), premiums)


def _answered(request: QuoteRequest, found: Quotation, premiums: list[Premiums]) -> PricedRequest:
    """`found` may hold the policies of other requests too."""
    summary = replace(
        found.summary, tariff=request.publication, on=request.day, policies=len(premiums)
    )
    return PricedRequest.of(
        request.actor, summary, request.policies, found.used, premiums, request.remembered
    )


def _form(tariff: Tariff, policy: Document) -> tuple[tuple[str, type], ...] | None:
    """The types of the cells that are read, if each is a plain number or spelt as the tariff's."""
    columns = tariff.columns
    renewals = (x for x in tariff.renewal_columns.values() if policy.get(x) is not None)
    columns = dict.fromkeys(renewals) | columns
    plain = all(_is_plain(policy.get(name), levels) for name, levels in columns.items())
    return tuple((name, type(policy[name])) for name in columns) if plain else None


def _is_plain(cell: Any, levels: list[str] | None) -> bool:
    if levels is not None:
        return type(cell) in (str, int) and str(cell) in levels
    if isinstance(cell, str):
        return len(cell) < 10 and cell.isascii() and cell.isdecimal()
    return type(cell) in (int, float) and abs(cell) < 1e15
