"""The fields in which one policy is typed for a quote."""

import re
from collections.abc import Mapping

from pricing.errors import InputError
from pricing.portfolio.new_policies import NewPolicies
from pricing.ratemaking.premiums.tariff import Tariff
from pricing.web.pages.visit import Visit

PREFIX = "level."


def field_name(column: str) -> str:
    """A browser alters quotes and line breaks in the names of a form with a file, so none stay."""
    return PREFIX + re.sub(r'["\\\x00-\x1f]', lambda found: f"~{ord(found[0]):02x}", column)


def rating_fields(tariff: Tariff) -> dict[str, list[str] | None]:
    """The columns that say what the risk is, and not which covers are held."""
    rated = {name for risk in tariff.covers.values() for name in risk.columns}
    return {name: levels for name, levels in tariff.columns.items() if name in rated}


def cover_fields(tariff: Tariff) -> list[tuple[str, str | None, str | None]]:
    """Each cover, with its held column and that of its current premium. None is asked for twice."""
    asked, found = set(rating_fields(tariff)), []
    for name in tariff.spec.covers or ():
        own = (tariff.held_columns.get(name), tariff.renewal_columns.get(name))
        held, renewal = (None if column in asked else column for column in own)
        asked.update(filter(None, own))
        found.append((name, held, renewal))
    return found


def typed_policy(visit: Visit, columns: Mapping[str, list[str] | None]) -> dict[str, str]:
    """What was sent for these columns."""
    policy = {}
    for column, levels in columns.items():
        if name := next((x for x in (field_name(column), PREFIX + column) if x in visit.form), ""):
            sent = visit.text(name)
            alike = (x for x in levels or [] if x.splitlines() == sent.splitlines())
            policy[column] = next(alike, sent)
    return policy


def whole_policy(visit: Visit, tariff: Tariff, label: str) -> dict[str, str]:
    """The policy that was typed, unless a field was not on the page or no level was chosen."""
    columns = tariff.read_columns
    policy = typed_policy(visit, columns)
    if unseen := [column for column in columns if column not in policy]:
        raise InputError(
            f"{label} also asks for {', '.join(unseen)}; check the fields below, and quote again"
        )
    declined = {name for name, x in tariff.held_columns.items() if policy[x] in ("", "0", "no")}
    needed = {x for name in tariff.covers.keys() - declined for x in tariff.covers[name].columns}
    if unsaid := [name for name, x in tariff.held_columns.items() if columns[x] and not policy[x]]:
        raise InputError(f"say whether the policy holds {', '.join(unsaid)}")
    if forgotten := [
        x for x, levels in columns.items() if levels and x in needed and not policy[x]
    ]:
        raise InputError(f"choose a level for {', '.join(forgotten)}")
    return policy


def used_columns(policies: NewPolicies) -> set[str]:
    """The factors that some cover which is held was priced by."""
    return {name for own in policies.covers.values() or [policies] for name in own.classes.factors}
