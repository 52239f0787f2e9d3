"""The hashes of kept quotes, and checking them. Each is a stored format."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic_core import to_json
from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.records import Document
from pricing.store.tables.quotes import QuoteRedactionRow, QuoteRow

HASHED = ("at", "actor", "name", "version", "day", "request", "answer")


def kept_text(document: Document | list[Document]) -> str:
    """JSON, whatever the cells of a user's file hold."""
    return to_json(document, inf_nan_mode="strings", bytes_mode="base64", fallback=str).decode()


def quote_hash(row: Mapping[Any, Any]) -> str:
    """SHA-256 of the `HASHED` fields as a JSON list."""
    fields = json.dumps([row[field] for field in HASHED], default=repr)
    return hashlib.sha256(fields.encode()).hexdigest()


def batch_hash(quotes: Iterable[tuple[int | str, ...]]) -> str:
    """Of each quote's id and hash; for a redaction, of its id and its hashes before and after."""
    return hashlib.sha256(json.dumps(list(quotes)).encode()).hexdigest()


class QuoteCheck:
    """Goes through the kept quotes once, in step with the entries that vouch for them."""

    def __init__(self, session: Session) -> None:
        query = select(QuoteRow.__table__, QuoteRedactionRow.original_hash, QuoteRedactionRow.entry)
        query = query.outerjoin(QuoteRedactionRow, QuoteRedactionRow.quote_id == QuoteRow.id)
        query = query.order_by(QuoteRow.id).execution_options(yield_per=50)
        self._rows = iter(session.execute(query).mappings())
        self._next, self.count = next(self._rows, None), 0
        self._redacted: dict[int, list[tuple[int, str, str]]] = defaultdict(list)

    def against(self, sequence: int, details: Document) -> list[str]:
        """What is wrong with the quotes of the next entry, if it has any."""
        if "redactions_hash" in details:
            intact = batch_hash(self._redacted.pop(sequence, [])) == details["redactions_hash"]
            return [] if intact else [f"a quote was altered after entry {sequence} erased from it"]
        first, last = details.get("first_quote"), details.get("last_quote")
        if not isinstance(first, int) or not isinstance(last, int):
            return []
        found = []
        while (row := self._next) and row["id"] <= last:
            hashed = quote_hash(row)
            if original := row["original_hash"]:
                self._redacted[row["entry"]].append((row["id"], original, hashed))
            found.append((row["id"], original or hashed))
            self._next, self.count = next(self._rows, None), self.count + 1
        if batch_hash(found) == details.get("quotes_hash"):
            return []
        which = f"quote {first}" if first == last else f"one of the quotes {first} to {last}"
        return [f"{which} {'is missing' if len(found) <= last - first else 'was altered'}"]

    def left_over(self) -> list[str]:
        """Once every entry has been seen."""
        unvouched = [f"quote {quotes[0][0]} was altered" for quotes in self._redacted.values()]
        return unvouched + ([f"quote {self._next['id']} is not in the trail"] if self._next else [])
