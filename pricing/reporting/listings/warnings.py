"""The order in which people meet warnings, in the terminal, the paper and the pages."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pricing.notices import counted, listed

Warnings = Sequence[Mapping[str, Any]]

_BELOW_PURE = "below-pure-premium"
_COVER = re.compile(r"^Cover [^:]+: ")


@dataclass(frozen=True)
class Arranged:
    """`of_other_methods` are those that do not concern the chosen one."""

    serious: Warnings
    routine: Warnings
    of_other_methods: Warnings

    @property
    def left_out(self) -> str:
        """A sentence on the warnings of other methods, if there are any."""
        if not (others := self.of_other_methods):
            return ""
        methods = listed(list(dict.fromkeys(name for each in others for name in each["methods"])))
        serious = dict.fromkeys(each["code"] for each in others if _is_serious(each))
        among = f" Serious among them: {', '.join(serious)}." if serious else ""
        return f"Not shown: {counted(len(others), 'warning')} of other methods ({methods}).{among}"


def arrange(warnings: Iterable[Mapping[str, Any]], method: str | None = None) -> Arranged:
    """With a `method`, only its own warnings and those of the whole run are kept."""
    serious, routine, others = [], [], []
    for warning in warnings:
        if method and method not in (warning.get("methods") or [method]):
            others.append(warning)
        elif _is_serious(warning):
            serious.append(warning)
        else:
            routine.append(warning)
    return Arranged(serious, _folded(routine), others)


def _is_serious(warning: Mapping[str, Any]) -> bool:
    return warning.get("severity") == "serious"


def _folded(routine: Warnings) -> Warnings:
    below = [each for each in routine if each["code"] == _BELOW_PURE]
    if len(below) < 2:
        return routine
    # A cover's warning opens with its name, as in "Cover theft: tsper prices".
    counts = ", ".join(
        f"{''.join(_COVER.findall(each['message']))}{each['methods'][0]} {each['count']:,}"
        for each in below
    )
    folded = {
        **below[0],
        "message": f"Classes priced below their pure premium, by method: {counts}.",
        "methods": [*dict.fromkeys(each["methods"][0] for each in below)],
        "count": None,
        "amount": None,
        "rows": [],
    }
    return [*(each for each in routine if each["code"] != _BELOW_PURE), folded]
