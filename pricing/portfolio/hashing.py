"""A portfolio's content hash. What each version covers, and in which order, is a stored format."""

import hashlib
import json
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pricing.spec.data import SAVING_KEYS

if TYPE_CHECKING:
    from pricing.portfolio.snapshot import Portfolio

HASH_VERSION = 2


def content_hash(
    portfolio: "Portfolio", keys: pa.ChunkedArray | None, version: int = HASH_VERSION
) -> str:
    """SHA-256 over everything that is stored. Releases before 0.3 made version 1."""
    digest = hashlib.sha256()
    for part in _first_version(portfolio, keys):
        digest.update(part)
    if version >= 2:
        for part in _second_version(portfolio):
            digest.update(part)
    return digest.hexdigest()


def _first_version(portfolio: "Portfolio", keys: pa.ChunkedArray | None) -> Iterator[bytes]:
    columns, claims = sorted(portfolio.columns.items()), portfolio.claims
    outline = [len(portfolio.amount), len(claims.amount), portfolio.key_names]
    yield json.dumps([outline, [(name, column.levels) for name, column in columns]]).encode()
    codes = [column.codes for _, column in columns]
    for integers in (portfolio.position, portfolio.profile, claims.policy, *codes):
        yield _bytes(integers, "<i8")
    for numbers in (portfolio.exposure, portfolio.amount, claims.amount, portfolio.current_premium):
        if numbers is not None:
            yield _bytes(numbers, "<f8")
    if keys is not None:
        text = keys.cast(pa.large_string()).combine_chunks()
        listing = pa.LargeListArray.from_arrays([0, len(text)], text)
        yield pc.binary_join(listing, pa.scalar("\x00", pa.large_string()))[0].as_buffer()
    if portfolio.count is not None and portfolio.count_is_stated:
        yield b"count" + _bytes(portfolio.count, "<f8")
    if portfolio.period is not None:
        yield json.dumps([portfolio.period_name, portfolio.period.levels]).encode()
        yield _bytes(portfolio.period.codes, "<i8")


def _second_version(portfolio: "Portfolio") -> Iterator[bytes]:
    """Each part is named, and left out when absent, so that adding one changes no stored hash."""
    claims, reading = portfolio.claims, portfolio.reading
    described = {
        "reading": reading and reading.model_dump(exclude_defaults=True, exclude={*SAVING_KEYS}),
        "counted": portfolio.count is not None,
        "spans": portfolio.period_spans,
        "earned_share": float(portfolio.earned_share),
        "claim_numbers": claims.number and claims.number.levels,
    }
    yield json.dumps({key: x for key, x in described.items() if x}, sort_keys=True).encode()
    integers = {
        "customer": portfolio.customer,
        "claim_number": None if claims.number is None else claims.number.codes,
        "loss_day": claims.loss_day,
        "booked_day": claims.booked_day,
        "claim_cover": claims.cover,
    }
    for name, values in integers.items():
        if values is not None:
            yield name.encode() + _bytes(values, "<i8")
    for name, cover in portfolio.covers.items():
        keys = cover.reading.model_dump(exclude_defaults=True, exclude={*SAVING_KEYS})
        yield json.dumps(["cover", name, cover.held, keys], sort_keys=True).encode()
        yield _bytes(cover.rows, "<i8")
        for numbers in (cover.amount, cover.count, cover.current_premium):
            yield b"none" if numbers is None else _bytes(numbers, "<f8")


def _bytes(values: np.ndarray, kind: str) -> bytes:
    return np.asarray(values, dtype=kind).tobytes()
