"""Everything that is wrong with a filled-in form, by field and in the form's own words."""

import copy
import re
from collections.abc import Iterator, Mapping

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from pricing.errors import InputError
from pricing.records import Document
from pricing.spec.covers import CoverError
from pricing.spec.loading import explain
from pricing.spec.magnitudes import MAGNITUDES, UnusualNumber, unusual_numbers
from pricing.spec.sections import Spec
from pricing.text import number_text
from pricing.web.pages.form.catalogue import FIELDS, LABELS, Kind
from pricing.web.pages.form.typed import percent_text
from pricing.web.pages.form.values import get, put

# Stands for the form as a whole, where no field is to blame.
WHOLE_FORM = ""

_ROUNDS = 12
_REQUIRED = {"name": "name", "data.amount": "?", "model.factors": []}
_BOUNDS = {"gt": "more than", "ge": "at least", "lt": "less than", "le": "at most"}
_QUOTED = r"(?<!\w)'[^']*'|`[^`]*`"
_MENTION = re.compile(
    rf"{_QUOTED}|(?<![\w.'\"-])(?P<key>[a-z_]+(?:\.[a-z_]+)?)\b(?![-\"])"
    r'(?: = (?P<value>"[^"]*"|true))?'
)


class FormError(InputError):
    """`problems` are by the key of their field."""

    def __init__(self, problems: Mapping[str, str], are_doubts: bool = False) -> None:
        self.problems = {key: in_form_words(text) for key, text in problems.items()}
        self.are_doubts = are_doubts
        super().__init__(" ".join(self.problems.values()))

    @classmethod
    def of(cls, error: InputError) -> "FormError":
        """A refusal of the data, which stays at the top since several fields might mend it."""
        return error if isinstance(error, cls) else cls({WHOLE_FORM: str(error)})


def in_form_words(message: str, section: str = "") -> str:
    """With labels for keys. Within a `section`, its keys are known without its name too."""

    def worded(match: re.Match[str]) -> str:
        if (key := _mentioned(match, section)) is None:
            return match[0]
        if (value := match["value"]) is None or value == "true":
            return f"“{LABELS[key]}”"
        choices = dict(FIELDS[key].choices) if key in FIELDS else {}
        return f"“{LABELS[key]}: {choices.get(value[1:-1], value[1:-1])}”"

    return _MENTION.sub(worded, message)


def fields_named(message: str, section: str = "") -> list[str]:
    """The keys in a message that have a field."""
    return [key for match in _MENTION.finditer(message) if (key := _mentioned(match, section))]


def _mentioned(match: re.Match[str], section: str) -> str | None:
    key = match["key"] or ""
    if "." not in key:
        # "The amount" is prose, and "amount" alone a key.
        is_prose = re.search(r"\b(the|an?|each|of|gross|its|this) $", match.string[: match.start()])
        key = "" if is_prose else f"{section}.{key}"
    return key if key in LABELS else None


def spec_problems(spec: Document, known: Mapping[str, str]) -> dict[str, str]:
    """The `known` problems and all others.

    A rule between keys is tried only once each key is valid, and only the first broken one is
    reported. So what is at fault is taken out, and the rest tried again.
    """
    problems, trial = dict(known), copy.deepcopy(spec)
    blamed = set(known)
    for _ in range(_ROUNDS):
        before, faults = copy.deepcopy(trial), list(_faults(trial))
        for keys, message in faults:
            if blamed.isdisjoint(keys):
                problems.setdefault(_field_of(keys, message, spec), message)
            blamed.update(keys)
            for key in keys:
                put(trial, key, _REQUIRED.get(key))
        if trial == before:
            break
    return problems


def doubtful_numbers(spec: Document, base: Document) -> dict[str, str]:
    """The numbers that were just typed, and are far from any usual size."""
    return {
        number.key: _doubt(number)
        for number in unusual_numbers(spec)
        if number.key in FIELDS and get(spec, number.key) != get(base, number.key)
    }


def _doubt(number: UnusualNumber) -> str:
    magnitude, written = MAGNITUDES[number.key], _written(number.key, number.value)
    if magnitude.is_percentage:
        return f"{written} is far from usual."
    return f"{written} is far from usual. {magnitude.advice(number.value)}"


def _written(key: str, value: float) -> str:
    return f"{percent_text(value)}%" if FIELDS[key].is_percentage else number_text(value)


def _faults(spec: Document) -> Iterator[tuple[list[str], str]]:
    """Each with the keys that it is about."""
    try:
        Spec.model_validate(spec)
    except ValidationError as error:
        # Of a key that may be one of several types, the type that fits best comes first.
        for fault in sorted(error.errors(), key=lambda x: "ctx" not in x or "type" in x["type"]):
            yield _fault(fault)


def _fault(fault: ErrorDetails) -> tuple[list[str], str]:
    path = [part for part in fault["loc"] if isinstance(part, str)]
    key, cause = ".".join(path[:2]), fault.get("ctx", {}).get("error")
    if isinstance(cause, CoverError):
        return ["covers"], f"{cause.cover}: {_fault(cause.error.errors()[0])[1]}"
    if fault["type"] == "value_error":
        message, section = str(cause), "".join(path[:1])
        keys = [key] if key in LABELS else ["covers"] if section == "covers" else []
        if not keys and "cover" in message and not path:
            keys = ["covers"]
        keys = keys or fields_named(message, section)
        if message.endswith(" is required"):
            return keys, "This is needed."
        worded = in_form_words(message, "" if key in LABELS else section)
        return keys, f"{worded[:1].upper()}{worded[1:]}{'' if worded.endswith(('.', '?')) else '.'}"
    if key not in LABELS:
        return [], explain(Spec, fault)
    return [key], _of_one_value(key, fault)


def _of_one_value(key: str, fault: ErrorDetails) -> str:
    context = fault.get("ctx", {})
    if key in FIELDS and (bound := next((x for x in _BOUNDS if x in context), None)):
        magnitude = MAGNITUDES.get(key)
        advice = (
            magnitude.advice(fault["input"]) if magnitude and not magnitude.is_percentage else ""
        )
        return f"It must be {_BOUNDS[bound]} {_written(key, context[bound])}. {advice}".strip()
    if fault["type"] in ("missing", "too_short", "string_too_short"):
        return "This is needed." if key in FIELDS else "Tick at least one."
    if fault["type"] == "int_type":
        return "It must be a whole number."
    if key in FIELDS and FIELDS[key].kind in (Kind.BY_PERIOD, Kind.FILTER, Kind.MARKERS):
        return f"Write it as in `{FIELDS[key].hint}`."
    return f"It {fault['msg'].removeprefix('Input ')}."


def _field_of(keys: list[str], message: str, spec: Document) -> str:
    """What is missing is asked for where it belongs; other faults are shown at their first key."""
    lacking = [key for key in keys if key in FIELDS and get(spec, key) is None]
    return next(iter(lacking[:1] if " needs " in message and lacking else keys), WHOLE_FORM)
