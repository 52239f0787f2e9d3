"""Summing the compared rows by level, by tenth of premium and by month."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pricing.estimators.arrays import Floats, Ints, sum_by, weighted_quantiles
from pricing.monitoring.breakdown import Breakdown, Evidence, Label, Mix, merged
from pricing.monitoring.by_period import by_period
from pricing.monitoring.rows import ComparedRows, Measure
from pricing.monitoring.significance import Tally
from pricing.monitoring.wording import TENTH
from pricing.portfolio.classes import places_among
from pricing.ratemaking.experience.wider_bands import SIX_BANDS, wider_bands

# A doubt that is known only by its extreme is taken to be this many standard errors.
_EXTREME = 2.5
_LEAST_FITTED_CLAIMS = 0.5


def gather_evidence(rows: ComparedRows) -> Evidence:
    """The rows must expect some claims."""
    sums = _ClassSums(rows)
    by_factor = {name: sums.levels(name) for name in rows.recognised[0].factors}
    overall = sums.overall(list(by_factor.values()))
    wider = [sums.wider_bands(name, levels) for name, levels in by_factor.items()]
    periods_by, periods = by_period(rows, overall)
    return Evidence(
        overall,
        periods_by,
        periods,
        merged(list(by_factor.values())).having_exposure(),
        merged(list(filter(None, wider))).having_exposure(),
        sums.tenths().having_exposure(),
        _mix(rows),
        float(rows.exposure @ rows.by_row(rows.rates)),
        float(rows.portfolio.amount @ rows.counted),
        _share_of_year(rows),
    )


@dataclass(frozen=True)
class _ClassSums:
    rows: ComparedRows

    @cached_property
    def classes(self) -> Breakdown:
        """One entry a class, with no errors yet."""
        rows, risks = self.rows, self.rows.risks
        # What the tariff's severity model says of one claim's square, over its mean.
        claim = risks.mean_claim if rows.counts_claims else risks.mean_severity
        spread = (
            risks.severity.relative_variance(claim)
            if rows.counts_claims
            else risks.relative_variance
        )
        counts = self._tally(rows.counts, self.clustering)
        amounts = self._tally(rows.amounts, np.nan_to_num(claim * (self.clustering + spread)))
        return Breakdown([], rows.by_class(rows.exposure), counts, amounts)

    @cached_property
    def clustering(self) -> float:
        """The variance of the claim count over its mean. Customers differ, so some claim again."""
        counts, customer = self.rows.counts, self.rows.portfolio.customer
        actual, expected = counts.actual, counts.expected * counts.ratio
        if customer is not None:
            # A row that names no customer stands alone.
            own = np.where(customer < 0, customer.max() + 1 + np.arange(len(customer)), customer)
            actual, expected = (sum_by(own, x, 0) for x in (actual, expected))
        if not actual.any():
            return 1.0
        misses = actual - expected
        return max(1 + float((misses @ misses - actual.sum()) / actual.sum()), 1.0)

    def _tally(self, measure: Measure, unit: Floats | float) -> Tally:
        actual, expected, misses = map(
            self.rows.by_class, (measure.actual, measure.expected, measure.misses)
        )
        return Tally(actual, expected, expected * unit, misses, np.zeros(len(actual)))

    def _with_errors(self, found: Breakdown, fitted_exposure: Floats) -> Breakdown:
        """The fit had its own chance, on as many policies as made up `fitted_exposure`."""
        rows = self.rows
        # Customers' differences show more, the longer they are watched.
        portfolio = rows.expectations.findings.portfolio
        emerged = rows.counts.expected.sum() / rows.counts.ultimate.sum()
        now = emerged * rows.exposure.sum() / np.count_nonzero(rows.exposure)
        longer = np.clip(portfolio["exposure"] / portfolio["policies"] / now, 1, 12)
        more = (self.clustering - 1) * (longer - 1)
        expected = np.maximum(found.counts.expected, 1e-300)
        frequency = expected / emerged / np.maximum(found.exposure, 1e-300)
        fitted = np.maximum(fitted_exposure * frequency, _LEAST_FITTED_CLAIMS)

        def with_error(tally: Tally) -> Tally:
            # A claim's mean square over its squared mean, with the clustering.
            spread = tally.chance * expected / np.maximum(tally.expected, 1e-150) ** 2
            return replace(tally, error=tally.expected * np.sqrt((spread + more) / fitted))

        return replace(found, counts=with_error(found.counts), amounts=with_error(found.amounts))

    def levels(self, name: str) -> Breakdown:
        factor = self.rows.recognised[0].factors[name]
        found = self.classes.summed(factor.codes, [(name, level) for level in factor.levels])
        return self._with_errors(found, _fitted_exposure(self.rows, name, factor.levels))

    def wider_bands(self, name: str, levels: Breakdown) -> Breakdown | None:
        """A smooth factor's own bands may each be too thin to show that a whole end is off."""
        encoding = self.rows.expectations.tariff.encoding
        if encoding.coarse_scale(name) is None:
            return None
        own = list(encoding.factors[name])
        fitted = _fitted_exposure(self.rows, name, own)
        encoding = replace(encoding, coarse={name: wider_bands(own, fitted, SIX_BANDS)})
        labels = [(name, level) for level in encoding.coarse_levels(name)]
        band = np.array(encoding.coarse[name])
        return self._with_errors(levels.summed(band, labels), sum_by(band, fitted, len(labels)))

    def overall(self, factors: list[Breakdown]) -> Breakdown:
        """A book that has moved to levels that were thin in the fit is known the less well."""
        rows, expectations = self.rows, self.rows.expectations
        whole = self.classes.summed(np.zeros(rows.classes.size, np.intp), [("", "")])
        whole = self._with_errors(whole, np.array([expectations.findings.portfolio["exposure"]]))

        def with_doubt(tally: Tally, parts: list[Tally], doubt: float) -> Tally:
            error = max([float(tally.error[0]), *(float(np.linalg.norm(x.error)) for x in parts)])
            error /= np.sqrt(expectations.share_behind_level)
            return replace(tally, error=np.hypot(error, tally.expected * doubt))

        counts, amounts = self._timing_doubts()
        return replace(
            whole,
            counts=with_doubt(whole.counts, [x.counts for x in factors], counts),
            amounts=with_doubt(whole.amounts, [x.amounts for x in factors], amounts),
        )

    def _timing_doubts(self) -> tuple[float, float]:
        """The relative errors of the shares of counts and of amounts that should have emerged."""
        rows, emergence = self.rows, self.rows.expectations.emergence
        if emergence is None or emergence["counts"]:
            return 0.0, 0.0
        # Yearly factors say nothing of counts, which may all be in, and little of the first months.
        unseen = rows.amounts.ultimate.sum() / rows.amounts.expected.sum() - 1
        return (abs(unseen) + rows.expectations.count_doubt) / _EXTREME, abs(unseen) / _EXTREME / 2

    def tenths(self) -> Breakdown:
        rows, exposure = self.rows, self.classes.exposure
        rates = np.nan_to_num(rows.rates) / rows.risks.sizes
        edges = weighted_quantiles(rates, np.arange(1, 10) / 10, exposure)
        tenth = np.searchsorted(edges, rates * (1 - 1e-12))
        found = self.classes.summed(tenth, [(TENTH, str(at + 1)) for at in range(10)])
        whole = rows.expectations.findings.portfolio["exposure"]
        found = self._with_errors(found, whole * found.exposure / exposure.sum())
        return replace(
            found,
            counts=self._with_selection(found.counts, self.classes.counts, tenth),
            amounts=self._with_selection(found.amounts, self.classes.amounts, tenth),
        )

    def _with_selection(self, tenths: Tally, classes: Tally, tenth: Ints) -> Tally:
        """The dearest tenth has those whose premium was estimated too high, and so falls short."""
        years = self.classes.exposure * self.rows.risks.sizes
        weights = classes.expected / classes.expected.sum()
        logs = np.log(np.where(weights > 0, classes.expected / np.maximum(years, 1e-300), 1))
        logs -= weights @ logs
        parameters = self.rows.expectations.tariff.models["frequency"].summary["parameters"]
        noise = parameters * float(tenths.error @ tenths.error) / tenths.expected.sum() ** 2
        means = sum_by(tenth, weights * logs, 10) / np.maximum(sum_by(tenth, weights, 10), 1e-300)
        bias = means * min(noise / max(float(weights @ logs**2), 1e-12), 1)
        return replace(tenths, error=np.hypot(tenths.error, tenths.expected * bias))


