"""When a schedule is due, as the form asks it of someone who knows no cron."""

import calendar
import re

from pricing.errors import InputError
from pricing.web.pages.visit import Visit

_LAST_DAY = "L"
CHOICES = {
    "every": [(unit, f"Every {unit}") for unit in ("year", "quarter", "month", "week", "day")],
    "month": [(str(number), calendar.month_name[number]) for number in range(1, 13)],
    # Some months lack the later days, and would be passed over.
    "day": [*((str(day), str(day)) for day in range(1, 29)), (_LAST_DAY, "The last")],
    "weekday": [(str(number + 1), name) for number, name in enumerate(calendar.day_name)],
}


def cron_of(visit: Visit) -> str:
    """The expression that was typed, or else the one that the form's choices mean."""
    if typed := visit.text("cron").strip():
        return typed

    def chosen(field: str) -> str:
        if visit.text(field) not in dict(CHOICES[field]):
            raise InputError(f"{field}: choose one from the list")
        return visit.text(field)

    if not (time := re.fullmatch(r"([01][0-9]|2[0-3]):([0-5][0-9])", visit.text("time"))):
        raise InputError("time: write it as HH:MM")
    match chosen("every"):
        case "year":
            days = f"{chosen('day')} {chosen('month')} *"
        case "quarter":
            months = range((int(chosen("month")) - 1) % 3 + 1, 13, 3)
            days = f"{chosen('day')} {','.join(map(str, months))} *"
        case "month":
            days = f"{chosen('day')} * *"
        case "week":
            days = f"* * {chosen('weekday')}"
        case _:
            days = "* * *"
    return f"{int(time[2])} {int(time[1])} {days}"
