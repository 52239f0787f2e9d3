"""Every claim once: in a cover, on a policy that lacks the cover, or in no cover."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pricing.estimators.arrays import Flags, Floats
from pricing.notices import EXAMPLE_ROWS, Notice, counted, listed
from pricing.portfolio.covers.splitting import CoverRows
from pricing.portfolio.extract.reconciliation import MATERIAL, Ledger
from pricing.portfolio.levels import distinct_spellings
from pricing.records import Document
from pricing.spec.sections import Spec


@dataclass(frozen=True)
class CoverAccounts:
    """`stray` marks the claim rows of priced policies that no cover takes, with `in_no_cover`.

    `uncovered` marks the valid policies that hold nothing.
    """

    ledger: Ledger
    covers: Mapping[str, CoverRows]
    stray: Flags
    in_no_cover: Floats
    uncovered: Flags

    def reconciliation(self) -> Document:
        """Claims that are not held count among the excluded, those in no cover as filtered."""
        figures: Document = self.ledger.reconciliation()
        claims, not_held = self.ledger.claims, self._not_held
        beside_a_cover = float(self.in_no_cover[claims.kept].sum())
        figures["amount_excluded"] += float(not_held.sum())
        figures["amount_filtered"] += beside_a_cover
        figures["rows_filtered"] += int(self.uncovered.sum())
        figures["amount_not_held"] = float(not_held.sum())
        figures["amount_in_no_cover"] = float(self.in_no_cover[self.stray].sum())
        if "claim_rows_read" in figures:
            priced = np.any([x.paid.claims.kept for x in self.covers.values()], axis=0)
            figures["claim_rows_not_held"] = int((claims.kept & ~priced).sum())
            figures["claim_rows_excluded"] += figures["claim_rows_not_held"]
            figures["claim_rows_in_no_cover"] = int((self.stray & ~claims.selected).sum())
        return figures | {"covers": {name: _figures(x) for name, x in self.covers.items()}}

    def cost(self) -> str:
        """What excluding would leave out, in words."""
        ledger, parts = self.ledger, []
        if ledger.policies.excluded.any() or ledger.claims.excluded.any():
            parts.append(ledger.cost())
        if (not_held := self._not_held).any():
            parts.append(f"{not_held.sum():,.2f} of claims on covers that are not held")
        return ", and ".join(parts)

    def notices(self, spec: Spec) -> list[Notice]:
        """Of the claims that no premium pays for, and of the policies that pay none."""
        columns = dict.fromkeys(x for own in spec.by_cover.values() for x in own.data.claims_where)
        return self._of_not_held() + self._of_strays([*columns]) + self._of_uncovered()

    @property
    def _not_held(self) -> Floats:
        return np.asarray(np.sum([cover.not_held for cover in self.covers.values()], axis=0))

    def _of_not_held(self) -> list[Notice]:
        """Material for its own cover, however small that is beside the others."""
        lost = []
        for name, cover in self.covers.items():
            claims, size = cover.paid.claims, np.abs(cover.not_held).sum()
            share = size and size / (size + np.abs(claims.amounts[claims.kept]).sum())
            if share > MATERIAL:
                lost.append(f"{name} {cover.not_held.sum():,.2f} ({share:.1%} of its claims)")
        message = (
            f"Claims on policies that do not hold their cover were left out: {listed(lost)}. No "
            "premium pays for them. Check each cover's held column, which may show today's covers "
            "and not those on the day of the claim; or allow for them."
        )
        rows = self._not_held != 0
        return [self._notice("cover-not-held", message, rows, self._not_held)] if lost else []

    def _of_strays(self, columns: list[str]) -> list[Notice]:
        claims, amounts = self.ledger.claims, self.in_no_cover
        if not (size := np.abs(amounts[self.stray]).sum()):
            return []
        share = size / np.abs(claims.amounts[claims.selected | self.stray]).sum()
        kinds = []
        for column in columns:
            spellings, codes = distinct_spellings(claims.table, column)
            found = sorted({spellings[code] for code in np.unique(codes[self.stray])})
            kinds.append(f"'{column}' is {listed(found)}")
        message = (
            f"Claims in no cover: {counted(int(self.stray.sum()), 'row')} of "
            f"{amounts[self.stray].sum():,.2f} ({share:.1%} of the claims), where "
            f"{' and '.join(kinds)}. No premium pays for them. Add them to a cover's claims_where; "
            "or, if they are priced elsewhere, filter them out with data.claims_where."
        )
        code = "claims-in-no-cover" if share > MATERIAL else "few-claims-in-no-cover"
        return [self._notice(code, message, self.stray, amounts)]

    def _of_uncovered(self) -> list[Notice]:
        rows = self.ledger.policies.table.rows[self.uncovered]
        message = (
            f"Policies that hold none of the covers, and are not priced: {len(rows):,}. If they "
            "should be, check each cover's held column."
        )
        found = Notice("no-cover-held", message, len(rows), 0.0, rows[:EXAMPLE_ROWS].tolist())
        return [found] if len(rows) else []

    def _notice(self, code: str, message: str, concerned: Flags, amounts: Floats) -> Notice:
        rows = self.ledger.claims.table.rows[concerned]
        amount = float(amounts[concerned].sum())
        return Notice(code, message, len(rows), amount, rows[:EXAMPLE_ROWS].tolist())


def _figures(cover: CoverRows) -> dict[str, float]:
    claims, not_held = cover.paid.claims, float(cover.not_held.sum())
    return {
        "policies": int(cover.paid.policies.kept.sum()),
        "amount_kept": float(claims.amounts[claims.kept].sum()),
        "amount_not_held": not_held,
        "amount_invalid": float(claims.amounts[claims.excluded & (cover.not_held == 0)].sum()),
    }