def _fitted_exposure(rows: ComparedRows, name: str, levels: list[str]) -> Floats:
    one_way = rows.expectations.digest["one_ways"][name]
    exposure = dict(zip(one_way["levels"], one_way["exposure"], strict=True))
    return np.array([exposure.get(level, 0.0) for level in levels])


def _mix(rows: ComparedRows) -> dict[Label, Mix]:
    exposure, mix = rows.by_class(rows.portfolio.exposure * rows.wanted), {}
    for name, factor in rows.classes.factors.items():
        known = list(rows.expectations.tariff.encoding.factors[name])
        codes, fitted = places_among(known, factor), _fitted_exposure(rows, name, known)
        now = sum_by(codes[codes >= 0], exposure[codes >= 0], len(known))
        before = fitted * exposure.sum() / fitted.sum()
        for level, years, usual in zip(known, now.tolist(), before.tolist(), strict=True):
            mix[name, level] = Mix(years, usual, known=True)
        strange = sum_by(factor.codes, exposure * (codes < 0), len(factor.levels))
        for at in np.flatnonzero(strange).tolist():
            mix[name, factor.levels[at]] = Mix(float(strange[at]), 0.0, known=False)
    return mix


def _share_of_year(rows: ComparedRows) -> float:
    """By the exposure, and by the calendar too, since the book may have grown."""
    share = float(rows.exposure.sum()) / rows.expectations.book_exposure
    if rows.timing is not None:
        own = rows.timing.take(np.flatnonzero(rows.counted))
        share = min(share, len(own.days) / 365)
    return share
