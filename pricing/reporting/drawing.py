"""One look for all charts, each an SVG image that needs nothing from the network."""

import base64
import io
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import cycle
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pricing.ratemaking.premiums.methods import CURRENT

BLUE, ORANGE, GREY, PALE, INK = "#1f5fa8", "#d9730d", "#66707c", "#c9d6e6", "#1c2430"
GREEN = "#2e8b6b"
_RIVALS = (BLUE, GREEN, "#8a5cb8", "#c23b55", "#7a6a2f", "#17a2c7", "#e377c2", "#9aa800", GREY)

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "svg.fonttype": "none",
    "svg.hashsalt": "pricing",
    "text.parse_math": False,
    "text.color": INK,
    "axes.edgecolor": "#aab2bd",
    "axes.labelcolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": matplotlib.cycler(  # type: ignore[attr-defined]
        color=[BLUE, ORANGE, *_RIVALS[1:]]
    ),
    "grid.color": "#eceff3",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "legend.frameon": False,
    "legend.fontsize": 8,
}
# Matplotlib's settings are global, and the web service draws in several threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass
class Chart:
    """`svg` is filled in when the drawing is done. A notebook shows it."""

    title: str
    svg: str = field(default="", repr=False)

    @property
    def source(self) -> str:
        """A data URL."""
        return f"data:image/svg+xml;base64,{base64.b64encode(self.svg.encode()).decode()}"

    def _repr_svg_(self) -> str:
        return self.svg


@contextmanager
def drawing(
    chart: Chart, width: float = 4.6, height: float = 2.9, below: float | None = None
) -> Iterator[Axes]:
    """Axes to draw the chart on. Sizes are in inches.

    Giving the room `below` the axes saves drawing everything twice to measure it.
    """
    with _ONE_AT_A_TIME, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # The browser sets the text in its own fonts, so a glyph that is missing here is no loss.
        warnings.simplefilter("ignore", UserWarning)
        figure, svg = (
            Figure(figsize=(width, height), layout=None if below else "tight"),
            io.StringIO(),
        )
        if below:
            figure.subplots_adjust(0.62 / width, below / height, 0.98, 1 - 0.28 / height)
        yield figure.add_subplot()
        figure.savefig(
            svg, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    chart.svg = svg.getvalue()


def method_colours(methods: Iterable[str], proposed: str) -> dict[str, str]:
    """One colour for a method in every chart of a paper."""
    others = [name for name in methods if name != proposed]
    return dict(zip(others, cycle(_RIVALS))) | {proposed: ORANGE, CURRENT: INK}


def legend(axes: Axes) -> None:
    """In one line above the axes."""
    spacing: dict[str, Any] = {"columnspacing": 1, "handlelength": 1.2, "handletextpad": 0.4}
    axes.legend(ncols=5, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, **spacing)


def short(text: str, length: int = 18) -> str:
    """A user's text, cut to fit an axis."""
    text = "".join(filter(str.isprintable, text))
    return text if len(text) <= length else text[: length - 1] + "…"
