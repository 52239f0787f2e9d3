"""Days and moments as people write them. Days are those of this machine's time zone."""

import re
from datetime import UTC, date, datetime

from pricing.errors import InputError
from pricing.store.tables.base import now


def day_of(moment: datetime) -> date:
    """The date of a moment here."""
    try:
        return moment.astimezone().date()
    except OSError:  # Windows knows no local time before 1970.
        return moment.date()


def today() -> date:
    """The date here and now."""
    return day_of(now())


def parse_date(text: str) -> date:
    """Only the one form that nobody reads two ways."""
    try:
        if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            return date.fromisoformat(text)
    except ValueError:
        pass
    raise InputError(f"'{text}' is not a date; write it as YYYY-MM-DD")


def parse_moment(text: str) -> datetime:
    """A date with a time. With no offset it is in UTC, as every time that we show is."""
    try:
        if re.match(r"(19[7-9]|2\d\d)\d-\d\d-\d\d[T ]\d\d:\d\d", text):
            moment = datetime.fromisoformat(text)
            return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except ValueError:
        pass
    raise InputError(f"'{text}' is not a moment since 1970; write it as YYYY-MM-DDTHH:MM:SS")
