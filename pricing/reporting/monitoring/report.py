"""A monitoring as a report that opens with its verdict, and in its other file forms."""

import json
from collections.abc import Callable
from dataclasses import replace
from itertools import groupby
from pathlib import PurePath
from typing import IO

import pyarrow as pa

from pricing.errors import InputError
from pricing.monitoring.results import Assessment, LevelResult, Monitoring
from pricing.records import as_document
from pricing.reporting.html import standalone_page, templates
from pricing.reporting.monitoring import listings
from pricing.reporting.monitoring.charts import outlook_chart, ratios_chart
from pricing.reporting.paper.blocks import Block, Blocks, Note, on_screen, side_by_side
from pricing.reporting.table_files import table_writer

_TABLES = (".csv", ".xlsx", ".parquet")
# Past this many, only the factors that have a flagged level are drawn.
_MOST_CHARTS = 12


def report_body(found: Monitoring) -> str:
    """HTML, with everything in it escaped."""
    sections: dict[str, Blocks] = {"Actual against expected": _overall(found)}
    for name, cover in (found.covers or {"": found}).items():
        sections[f"By level: {name}" if name else "By level"] = _relativities(cover, bool(name))
    sections["The book"] = [listings.mix(found)]
    if found.outlook:
        sections["The year in its outlook"] = [
            listings.outlook_sentence(found.outlook),
            side_by_side(outlook_chart(found.outlook)),
        ]
    section = templates().get_template("paper/section.html")
    shown = [
        section.render(key=f"part{at}", heading=heading, blocks=list(blocks))
        for at, (heading, blocks) in enumerate(sections.items())
    ]
    page, scope = templates().get_template("monitoring_report.html"), listings.scope_sentence(found)
    return page.render(
        found=found, scope=scope, warnings=as_document(found.warnings), sections=shown
    )


def _overall(found: Monitoring) -> Blocks:
    yield replace(listings.totals(found), title="")
    yield listings.by_cover(found) if found.covers else None
    if len(found.periods) > 1:
        yield side_by_side(_periods_chart(found))
        yield on_screen("The same as a table", listings.by_period(found))
    elif not found.periods:
        yield Note("The rows have no dates or periods, so nothing can be shown by month.")


def _periods_chart(found: Assessment) -> Block:
    return ratios_chart(f"By {found.periods_by}", [x.period for x in found.periods], found.periods)


def _relativities(found: Assessment, is_cover: bool) -> Blocks:
    if is_cover:
        yield listings.verdict_sentence(found)
    levels = found.tenths + found.levels
    if flagged := [x for x in levels if x.flagged]:
        yield listings.by_level("Levels that are off", flagged)
    factors = [list(own) for _, own in groupby(levels, lambda x: (x.factor, x.is_wider_band))]
    factors = [own for own in factors if len(own) > 1]
    off = [own for own in factors if any(x.flagged for x in own)]
    # The wider bands of a smooth factor say more than its own.
    widened = {own[0].factor for own in factors if own[0].is_wider_band}
    rest = [
        x for x in factors if x not in off and (x[0].is_wider_band or x[0].factor not in widened)
    ]
    charts = list(map(_levels_chart, off + rest[: max(_MOST_CHARTS - len(off), 0)]))
    yield side_by_side(*[_periods_chart(found)] * (is_cover and len(found.periods) > 1), *charts)
    yield Note(
        "Each level is set beside the whole book. Shaded ones are further off than chance allows."
    )
    yield on_screen("Every level as a table", listings.by_level("", levels))


def _levels_chart(levels: list[LevelResult]) -> Block:
    title = f"By {levels[0].factor}" + ", in wider bands" * levels[0].is_wider_band
    return ratios_chart(title, [x.level for x in levels], levels, [x.flagged for x in levels])


def report_writer(name: str) -> Callable[[Monitoring, IO[bytes]], object]:
    """The writer that a file name's extension asks for. A table has the levels."""
    suffix = PurePath(name).suffix.lower()
    if suffix in (".html", ".htm"):
        return lambda found, file: file.write(report_page(found).encode())
    if suffix == ".json":
        return lambda found, file: file.write(json.dumps(as_document(found), indent=1).encode())
    if suffix in _TABLES:
        return lambda found, file: table_writer(name)(_levels_table(found), file)
    raise InputError(f"{name}: the file name must end in .html, .json, .csv, .xlsx or .parquet")


def report_page(found: Monitoring) -> str:
    """One HTML page that needs nothing else."""
    return standalone_page(f"Monitoring of {found.tariffs[-1].label}", report_body(found))


def _levels_table(found: Monitoring) -> pa.Table:
    rows = [
        {"cover": x.cover, "factor": x.factor, "level": x.level, "flagged": x.flagged}
        | {"exposure": x.exposure}
        | {f"counts_{key}": value for key, value in vars(x.counts).items()}
        | {f"amounts_{key}": value for key, value in vars(x.amounts).items()}
        for x in found.levels + found.tenths
    ]
    table = pa.Table.from_pylist(rows)
    return table if found.covers else table.drop_columns("cover")
