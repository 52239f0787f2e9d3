"""Requests for quotes that arrive together. Pricing twenty policies takes little longer than one.

How a cell is read can depend on the others in its column, and no request may change another's
answer. So only requests whose cells leave nothing to interpret are priced together.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import islice
from typing import Any

from pricing.errors import InputError
from pricing.governance.access.roles import Actor
from pricing.governance.quoting import quotes as quoting
from pricing.governance.quoting.kept_quotes import PricedRequest, keep_quotes
from pricing.governance.review.tariffs import Publication
from pricing.ratemaking.premiums.tariff import Tariff
from pricing.spec.data import FileFormat
from pricing.store.database import Database

_FEW_POLICIES, _NO_OPTIONS = 20, FileFormat()


@dataclass(frozen=True)
class QuoteRequest:
    """A request, with the user and the tariff that were last seen. `token` is a digest."""

    actor: Actor
    token: str
    publication: Publication
    tariff: Tariff
    day: date
    policies: list[dict[str, Any]]
    steps: bool

    @cached_property
    def kind(self) -> Hashable | None:
        """Orders of one kind may be priced together. A long or unusual one has none."""
        if len(self.policies) > _FEW_POLICIES:
            return None
        forms = {_form(self.tariff, policy) for policy in self.policies}
        if len(forms) > 1 or None in forms:
            return None
        return id(self.tariff), self.steps, *forms

    def draft(self) -> PricedRequest:
        """Priced by itself."""
        found = _price(self, self.policies)
        return _draft(self, found.quotes(self.steps), found.summary["warnings"])


def fill(
    database: Database, orders: Sequence[QuoteRequest | PricedRequest]
) -> list[bytes | InputError | None]:
    """Price and keep them, and give each its answer. None is for an outdated tariff or token."""
    drafts = draft_all(orders)
    ids = iter(
        keep_quotes(database, [draft for draft in drafts if isinstance(draft, PricedRequest)])
    )

    def answer(draft: PricedRequest) -> bytes | None:
        return draft.answer(kept) if (kept := next(ids)) else None

    return [answer(draft) if isinstance(draft, PricedRequest) else draft for draft in drafts]


def draft_all(orders: Sequence[QuoteRequest | PricedRequest]) -> list[PricedRequest | InputError]:
    """What each order would get by itself. A draft stays as it is."""
    found: dict[int, PricedRequest | InputError] = {}
    kinds: dict[Hashable, dict[int, QuoteRequest]] = defaultdict(dict)
    for at, order in enumerate(orders):
        if isinstance(order, PricedRequest):
            found[at] = order
        else:
            kinds[order.kind or at][at] = order
    for alike in kinds.values():
        found |= zip(alike, _together(list(alike.values())), strict=True)
    return [found[at] for at in range(len(orders))]


def _together(orders: list[QuoteRequest]) -> list[PricedRequest | InputError]:
    """An error or a warning names rows, so then each is priced by itself."""
    if len(orders) > 1:
        with suppress(InputError):
            found = _price(orders[0], [policy for order in orders for policy in order.policies])
            if not found.summary["warnings"]:
                quotes = iter(found.quotes(orders[0].steps))
                return [_draft(x, list(islice(quotes, len(x.policies))), []) for x in orders]
    return list(map(_alone, orders))


def _alone(order: QuoteRequest) -> PricedRequest | InputError:
    try:
        return order.draft()
    except InputError as error:
        return error


def _price(order: QuoteRequest, policies: list[dict[str, Any]]) -> quoting.Quotation:
    return quoting.price(order.publication, order.tariff, order.day, policies, _NO_OPTIONS)


def _draft(
    order: QuoteRequest, quotes: list[dict[str, Any]], warnings: list[dict[str, Any]]
) -> PricedRequest:
    answer = quoting.summary(order.publication, order.day, len(quotes), warnings)
    request = {"inputs": order.policies}
    return PricedRequest.of(
        order.actor, order.day, request, answer | {"quotes": quotes}, order.token
    )


def _form(tariff: Tariff, policy: dict[str, Any]) -> tuple[type, ...] | None:
    """The types of the cells that are read, if each is a plain number or spelt as the tariff's."""
    columns = tariff.columns
    if (renewal := tariff.spec.renewal_column) and policy.get(renewal) is not None:
        columns = {renewal: None} | columns
    plain = all(_is_plain(policy.get(name), levels) for name, levels in columns.items())
    return tuple(type(policy[name]) for name in columns) if plain else None


def _is_plain(cell: Any, levels: list[str] | None) -> bool:
    if levels is not None:
        return type(cell) in (str, int) and str(cell) in levels
    if isinstance(cell, str):
        return len(cell) < 10 and cell.isascii() and cell.isdecimal()
    return type(cell) in (int, float) and abs(cell) < 1e15
