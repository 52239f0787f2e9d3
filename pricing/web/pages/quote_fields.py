"""The fields in which one policy is typed for a quote."""

import re
from collections.abc import Mapping

from pricing.errors import InputError
from pricing.ratemaking.premiums.tariff import Tariff
from pricing.web.pages.visit import Visit

PREFIX = "level."


def field_name(column: str) -> str:
    """A browser alters quotes and line breaks in the names of a form with a file, so none stay."""
    return PREFIX + re.sub(r'["\\\x00-\x1f]', lambda found: f"~{ord(found[0]):02x}", column)


def asked_columns(tariff: Tariff) -> dict[str, list[str] | None]:
    """Each with its levels, or None if it holds numbers."""
    renewal = tariff.spec.renewal_column
    return tariff.columns | ({renewal: None} if renewal and renewal not in tariff.columns else {})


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
    columns = asked_columns(tariff)
    policy = typed_policy(visit, columns)
    if unseen := [column for column in columns if column not in policy]:
        raise InputError(
            f"{label} also asks for {', '.join(unseen)}; check the fields below, and quote again"
        )
    if forgotten := [column for column, levels in columns.items() if levels and not policy[column]]:
        raise InputError(f"choose a level for {', '.join(forgotten)}")
    return policy
