"""Giving each cover the table that its `table.previous` names."""

from collections.abc import Callable, Mapping
from functools import cache

from pricing.errors import InputError, naming_cover, suggestion
from pricing.ratemaking.previous.table import PreviousTable
from pricing.spec.covers import WHOLE
from pricing.spec.sections import Spec

Tables = Mapping[str, PreviousTable]
"""By cover. A table without covers is that of the whole policy."""


def previous_tables(spec: Spec, load: Callable[[str], Tables]) -> dict[str, PreviousTable]:
    """For the covers that name one. `load` gives the tables of a run or a file."""
    found, load = {}, cache(load)
    for cover, own in spec.by_cover.items():
        if own.table and (source := own.table.previous):
            with naming_cover(cover):
                try:
                    found[cover] = _of_cover(spec, cover, load(source))
                except InputError as error:
                    raise InputError(f"table.previous: {error}") from None
    return found


def _of_cover(spec: Spec, cover: str, tables: Tables) -> PreviousTable:
    by_name = {name.casefold(): table for name, table in tables.items()}
    if cover.casefold() in by_name:
        return by_name[cover.casefold()]
    if not spec.covers:
        raise InputError(f"it has the covers {', '.join(tables)}, and this spec has none")
    is_own = "previous" in (spec.covers[cover].table or {})
    if WHOLE in tables and is_own:
        return tables[WHOLE]
    if WHOLE in tables:
        raise InputError(
            "it has no covers. Name it in the table of the cover that it is for, as "
            f'[covers.{cover}] table = {{ previous = "..." }}'
        )
    if is_own or not by_name.keys() & map(str.casefold, spec.covers):
        raise InputError(f"it has no cover '{cover}'. {suggestion(cover, tables)}")
    # A cover that is new. The run warns that nothing of it has a previous relativity.
    return PreviousTable(terms=[])
