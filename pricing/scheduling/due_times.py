"""When a cron expression is due in a time zone."""

from datetime import UTC, datetime

from cronsim import CronSim, CronSimError

from pricing.errors import InputError
from pricing.zones import zone

_SHORTHANDS = {
    "@yearly": "0 0 1 1 *",
    "@annually": "0 0 1 1 *",
    "@monthly": "0 0 1 * *",
    "@weekly": "0 0 * * 0",
    "@daily": "0 0 * * *",
    "@hourly": "0 * * * *",
}


def next_due(cron: str, timezone: str, after: datetime) -> datetime:
    """The first due time after a moment, in UTC.

    A fixed time that a clock change skips is due at the change, and one that it repeats is
    due the first time only.
    """
    fields = _SHORTHANDS.get(cron, cron)
    if len(fields.split()) != 5:
        raise InputError(f"'{cron}' is not a cron expression: minute, hour, day, month, weekday")
    try:
        times = (due.astimezone(UTC) for due in CronSim(fields, after.astimezone(zone(timezone))))
        return next(due for due in times if due > after)
    except (CronSimError, ValueError) as error:
        raise InputError(f"'{cron:.80}' is not a cron expression: {error}") from None
    except (StopIteration, OverflowError):
        raise InputError(f"'{cron}' is never due") from None


def dated(text: str, due: datetime) -> str:
    """A path or a query with the due date for {year}, {previous_year}, {month} and {day}."""
    parts = {
        "year": due.year,
        "previous_year": due.year - 1,
        "month": f"{due:%m}",
        "day": f"{due:%d}",
    }
    for name, value in parts.items():
        text = text.replace(f"{{{name}}}", str(value))
    return text


def in_words(cron: str) -> str:
    """A valid expression, as in 'At 06:00 on 1 November'."""
    return str(CronSim(_SHORTHANDS.get(cron, cron), datetime.now(UTC)).explain())
