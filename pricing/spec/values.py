"""What the sections of a spec share."""

from datetime import date, datetime
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer

from pricing.text import number_text


def as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


def as_level(value: Any) -> Any:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return number_text(value) if is_number else value


def as_day(value: Any) -> Any:
    """JSON and the form give a date as text."""
    if isinstance(value, datetime):
        value = value.date()
    elif isinstance(value, str):
        try:
            value = date.fromisoformat(value.strip())
        except ValueError:
            raise ValueError(f"{value!r:.40} is not a date; write it as 2026-09-30") from None
    if isinstance(value, date) and not 1900 <= value.year < 2200:
        raise ValueError(f"{value} is not between 1900 and 2199")
    return value


Day = Annotated[date, BeforeValidator(as_day), PlainSerializer(date.isoformat, return_type=str)]
Text = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
Names = Annotated[list[Text], BeforeValidator(as_list)]
Level = Annotated[str, BeforeValidator(as_level)]
Levels = Annotated[list[Level], BeforeValidator(as_list), Field(min_length=1)]
Probability = Annotated[float, Field(gt=0, lt=1)]
Positive = Annotated[float, Field(gt=0, le=1e18)]


class Section(BaseModel):
    """Refuses unknown keys, and text or true/false where a number belongs."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)
