"""The past years, the outlook and the bridge as tables and sentences, from a run's JSON result."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING

from pricing.records import Document
from pricing.reporting.listings.listing import Listing, figure
from pricing.reporting.wording import percent

# The commands show these without loading NumPy.
if TYPE_CHECKING:
    from pricing.ratemaking.comparison.years.bridge import BridgeStep
    from pricing.ratemaking.comparison.years.periods import PeriodFigures, Trend
    from pricing.ratemaking.years.triangle import Triangle

CHANCE_ALONE = ("bootstrap", "exact", "parametric")

_STEP_TITLES = {"experience": "Experience at past prices"}

_SHOWN_YEARS, _SHOWN_AGES = 20, 10


def chance(probability: float) -> str:
    """No forecast is sure enough to be printed as 100% or 0%."""
    if not 0.001 <= probability <= 0.999:
        return "over 99.9%" if probability > 0.5 else "under 0.1%"
    return format(probability, ".1%" if probability > 0.9 else ".0%")


def forecast_date(outlook: Mapping[str, object]) -> str:
    """As in "around July 2027"."""
    day = outlook["date"]
    return f"around {date.fromisoformat(str(day)):%B %Y}" if day else "a year after the latest"


def outlook_sentence(run: Document, method: str) -> str:
    """Next year's claims of the book, and the chance that a method's risk premiums cover them."""
    found = run["outlook"]
    cost = "claims and reinsurance" if found["reinsurance"] else "claims"
    said = (
        f"{cost} of {found['expected']:,.0f} are expected, and with {percent(found['level'])} at "
        f"most {found['quantile']:,.0f}. The chance that the risk premiums cover them is "
        f"{chance(found['confidences'][method])}"
    )
    alone = run["total"]["method"] in CHANCE_ALONE
    return said + f"; the total's {percent(found['level'])} allows for chance alone" * alone


def year_listings(run: Document, full: bool) -> Iterator[Listing]:
    """What the terminal shows of the years. With `full`, the triangles too."""
    if len(run["periods"]) > 1:
        yield periods(run["periods"], run["trends"], run["spec"]["data"].get("trend", 1) != 1)
    for name, part in (run.get("covers") or {"": run}).items():
        if full and part["triangle"]:
            yield from triangle(part["triangle"], f" of {name}" * bool(name))
    if run["bridge"]:
        title = f"From today's income to the proposed one ({run['outlook']['method']})"
        yield bridge(title, run["bridge"], "Today's income", run["book"]["current_income"])


def periods(
    found: Sequence["PeriodFigures"], trends: Mapping[str, "Trend"], trended: bool
) -> Listing:
    """One row a year. The note gives the trends. `trended` says that the spec has data.trend."""
    developed = any(abs(x["development"] - 1) > 1e-9 for x in found)
    counts = {x["period"]: x["claims"] + x["unreported_claims"] for x in found}
    rows = [
        [x["period"], *(figure(x[key], ",.0f") for key in ("exposure", "claims", "amount"))]
        + [figure(x["development"], ".3f"), figure(x["developed"], ",.0f")] * developed
        + [
            figure(counts[x["period"]] / x["exposure"] if x["exposure"] else None, ".4f"),
            figure(x["developed"] / counts[x["period"]] if x["claims"] else None, ",.0f"),
            figure(x["ratio"], ".3f"),
            figure(x["variation"], ".0%"),
        ]
        for x in found[-_SHOWN_YEARS:]
    ]
    headings = ["Year", "Exposure", "Claims", "Amount", *["Factor", "Developed"] * developed]
    notes = [
        f"Ratio: a year's claims{', after data.trend,' * trended} over what its own mix of "
        "policies would claim in an average year. ±: how far chance"
        f"{' and development' * developed} can move that (one standard error)."
    ]
    if any(x["unreported_claims"] >= 0.5 for x in found):
        notes.append("Frequency and severity allow for the claims not yet reported.")
    elif developed:
        notes.append("Only amounts are developed, so any unreported claims show as severity.")
    notes += [f"These are the latest {len(rows)} of {len(found)} years."] * (len(rows) < len(found))
    if trends:
        names = {"ratio": "the ratio" + " after data.trend" * trended}
        moves = "; ".join(f"{names.get(name, name)} {trend_words(x)}" for name, x in trends.items())
        notes.insert(0, f"Trends a year for a constant mix, with 90% intervals: {moves}.")
    headings += ["Frequency", "Severity", "Ratio", "±"]
    return Listing("The years", headings, rows, note=" ".join(notes))


def trend_words(trend: "Trend") -> str:
    """As in "+7.0% (+4.1% to +9.9%)"."""
    annual, low, high = (figure(x, "+.1%") for x in (trend["annual"], trend["low"], trend["high"]))
    return f"{annual} ({low} to {high})"


def triangle(found: "Triangle", of: str = "") -> Iterator[Listing]:
    """The cumulative amounts with their factors, and then each year's ultimate."""
    ages, first = found["months"][:_SHOWN_AGES], max(len(found["origins"]) - _SHOWN_YEARS, 0)

    def line(title: str, values: Sequence[float], layout: str) -> list[str]:
        cells = [figure(x, layout) for x in values[: len(ages)]]
        return [title, *cells, *[""] * (len(ages) - len(cells))]

    pairs = list(zip(found["origins"], found["cumulative"], strict=True))
    rows = [line(origin, amounts, ",.0f") for origin, amounts in pairs[first:]]
    rows.append(line("Factor to the next", found["factors"], ".3f"))
    note = "Amounts booked by each age, in months from the start of the year of loss."
    if found["part_year"]:
        note += (
            " The newest year has not ended, so the first factor follows only the losses of the "
            "same part of each earlier year."
        )
    if first or len(ages) < len(found["months"]):
        note += " The JSON result has the whole triangle."
    headings = ["Year of loss", *(f"{age:g}" for age in ages)]
    yield Listing(f"The triangle{of}", headings, rows, note=note, marked=[len(rows) - 1])

    rows = [
        [origin, figure(amounts[-1], ",.0f"), figure(factor, ".3f")]
        + [figure(x, ",.0f") for x in (ultimate, ultimate - amounts[-1], error)]
        for (origin, amounts), factor, ultimate, error in zip(
            pairs, found["to_ultimate"], found["ultimates"], found["standard_errors"], strict=True
        )
    ][first:]
    ultimate, reserve = sum(found["ultimates"]), found["reserve"]
    sums = [figure(x, ",.0f") for x in (ultimate, reserve, found["standard_error"])]
    rows.append(["All", figure(ultimate - reserve, ",.0f"), "", *sums])
    headings = ["Year of loss", "Booked", "Factor", "Ultimate", "To come", "Standard error"]
    note = "The standard errors are Mack's. Any data.development_tail comes on top."
    yield Listing(f"The chain ladder{of}", headings, rows, note=note, marked=[len(rows) - 1])


def bridge(title: str, steps: Sequence["BridgeStep"], start: str, today: float) -> Listing:
    """The steps, in money and in points of the income that they start from, if there is one."""
    change = sum(step["amount"] for step in steps)
    rows = [[start, figure(today, ",.0f"), ""]] * bool(today)
    rows += [
        [step_title(x["name"]), figure(x["amount"], "+,.0f"), _points(x["amount"], today)]
        for x in steps
    ]
    rows.append(["Proposed income", figure(today + change, ",.0f"), _points(change, today)])
    note = "For a year of the book in force."
    if today:
        note += (
            " The first step leads down to the claims alone, as they were booked, because the "
            "margin and the costs within the earlier income are not known."
        )
    width = 3 if today else 2
    headings, rows = ["", "Amount", "Of the start"][:width], [row[:width] for row in rows]
    return Listing(title, headings, rows, note=note, marked=[len(rows) - 1])


def step_title(name: str) -> str:
    """A step of the bridge, as people read it."""
    return _STEP_TITLES.get(name, name.capitalize())


def _points(amount: float, today: float) -> str:
    return figure(amount / today, "+.1%") if today else ""
