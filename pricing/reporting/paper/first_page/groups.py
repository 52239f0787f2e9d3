"""The groups of customers whose premiums stand out, large enough to matter to a director."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.portfolio.scales import Scale
from pricing.reporting.listings.listing import Listing, figure
from pricing.reporting.paper.first_page.bases import Basis
from pricing.reporting.paper.subject import Paper
from pricing.text import number_text

_LEAST_SHARE, _BANDED_SHARE, _MOST_SHARE = 0.03, 0.08, 0.9
_EACH_WAY, _MANY_LEVELS = 3, 30


@dataclass(frozen=True)
class _Group:
    """`before` and `after` are means for a year of exposure."""

    name: str
    share: float
    before: float
    after: float

    @property
    def change(self) -> float:
        return self.after / self.before - 1


def moving_groups(paper: Paper, basis: Basis | None) -> Listing:
    """The highest and lowest changes, at most one of each for a factor."""
    if basis and basis.whole and "factors" in basis.whole:
        by_factor: dict[str, tuple[list[str], list[object]]] = {
            name: (
                x["levels"],
                [x["policies"], x["exposure"], x["total_before"], x["total_after"]],
            )
            for name, x in basis.whole["factors"].items()
        }
        groups = _extremes(paper, by_factor)
        headings = ["Group", paper.rows.capitalize(), basis.before, "Proposed", "Change"]
        rows = [[x.name, figure(x.share, ".0%"), figure(x.before, ",.0f")] for x in groups]
    else:
        by_factor = {}
        for name, found in paper.digest["one_ways"].items():
            premiums, exposure = found["premiums"][paper.method], np.array(found["exposure"])
            at_the_mean = exposure * sum(premiums) / exposure.sum()
            by_factor[name] = found["levels"], [found["policies"], exposure, at_the_mean, premiums]
        groups = _extremes(paper, by_factor)
        headings = ["Group", paper.rows.capitalize(), "Risk premium", "On the average"]
        rows = [[x.name, figure(x.share, ".0%")] for x in groups]
    for row, group in zip(rows, groups, strict=True):
        row += [figure(group.after, ",.0f"), figure(group.change, "+.1%")]
    return Listing("", headings, rows)


def _extremes(paper: Paper, by_factor: dict[str, tuple[list[str], list[object]]]) -> list[_Group]:
    scales = paper.findings.encoding.scales_of(paper.findings.spec.model)
    highest: list[_Group] = []
    lowest: list[_Group] = []
    for name, (levels, figures) in by_factor.items():
        sums = np.array(figures, dtype=float)
        shares, groups = sums[0] / sums[0].sum(), []
        many = name not in scales and len(levels) > _MANY_LEVELS
        for label, rows in (
            _ends(sums, shares) if many else _merged(levels, shares, scales.get(name))
        ):
            _, years, before, after = sums[:, rows].sum(axis=1)
            if _LEAST_SHARE <= (share := shares[rows].sum()) <= _MOST_SHARE and before > 0:
                groups.append(_Group(f"{name}: {label}", share, before / years, after / years))
        groups.sort(key=lambda group: -group.change)
        highest, lowest = highest + groups[:1], lowest + groups[1:][-1:]
    highest.sort(key=lambda group: -group.change)
    lowest.sort(key=lambda group: -group.change)
    return sorted(highest[:_EACH_WAY] + lowest[-_EACH_WAY:], key=lambda group: -group.change)


def _ends(sums: Floats, shares: Floats) -> Iterator[tuple[str, list[int]]]:
    """Of many small levels, such as postcodes, those at each end taken together."""
    exposed = np.flatnonzero(sums[2] > 0)
    rising = exposed[np.argsort(sums[3, exposed] / sums[2, exposed])]
    for end, order in (("lowest", rising), ("highest", rising[::-1])):
        count = int(np.searchsorted(np.cumsum(shares[order]), _BANDED_SHARE)) + 1
        yield f"the {count} {end} of {len(shares):,}", order[:count].tolist()


def _merged(
    levels: Sequence[str], shares: Floats, scale: Scale | None
) -> Iterator[tuple[str, list[int]]]:
    """Narrow bands of a number are joined to their neighbours."""
    bounds, runs = scale.bounds() if scale else {}, list[list[int]]()
    for at, level in enumerate(levels):
        if level not in bounds:
            yield level, [at]
        elif runs and shares[runs[-1]].sum() < _BANDED_SHARE:
            runs[-1].append(at)
        else:
            runs.append([at])
    if len(runs) > 1 and shares[runs[-1]].sum() < _LEAST_SHARE:
        runs[-2:] = [runs[-2] + runs[-1]]
    for rows in runs:
        low, high = bounds[levels[rows[0]]][0], bounds[levels[rows[-1]]][1]
        yield levels[rows[0]] if len(rows) == 1 else _range(low, high), rows


def _range(low: float | None, high: float | None) -> str:
    if high is None:
        return "of any value" if low is None else f"{number_text(low)} and over"
    return f"{'' if low is None else f'{number_text(low)} to '}under {number_text(high)}"
