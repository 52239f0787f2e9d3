"""A spec's settings, and the changes between two specs, for a reader who does not write specs."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from pricing.notices import listed
from pricing.reporting.wording import in_words, percent, plain_value
from pricing.spec.magnitudes import MAGNITUDES
from pricing.spec.sections import Spec
from pricing.spec.tariff import CommercialSpec, TableSpec
from pricing.text import number_text

_NAMES = {
    "data.policies": "policy file",
    "data.claims": "claims file",
    "data.portfolio": "stored portfolio",
    "data.amount": "column of claim amounts",
    "data.count": "column of claim counts",
    "data.exposure": "column of exposure",
    "data.exposure_days": "column of days on cover",
    "data.start": "column of start dates",
    "data.end": "column of end dates",
    "data.key": "policy key",
    "data.period": "column of periods",
    "data.claim_date": "column of loss dates",
    "data.booked": "column of booking dates",
    "data.current_premium": "column of current premiums",
    "data.held": "column that marks the holders",
    "data.units": "units that a rate is for",
    "data.as_of": "day of the extract",
    "data.where": "policies chosen by",
    "data.claims_where": "claims chosen by",
    "data.missing": "markers of an empty cell",
    "data.on_invalid": "rule for invalid rows",
    "data.cap": "cap on large claims",
    "data.trend": "trend factor",
    "data.development": "development of claims",
    "data.development_tail": "tail of development",
    "model.factors": "rating factors",
    "model.numeric": "factors taken as straight lines",
    "model.smooth": "smoothed factors",
    "model.ordered": "order of levels",
    "model.places": "factors smoothed over a map",
    "model.groups": "groups of levels",
    "model.base": "base levels",
    "model.credibility": "credibility for thin levels",
    "model.frequency": "model of claim frequency",
    "model.severity": "model of claim size",
    "model.basis": "form of the claim-size curve",
    "model.min_claims": "fewest claims in a level",
    "total.method": "way of setting the total",
    "total.level": "level of the quantile",
    "total.amount": "given total",
    "total.basis": "unit that premiums are summed over",
    "total.book": "size of next year's book",
    "total.sigma": "standard deviation of the formula",
    "total.replicates": "simulated years",
    "total.seed": "seed of the simulation",
    "total.reinsurance": "price of reinsurance, as a multiple of its claims",
    "total.effective": "first day of the tariff",
    "total.annual_trend": "yearly trend expected",
    "pricing.methods": "methods compared",
    "pricing.level_map": "rule for the levels of expectiles",
    "pricing.parameters": "given parameters",
    "pricing.floor": "floor on risk premiums, as a multiple of claims",
    "tail.level": "level of the tail measures",
    "compare.folds": "parts held out in turn",
    "table.source": "method that the table follows",
    "table.unrated": "factors not rated on",
    "table.fixed": "fixed relativities",
    "table.selected": "selected relativities",
    "table.reasons": "reasons for the selections",
    "table.previous": "previous table",
    "table.max_move": "largest move of a relativity",
    "table.increasing": "relativities that never fall",
    "table.decreasing": "relativities that never rise",
    "table.unknown": "rule for unknown levels",
    "commercial.minimum": "minimum premium",
    "commercial.max_rise": "largest rise at renewal",
    "commercial.max_fall": "largest fall at renewal",
    "commercial.max_scale": "largest scale",
    "commercial.renewal_ceiling": "renewals held to the new-business price",
    "commercial.round": "rounding of premiums",
}
_FILES = ("data.policies", "data.claims", "table.previous")
_SOURCES = ("data.policies", "data.claims", "data.portfolio")
_BY_LEVEL = ("table.fixed", "table.selected")
_LONGEST = 60


class Setting(NamedTuple):
    """A key such as "total.level". `cover` is empty unless only one cover sets it."""

    key: str
    cover: str = ""

    @property
    def name(self) -> str:
        """In words, as in "policy file"."""
        words = _NAMES.get(self.key, self.key.rpartition(".")[2].replace("_", " "))
        return f"{words} of {self.cover}" if self.cover else words

    def shown(self, value: object) -> str:
        """A value in words. A file goes by its name, without its folder."""
        if value is None or (self.key == "data.trend" and value == 1):
            return "none"
        if self.key in _FILES:
            return re.split(r"[/\\]", value)[-1] if isinstance(value, str) else "a query"
        if isinstance(value, float):
            if self.key in MAGNITUDES and MAGNITUDES[self.key].is_percentage:
                return percent(value)
            return f"{value:,.10g}" if value >= 1000 else number_text(value)
        if self.key in _BY_LEVEL and isinstance(value, Mapping) and value:
            return ", ".join(
                f"{level} of {factor} at {number_text(relativity)}"
                for factor, levels in value.items()
                for level, relativity in levels.items()
            )
        return plain_value(value)


def given_settings(spec: Spec) -> dict[Setting, object]:
    """Those that differ from their defaults."""
    stored, found = spec.stored(), dict[Setting, object]()
    for title, keys in spec.model_dump(exclude_defaults=True, exclude={"covers"}).items():
        for key in keys if isinstance(keys, dict) else ():
            found[Setting(f"{title}.{key}")] = stored[title].get(key)
    for name, cover in (spec.covers or {}).items():
        found |= {Setting("data.held", name): cover.held} if cover.held else {}
        for title, keys in cover.sections().items():
            found |= {Setting(f"{title}.{key}", name): value for key, value in keys.items()}
    return found


def changed_settings(before: Spec, after: Spec) -> Iterator[tuple[Setting, str]]:
    """Each setting that differs, with a phrase that says how."""
    old, new = _all_settings(before), _all_settings(after)
    for setting in new | old:
        earlier, later = old.get(setting), new.get(setting)
        in_both = not setting.cover or all(setting.cover in x.by_cover for x in (before, after))
        # The paper sets the data themselves side by side, so their source need not be.
        if earlier != later and in_both and setting.key not in _SOURCES:
            yield setting, _phrase(setting, earlier, later)
    for name in filter(None, after.by_cover | before.by_cover):
        if (kept := name in after.by_cover) != (name in before.by_cover):
            yield Setting("data.held", name), f"the cover {name} {'added' if kept else 'dropped'}"


def _all_settings(spec: Spec) -> dict[Setting, object]:
    """With defaults, so that a section which was left out counts as one that sets nothing."""
    stored = {"table": TableSpec().model_dump(), "commercial": CommercialSpec().model_dump()}
    stored |= spec.stored()
    return {
        Setting(f"{title}.{key}", cover): value
        for cover, own in ({"": stored} | stored.pop("covers", {})).items()
        for title, keys in own.items()
        if isinstance(keys, dict)
        for key, value in keys.items()
    }


def _phrase(setting: Setting, before: object, after: object) -> str:
    if isinstance(before, list) and isinstance(after, list):
        added = [plain_value(x) for x in after if x not in before]
        dropped = [plain_value(x) for x in before if x not in after]
        moves = [f"{listed(x)} {verb}" for x, verb in ((added, "added"), (dropped, "dropped")) if x]
        return f"{setting.name}: {in_words(moves) or 'in another order'}"
    old, new = setting.shown(before), setting.shown(after)
    if max(len(old), len(new)) <= _LONGEST and old != new:
        return f"{setting.name} now {new} (was {old})"
    tables = [x if isinstance(x, Mapping) else {} for x in (before, after)]
    names = [str(x) for x in {**tables[1], **tables[0]} if tables[0].get(x) != tables[1].get(x)]
    return f"{setting.name} changed" + f" for {listed(names)}" * bool(names)
