"""What the sections of a spec share."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from pricing.text import number_text


def as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


def as_level(value: Any) -> Any:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return number_text(value) if is_number else value


Text = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
Names = Annotated[list[Text], BeforeValidator(as_list)]
Level = Annotated[str, BeforeValidator(as_level)]
Levels = Annotated[list[Level], BeforeValidator(as_list), Field(min_length=1)]
Probability = Annotated[float, Field(gt=0, lt=1)]
Positive = Annotated[float, Field(gt=0, le=1e18)]


class Section(BaseModel):
    """Refuses unknown keys, and text or true/false where a number belongs."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)
