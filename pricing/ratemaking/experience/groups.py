"""Policies, grouped where they are alike."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from scipy import sparse

from pricing.estimators.arrays import Flags, Floats, Ints
from pricing.portfolio.book import Book
from pricing.portfolio.customers import NO_CUSTOMER
from pricing.portfolio.levels import combinations
from pricing.spec.sections import TotalSpec


@dataclass(frozen=True)
class PolicyGroups:
    """Policies in an order that the file's order cannot change.

    A policy with an amount is a group of its own. The others are grouped where they are alike.
    `claims` counts a group's claims, where the source tells them. `in_force` marks the book, where
    there are periods, and `earned_share` is the book's where it is only partly there.
    `customers` counts each customer's rows in each group, where some rows share a customer.
    `under_cap` is the share of each amount that the cap leaves, where it is for each claim.
    `year` numbers each group's year from 0, where there are periods. `policy` is the
    portfolio's row of one of its policies.
    """

    class_index: Ints
    exposure: Floats
    amount: Floats
    count: Floats
    current_premium: Floats | None = None
    claims: Floats | None = None
    in_force: Flags | None = None
    customers: sparse.csr_array | None = None
    earned_share: Floats | None = None
    under_cap: Floats | None = None
    year: Ints | None = None
    policy: Ints | None = None

    def take(self, rows: Flags | Ints) -> "PolicyGroups":
        """Some of the groups."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        return replace(self, **{key: x[rows] for key, x in vars(self).items() if x is not None})

    def recounted(self, count: Floats) -> "PolicyGroups":
        """Fewer policies from each group."""
        return replace(self, count=count).take(count > 0)

    def of_customers(self, chosen: Flags) -> "PolicyGroups":
        """The rows of some customers."""
        assert self.customers is not None
        customers = self.customers.copy()
        customers.data *= chosen[customers.indices]
        customers.eliminate_zeros()
        return replace(self, customers=customers).recounted(customers.sum(axis=1))

    def without_premiums(self) -> "PolicyGroups":
        """As the models see them, whatever they pay now. `policy` then numbers these groups."""
        group = np.repeat(np.arange(len(self.count)), self.count.astype(np.intp))
        rows = self.take(group)
        found = group_policies(
            rows.class_index,
            rows.exposure,
            rows.amount,
            claims=rows.claims,
            under_cap=rows.under_cap,
            year=rows.year,
        )
        return replace(found, policy=group[found.policy])

    def book(self) -> "PolicyGroups":
        """The groups of the portfolio's `Book`, with the years that they stand for."""
        book = self if self.in_force is None else self.take(self.in_force)
        if book.earned_share is None:
            return book
        return replace(book, exposure=book.exposure / book.earned_share, earned_share=None)

    def weights(self, total: TotalSpec) -> Floats:
        """What each group's yearly premium is multiplied by in the income."""
        return self.count * (self.exposure if total.basis == "exposure" else 1)

    def capped(self, cap: float | None) -> Floats:
        """Each group's amount after data.cap."""
        if cap is None or self.under_cap is None:
            return np.minimum(self.amount, cap or np.inf)
        return self.amount * self.under_cap

    def restated(
        self, cap: float | None, exposure: Floats, scale: Floats | float
    ) -> "PolicyGroups":
        """With other exposures, and with the amounts capped once and for all and then scaled."""
        amount = self.capped(cap) * scale
        return replace(self, exposure=exposure, amount=amount, under_cap=np.ones(len(amount)))


def group_policies(
    class_index: Ints,
    exposure: Floats,
    amount: Floats,
    current_premium: Floats | None = None,
    claims: Floats | None = None,
    book: Book | None = None,
    customer: Ints | None = None,
    under_cap: Floats | None = None,
    year: Ints | None = None,
) -> PolicyGroups:
    """Group and order single policies."""
    in_force, share = (book.in_force, book.earned_share) if book else (None, 1.0)
    parts = [(class_index, int(class_index.max()) + 1), ranks(exposure)]
    if current_premium is not None:
        parts.append(ranks(current_premium))
    if in_force is not None:
        parts.append((in_force.astype(np.intp), 2))
    if year is not None:
        parts.append((year, int(year.max()) + 1))
    cell, example = combinations(parts, len(amount))
    claimed = np.flatnonzero(amount != 0)
    if under_cap is not None:
        claimed = claimed[np.argsort(under_cap[claimed])]
    if claims is not None:
        claimed = claimed[np.argsort(claims[claimed], kind="stable")]
    places, amounts = ranks(amount[claimed])
    claimed = claimed[np.argsort(cell[claimed] * amounts + places, kind="stable")]
    free = np.bincount(cell) - np.bincount(cell[claimed], minlength=len(example))
    padding = (0, int(np.count_nonzero(free)))
    if customer is not None:
        risks = (under_cap, claims, amount, year, in_force, exposure, class_index, amount == 0)
        customer = _all_numbered(customer, [cell, *(x for x in risks if x is not None)])
    singles = PolicyGroups(class_index, exposure, amount, amount, current_premium, None, in_force)
    return replace(
        replace(singles, year=year, policy=np.arange(len(amount))).take(
            np.concatenate([claimed, example[free > 0]])
        ),
        amount=np.pad(amount[claimed], padding),
        count=np.concatenate([np.ones(len(claimed)), free[free > 0]]),
        claims=None if claims is None else np.pad(claims[claimed], padding),
        customers=None if customer is None else _by_customer(customer, cell, claimed, free > 0),
        earned_share=None if share == 1 else np.full(len(claimed) + padding[1], share),
        under_cap=None if under_cap is None else np.pad(under_cap[claimed], padding),
    )


def _all_numbered(customer: Ints, keys: list[Floats | Ints | Flags]) -> Ints:
    """A row without a customer is one by itself, in the order of the keys from the last."""
    alone, customer = np.flatnonzero(customer == NO_CUSTOMER), customer.copy()
    order = np.lexsort([key[alone] for key in keys])
    customer[alone[order]] = customer.max() + 1 + np.arange(len(alone))
    return customer


def _by_customer(customer: Ints, cell: Ints, claimed: Ints, kept: Flags) -> sparse.csr_array:
    """The groups are the `claimed` rows, and then the cells that are `kept`."""
    group = (len(claimed) + np.cumsum(kept) - 1)[cell]
    group[claimed] = np.arange(len(claimed))
    return sparse.csr_array((np.ones(len(group)), (group, customer)))


def ranks(values: Floats) -> tuple[Ints, int]:
    """Each value's place among the distinct values, and how many those are."""
    # Hashing finds the few distinct exposures several times faster than sorting all of them.
    coded = pa.array(values).dictionary_encode()
    places = np.argsort(np.argsort(coded.dictionary.to_numpy()))
    return places[coded.indices.to_numpy()], len(places)
