"""What was read, filtered and left out, and whether that matters."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pricing.estimators.arrays import Flags, Floats, Ints
from pricing.notices import EXAMPLE_ROWS, Notice, counted, listed
from pricing.portfolio.extract.row_validator import RowValidator
from pricing.portfolio.levels import Coded

MATERIAL = 0.01
# An amount that more keys than this have is a standard settlement, which may well recur.
_KEYS_BY_CHANCE = 3


@dataclass(frozen=True)
class Ledger:
    """The validated tables, which are one and the same if there is no claims file."""

    policies: RowValidator
    claims: RowValidator
    exposure: Floats
    period: Coded | None
    claim_period: Ints | None
    unreadable_amount: Flags

    def reconciliation(self) -> dict[str, float]:
        """What was read is what is priced, plus what was filtered, plus what was excluded."""
        policies, claims = self.policies, self.claims
        figures = {
            "rows_read": len(policies.kept),
            "rows_excluded": int(policies.excluded.sum()),
            "amount_read": float(claims.amounts.sum()),
            "amount_excluded": float(claims.amounts[claims.excluded].sum()),
            "rows_filtered": int((~policies.selected).sum()),
            "amount_filtered": float(claims.amounts[~claims.selected].sum()),
        }
        if claims is not policies:
            figures["claim_rows_read"] = len(claims.kept)
            figures["claim_rows_filtered"] = int((~claims.selected).sum())
            figures["claim_rows_excluded"] = int(claims.excluded.sum())
        return figures

    def cost(self) -> str:
        """What is excluded, in words."""
        policies, claims = self.policies, self.claims
        parts = []
        if policies.excluded.any():
            share = _share(self._years(), policies, True)
            rows = counted(int(policies.excluded.sum()), "row")
            parts.append(f"{rows} with {share:.1%} of the exposure")
        amount = claims.amounts[claims.excluded].sum()
        lost = f"{amount:,.2f} ({_share(claims.amounts, claims, True):.1%} of the claims)"
        if claims is not policies:
            parts.append(f"{counted(int(claims.excluded.sum()), 'claim row')} of {lost}")
        else:
            parts.append(f"amounts of {lost}")
        if unknown := int((claims.excluded & self.unreadable_amount).sum()):
            parts.append(f"whatever {counted(unknown, 'unreadable row')} should have held")
        return ", and ".join(parts)

    def material_exclusion(self) -> list[Notice]:
        """A warning if over 1% of the claims or exposure is excluded, in all or in a period."""
        policies, claims = self.policies, self.claims
        if not (policies.excluded.any() or claims.excluded.any()):
            return []
        years, sizes, periods = self._years(), self._sizes(), []
        if self.period is not None and self.claim_period is not None:
            for at, level in enumerate(self.period.levels[:-1]):
                own = self.claim_period == at
                of_claims = _share(sizes, claims, own)
                of_exposure = _share(years, policies, self.period.codes == at)
                if max(of_claims, of_exposure) > MATERIAL:
                    periods.append(
                        f"{level} loses {claims.amounts[claims.excluded & own].sum():,.2f} "
                        f"({_share(claims.amounts, claims, own):.1%} of its claims) and "
                        f"{of_exposure:.1%} of its exposure"
                    )
        overall = max(_share(sizes, claims, True), _share(years, policies, True))
        if overall <= MATERIAL and not periods:
            return []
        message = f"Left out as invalid: {self.cost()}. "
        message += f"By period, {listed(periods, 4)}. " if periods else ""
        message += "The premiums reflect only the rest; correct these rows, or allow for them."
        validator = claims if claims.excluded.any() else policies
        amount = float(claims.amounts[claims.excluded].sum())
        rows = validator.table.rows[validator.excluded]
        return [
            Notice("material-exclusion", message, len(rows), amount, rows[:EXAMPLE_ROWS].tolist())
        ]

    def _years(self) -> Floats:
        """Exposures, with the usual one in place of one that cannot be right."""
        valid = self.exposure[self.policies.kept]
        if not valid.any():
            return np.ones(len(self.exposure))
        credible = (self.exposure >= 0) & (self.exposure <= 50 * valid.max())
        return np.where(credible, self.exposure, valid.mean())

    def _sizes(self) -> Floats:
        """Amounts, with the mean claim in place of one that cannot be read."""
        amounts = self.claims.amounts
        usual = np.abs(amounts[amounts != 0]).mean() if amounts.any() else 1.0
        return np.where(self.unreadable_amount & (amounts == 0), usual, amounts)


def _share(values: Floats, validator: RowValidator, among: Flags | bool) -> float:
    whole = np.abs(values[validator.selected & among]).sum()
    return float(np.abs(values[validator.excluded & among]).sum() / whole) if whole else 0.0


def warn_of_repeats(validator: RowValidator, keys: pa.ChunkedArray | Ints, may_recur: bool) -> None:
    """Merging on a key that is not unique copies an amount to each of the key's rows."""
    rows = np.flatnonzero(validator.kept & (validator.amounts > 0))
    if isinstance(keys, pa.ChunkedArray):
        rows = rows[np.asarray(pc.not_equal(pc.utf8_trim(keys.take(rows), "|"), ""), dtype=bool)]
        owner = pc.dictionary_encode(keys.take(rows)).combine_chunks().indices.to_numpy()
    else:
        owner = keys[rows]
    order = np.lexsort((owner, validator.amounts[rows]))
    rows, owner = rows[order], owner[order]
    amounts = validator.amounts[rows]
    same_amount = np.diff(amounts, prepend=0) == 0
    copy = same_amount & (np.diff(owner, prepend=-1) == 0)
    if not copy.any():
        return
    group = np.cumsum(~same_amount) - 1
    owners = np.bincount(group, ~copy)[group]
    # Where amounts are standard, only copies of most of them show a merge.
    suspect = copy if copy.mean() > 0.3 else copy & (owners <= _KEYS_BY_CHANCE)
    share = amounts[suspect].sum() / amounts.sum()
    # A claims file may hold equal instalments, and a policy may claim the same in two years.
    if may_recur and share <= MATERIAL:
        return
    concerned = np.zeros(len(validator.kept), dtype=bool)
    concerned[rows[suspect]] = True
    validator.warn(
        "repeated-key",
        concerned,
        f"Rows of {validator.table.label} that repeat another row's key and amount: {{count}}, "
        f"with {amounts[suspect].sum():,.2f} ({share:.1%} of the claims). If a merge copied them, "
        "these claims count more than once. Give each claim once, in data.claims.",
    )
