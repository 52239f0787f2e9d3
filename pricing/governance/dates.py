"""Days and moments: which day it is, and how people write them."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.errors import InputError
from pricing.store.database import Database
from pricing.store.tables.base import now
from pricing.store.tables.governance import TimeZoneRow
from pricing.zones import zone

# Days near the ends of the calendar cannot be shifted to another zone.
_EARLIEST, _LATEST = date(1970, 1, 2), date(9000, 1, 1)


@dataclass(frozen=True)
class Calendar:
    """The days by which tariffs take effect. The database keeps their zone, so machines agree."""

    zones: tuple[tuple[datetime, str], ...]
    """Each with the moment from which it held, oldest first."""

    @property
    def zone(self) -> str:
        """The one that holds now."""
        return self.zones[-1][1]

    def day_of(self, moment: datetime) -> date:
        """A moment's date, in the zone that held then."""
        held = [name for since, name in self.zones if since <= moment] or [self.zones[0][1]]
        return moment.astimezone(zone(held[-1])).date()

    def today(self) -> date:
        """The date now."""
        return now().astimezone(zone(self.zone)).date()

    def start_of(self, day: date) -> datetime:
        """A day's first moment, in UTC."""
        day = min(max(day, _EARLIEST), _LATEST)
        return datetime.combine(day, time(), zone(self.zone)).astimezone(UTC)


def calendar_of(session: Session) -> Calendar:
    """The time zones that the database has had, by which it tells the date."""
    zones = select(TimeZoneRow.created_at, TimeZoneRow.name).order_by(TimeZoneRow.id)
    return Calendar(tuple((since, name) for since, name in session.execute(zones)))


def today(database: Database) -> date:
    """The date now, in the database's zone."""
    with database.reading() as session:
        return calendar_of(session).today()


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
