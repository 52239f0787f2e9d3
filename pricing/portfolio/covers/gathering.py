"""Putting the covers' claims and premiums together as those of whole policies."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa

from pricing.errors import InputError
from pricing.estimators.arrays import Flags, Floats
from pricing.notices import Notice, of_cover
from pricing.portfolio.covers.held import HeldCover
from pricing.portfolio.covers.splitting import CoverRows
from pricing.portfolio.extract.amounts import net_amounts
from pricing.portfolio.extract.paid import Paid, Settled, settle
from pricing.spec.sections import Spec


def gather(
    spec: Spec,
    whole: Paid,
    covers: Mapping[str, CoverRows],
    current: Mapping[str, Floats | None],
    keys: pa.ChunkedArray | None,
) -> tuple[Settled, dict[str, HeldCover], list[Notice]]:
    """The claims of whole policies, one cover after another; each cover; and their warnings."""
    held, parts, notices, kept = {}, [], [], whole.policies.kept
    for name, cover in covers.items():
        paid, column, premiums = cover.paid, (spec.covers or {})[name].held, current[name]
        if not (holders := paid.policies.kept).any():
            raise InputError(
                f"{paid.policies.table.label}: no valid policy holds the cover {name}. In column "
                f"'{column}' (covers.{name}.held) a holder has yes, true or a positive number"
            )
        parts.append(found := settle(paid, keys))
        held[name] = HeldCover(
            column,
            paid.data.reading,
            np.flatnonzero(holders[kept]),
            found.amount[holders],
            found.count[holders] if paid.data.count and found.count is not None else None,
            None if premiums is None else premiums[holders],
        )
        for validator in dict.fromkeys([paid.policies, paid.claims]):
            notices += of_cover(name, validator.notices)
    rows = np.concatenate([part.rows for part in parts])
    claims = replace(
        whole.details.claims(whole.policy, whole.claims.amounts).take(rows),
        amount=np.concatenate([part.claims.amount for part in parts]),
        cover=np.repeat(np.arange(len(parts)), [len(part.rows) for part in parts]),
    )
    whole.policies.amounts = amount = net_amounts(claims.policy, claims.amount, len(kept))
    count = None if whole.claims is whole.policies else claims.counts(amount)
    return Settled(claims, rows, amount, count), held, notices


def summed_premiums(
    current: Mapping[str, Floats | None], holders: Mapping[str, Flags]
) -> Floats | None:
    """What each policy pays now for the covers that it holds, if every cover says so."""
    parts = [np.where(holders[name], x, 0.0) for name, x in current.items() if x is not None]
    return np.asarray(np.sum(parts, axis=0)) if len(parts) == len(current) else None
