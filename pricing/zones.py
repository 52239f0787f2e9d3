"""Time zones by name."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo, available_timezones

from pricing.errors import InputError, suggestion


def zone(name: str) -> ZoneInfo:
    """A time zone by its IANA name."""
    # That file is each machine's own zone, so machines would disagree about it.
    if name != "localtime":
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(name)
    hint = suggestion(name, sorted(available_timezones() - {"localtime"}))
    raise InputError(f"there is no time zone '{name}'. {hint}")


def machine_zone() -> str:
    """The name of this machine's zone; if it has none, of one whose clocks agree with it."""
    import tzlocal

    year = [datetime.now(UTC) + timedelta(weeks=week) for week in range(53)]

    def agrees(name: str) -> bool:
        named = zone(name)
        return all(x.astimezone().utcoffset() == x.astimezone(named).utcoffset() for x in year)

    with suppress(KeyError, ValueError, OSError, InputError):
        if (name := tzlocal.get_localzone_name()) and agrees(name):
            return "UTC" if name == "Etc/UTC" else name
    names = sorted(
        available_timezones() - {"localtime"}, key=lambda x: (not x.startswith("Etc/"), x)
    )
    return next(filter(agrees, ["UTC", *names]), "UTC")
