"""A spec as TOML for someone to edit."""

from collections.abc import Mapping
from textwrap import wrap
from typing import Any

from pricing.reporting.wording import toml_value
from pricing.spec.loading import section_of
from pricing.spec.sections import Spec


def spec_text(spec: Mapping[str, Any]) -> str:
    """Each section ends with a comment that names its other keys."""
    known = {
        name: list(section.model_fields)
        for name, field in Spec.model_fields.items()
        if (section := section_of(field))
    }
    sections = {name: spec[name] for name in known if isinstance(spec.get(name), dict)}
    covers = spec.get("covers")
    if not (isinstance(covers, dict) and all(isinstance(x, dict) for x in covers.values())):
        covers = {}
    apart = [*sections, *(["covers"] if covers else [])]
    lines = [_line(name, value) for name, value in spec.items() if name not in apart]
    for name, every_key in known.items():
        keys = sections.get(name, {})
        lines += ["", f"[{name}]" if name in sections else f"# [{name}]"]
        lines += [_line(key, value) for key, value in keys.items()]
        if others := [key for key in every_key if key not in keys]:
            lines += wrap(
                ", ".join(others), 88, initial_indent="# Not set: ", subsequent_indent="#   "
            )
    for name, cover in covers.items():
        lines += ["", f"[covers.{_line(name, 0).removesuffix(' = 0')}]"]
        lines += [_line(key, value) for key, value in cover.items()]
    return "\n".join(lines) + "\n"


def _line(key: str, value: Any) -> str:
    return toml_value({key: value}).removeprefix("{ ").removesuffix(" }")
