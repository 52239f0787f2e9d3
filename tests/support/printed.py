"""Reading a paper as its reader does: its sentences, its tables and the points of its charts."""

import html
import re
from contextlib import contextmanager
from unittest import mock

from matplotlib.figure import Figure

from pricing.reporting import drawing
from pricing.reporting.paper.sections import section_html

_NUMBER = r"[+-]?\d(?:[\d,]*\d)?(?:\.\d+)?%?"


class Printed(str):
    """Text that equals a number if it is that number, rounded to its own digits."""

    def __eq__(self, other):
        if isinstance(other, str):
            return str(self) == other
        if isinstance(other, list):
            return numbers(self) == other
        if not re.fullmatch(_NUMBER, self):
            return False
        digits, unit = self.rstrip("%").replace(",", ""), 0.01 if self.endswith("%") else 1
        half = 0.5 * 10 ** -len(digits.partition(".")[2]) * unit
        return abs(float(digits) * unit - other) <= half + 2e-6 * abs(other)

    __hash__ = str.__hash__


def numbers(text):
    return [Printed(found) for found in re.findall(_NUMBER, text)]


def words(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", markup)).split())


class Section:
    """`charts` has the axes of each chart, by its title."""

    def __init__(self, paper, key):
        with _kept_charts() as figures:
            self.markup = section_html(paper, key)
        self.text = words(self.markup)
        drawn = re.findall(r"<figcaption>(.*?)</figcaption><img src=\"[^,]*,(.*?)\"", self.markup)
        self.charts = {words(title): figures[source].axes[0] for title, source in drawn}

    def says(self, pattern):
        """The numbers that stand for each # of a sentence."""
        found = re.search(re.escape(pattern).replace(r"\#", f"({_NUMBER})"), self.text)
        assert found, f"{pattern!r} is not in {self.text!r}"
        return [Printed(number) for number in found.groups()]

    def tables(self, start):
        """The rows of each table whose title, or else whose headings, begin so."""
        return [
            [
                [
                    Printed(words(cell))
                    for cell in re.findall(r"<td(?! class=\"bar)[^>]*>(.*?)</td>", x)
                ]
                for x in re.findall(r"<tr.*?</tr>", listing.partition("<tbody>")[2])
            ]
            for listing in self.markup.split('<div class="listing">')[1:]
            if words(listing).startswith(start)
            for listing in [listing.partition("</table>")[0]]
        ]

    def table(self, start):
        [found] = self.tables(start)
        return found

    def line(self, chart, label):
        """The heights of the points of a chart's line."""
        [found] = [x for x in self.charts[chart].lines if x.get_label().split(" (")[0] == label]
        return list(found.get_ydata())


@contextmanager
def _kept_charts():
    """Charts are kept in place of being drawn, which is most of a paper's time."""
    figures = {}

    def keep(figure, file, **_):
        file.write(name := str(len(figures)))
        figures[drawing.Chart("", name).source.partition(",")[2]] = figure

    with mock.patch.object(Figure, "savefig", keep):
        yield figures
