"""The rating table as one query, in the SQL that SQLite and PostgreSQL share."""

from collections.abc import Callable, Iterator
from itertools import groupby
from textwrap import wrap

from pricing.portfolio.checks.placeholders import lone_placeholder_premiums
from pricing.ratemaking.premiums.table.rating_table import TableTerm
from pricing.reporting.rate_card.card import RateCard
from pricing.reporting.rate_card.expressions import Expression
from pricing.reporting.rate_card.gross_steps import InQuery
from pricing.reporting.rate_card.listings import instructions
from pricing.reporting.rate_card.sql_cells import (
    OWN_BREAK,
    as_spelt,
    case,
    cell_text,
    identifier,
    is_among,
    literal,
    nested,
    number,
)

_LONGEST_NAME = 63  # bytes, in PostgreSQL
_TRUTH_VALUES = {"true": "1", "false": "0"}
_OF_COVERS = ("Covers", "Current premium")
_RESULTS = ("premium", "gross_premium", "problem")

Columns = dict[str, str]


def pricing_query(card: RateCard) -> str:
    """It gives each row of a table `policies` its premiums, or NULL and the reason."""
    stages, gross, renewal = rating_stages(card), gross_stages(card), card.spec.renewal_column
    if renewal:
        priced = f"_premium IS NOT NULL AND {sound_renewal(card, renewal, 'current')}"
        gross[-1]["_gross_premium"] = case([(priced, gross[-1]["_gross_premium"])])
    return whole_query(
        card, stages + gross, [*dict.fromkeys([*card.tariff.columns, *filter(None, [renewal])])], {}
    )


def rating_stages(card: RateCard, tag: str = "", cover: str = "") -> list[Columns]:
    """From one table's cells to `_premium` and `_problem`. A cover's names have its `tag`."""
    cells = {name: f"{tag}{at}" for at, name in enumerate(card.table.factors, 1)}
    sources = {at: name for name, at in cells.items()}
    numbers = [at for name, at in cells.items() if card.lookups[name].bands]
    if card.spec.renewal_column:
        sources["current"], numbers = card.spec.renewal_column, [*numbers, "current"]
    factors = [f"CAST({card.table.base!r} AS DOUBLE PRECISION)"]
    if card.units:
        sources[f"{tag}units"], numbers = card.units, [*numbers, f"{tag}units"]
        factors.append(f"CASE WHEN _number_{tag}units > 0 THEN _number_{tag}units END")
    terms = {f"_term_{tag}{at}": term for at, term in enumerate(card.table.terms, 1)}
    rated = {
        identifier(_step_name(cover, name, term)): _or_average(card, name, term, cells)
        for name, term in terms.items()
    }
    return [
        {f"_cell_{at}": cell_text(name) for at, name in sources.items()},
        {f"_text_{at}": _spelt(card, name, f"_cell_{at}") for at, name in sources.items()},
        {f"_number_{at}": number(f"_text_{at}", card.markers(sources[at])) for at in numbers},
        {name: _relativity(card, term, cells) for name, term in terms.items()},
        rated | {f"_{tag}problem": _problem(card, cells, f"_number_{tag}units")},
        {f"_{tag}premium": " * ".join([factors[0], *rated, *factors[1:]])},
    ]


def whole_query(card: RateCard, stages: list[Columns], needed: list[str], parts: Columns) -> str:
    """`parts` are results that come before the usual ones, each with its working column."""
    stages = [stage for stage in stages if stage]
    results = parts | {x: f"_{x}" for x in _RESULTS if x != "gross_premium" or card.tariff.gross}
    ours = {name.lower() for name in (*parts, *_RESULTS)}
    prefix = "tariff_" * any(name.lower() in ours for name in _their_columns(card))
    named = [
        f"{column} AS {identifier(prefix + name) if name in parts else prefix + name}"
        for name, column in results.items()
    ]
    steps = ",\n".join(_chain(stages))
    return (
        f"{_heading(card, needed, prefix)}\nWITH {steps}\n"
        f"SELECT *, {', '.join(named)}\nFROM step_{len(stages)};\n"
    ).replace(OWN_BREAK, "\n")


def _their_columns(card: RateCard) -> list[str]:
    specs = [card.spec, *(own.spec for own in card.covers.values())]
    names = [x for own in specs for x in (*own.model.factors, *own.model.numeric)]
    return [*names, *card.tariff.columns, *(own.data.current_premium or "" for own in specs)]


def _step_name(cover: str, column: str, term: TableTerm) -> str:
    name = f"{cover}." * bool(cover) + f"relativity_{term.name}"
    return name if len(name.encode()) <= _LONGEST_NAME else f"relativity_of{column}"


def _heading(card: RateCard, needed: list[str], prefix: str) -> str:
    renewals = (
        f" {card.spec.renewal_column} is NULL for new business." if card.spec.renewal_column else ""
    )
    paragraphs = [
        f"The rating table of {card.label}, for SQLite 3.35 or PostgreSQL 12 and later.",
        *(f"{name}: {value}" for name, value in card.about),
        f"It prices a table or view called policies, with the columns {', '.join(needed)}."
        + renewals,
        "It gives the policy's own columns, then its working in columns that begin with _, and "
        "last the results.",
        f"{prefix}premium is the risk premium for one policy-year. It is NULL for a policy that "
        f"cannot be priced. Check {prefix}problem, which says why, or what is doubtful in a price.",
    ]
    if card.covers:
        paragraphs += [text for label, text in instructions(card) if label in _OF_COVERS]
        paragraphs.append(f"{prefix}premium_NAME is each cover's part, and 0 if it is not held.")
    printable = ("".join(x if x.isprintable() else " " for x in text) for text in paragraphs)
    return "\n".join(f"-- {line}" for text in printable for line in wrap(text, 96))


def _chain(stages: list[Columns]) -> Iterator[str]:
    """Each stage adds columns to the last. Materialised, so that none is worked out twice.

    The policy's own columns are carried along: SQLite would join them back in quadratic time.
    """
    names = [name for columns in stages for name in columns]
    own = ", ".join(f"NULL AS {name}" for name in names)
    source = (
        "policies\n  -- Fails if policies has a column of the working, which SQLite would use.\n"
        f"  WHERE NOT EXISTS (\n    SELECT {', '.join(names)}\n"
        f"    FROM policies, (SELECT {own}) AS working\n    WHERE 1 = 0\n  )"
    )
    for at, columns in enumerate(stages, 1):
        added = "".join(f",\n    {nested(sql, 4)} AS {column}" for column, sql in columns.items())
        yield f"step_{at} AS MATERIALIZED (\n  SELECT *{added}\n  FROM {source}\n)"
        source = f"step_{at}"


def _spelt(card: RateCard, column: str, cell: str) -> str:
    lookup = card.lookups.get(column)
    return as_spelt(column, cell, [*card.markers(column), *(lookup.spellings if lookup else ())])


def _by_level(card: RateCard, factor: str, cell: str, value: Callable[[int], str]) -> str:
    """The value of a policy's level; NULL if it has none."""
    lookup, spellings = card.lookups[factor], dict[int, list[str]]()
    for text, at in lookup.spellings.items():
        spellings.setdefault(at, []).append(text)
        # SQLite has no type for true and false, and stores them as numbers.
        if (digit := _TRUTH_VALUES.get(text.lower())) and digit not in lookup.spellings:
            spellings[at].append(digit)
    branches = [(is_among(f"_text_{cell}", texts), value(at)) for at, texts in spellings.items()]
    values = ["NULL" if at is None else value(at) for at in lookup.bands]
    ends = [*(f"< {cut!r}" for cut in lookup.cuts), "IS NOT NULL"]
    for then, run in groupby(zip(values, ends, strict=False), lambda pair: pair[0]):
        branches.append((f"_number_{cell} {list(run)[-1][1]}", then))
    return case(branches)


def _relativity(card: RateCard, term: TableTerm, cells: dict[str, str]) -> str:
    def along(depth: int, start: int) -> str:
        if depth == len(term.axes):
            return f"{term.relativities[start]:.{card.rules.decimals}f}"
        axis = term.axes[depth]
        return _by_level(
            card,
            axis.factor,
            cells[axis.factor],
            lambda at: along(depth + 1, start * len(axis.levels) + axis.rows[at]),
        )

    return along(0, 0)


def _unreadable(card: RateCard, factor: str, cell: str) -> str | None:
    """The test for a cell that should hold a number, or be empty, and does not."""
    if not card.lookups[factor].bands:
        return None
    empty = card.empty_spellings(factor)
    return f"_number_{cell} IS NULL" + f" AND NOT {is_among(f'_text_{cell}', empty)}" * bool(empty)


def _or_average(card: RateCard, column: str, term: TableTerm, cells: dict[str, str]) -> str:
    if card.rules.unknown != "average":
        return f"CAST({column} AS DOUBLE PRECISION)"
    averaged = f"CAST(coalesce({column}, {term.average!r}) AS DOUBLE PRECISION)"
    unreadable = _unreadable(card, term.name, cells[term.name]) if len(term.axes) == 1 else None
    return case([(f"NOT ({unreadable})", averaged)]) if unreadable else averaged


def _problem(card: RateCard, cells: dict[str, str], units: str) -> str:
    """The first problem: those that leave a policy unpriced come before the others."""
    unreadable, unknown, unusual = [], [], []
    fate = "; priced at the average" * (card.rules.unknown == "average")
    for factor, cell in cells.items():
        if test := _unreadable(card, factor, cell):
            unreadable.append((test, f"{factor} is not a number"))
        unknown.append((f"_term_{cell} IS NULL", f"{factor} is not a level of the tariff{fate}"))
        if span := card.lookups[factor].plausible:
            test = f"_number_{cell} NOT BETWEEN {span[0]!r} AND {span[1]!r}"
            unusual.append(
                (test, f"{factor} is outside what was fitted; priced in the nearest band")
            )
    if card.units:
        unreadable.append((f"coalesce({units}, 0) <= 0", f"{card.units} is not a positive number"))
        test = "{} NOT BETWEEN {!r} AND {!r}".format(units, *card.usual_units)
        unusual.append((test, f"{card.units} is far from what was fitted; check its unit"))
    if renewal := card.spec.renewal_column:
        test = f"NOT {sound_renewal(card, renewal, 'current')}"
        unreadable.append((test, f"{renewal} is not a premium"))
    found = [(test, literal(message)) for test, message in (*unreadable, *unknown, *unusual)]
    found += doubtful_renewals(card, {renewal: "current"}) if renewal else []
    return case(found) if found else "CAST(NULL AS TEXT)"


def sound_renewal(card: RateCard, column: str, cell: str) -> str:
    """The test for a current premium that is positive, or empty."""
    empty = is_among(f"_text_{cell}", card.empty_spellings(column))
    return f"({empty} OR coalesce(_number_{cell}, 0) > 0)"


def doubtful_renewals(card: RateCard, cells: dict[str, str]) -> list[tuple[str, str]]:
    """Tests with their messages. `cells` has the working's name for each column of premiums."""
    least, others = lone_placeholder_premiums()
    test = f"_number_current <= {least!r} OR _number_current IN ({', '.join(map(repr, others))})"
    found = [
        (test, "the current premium looks like a placeholder; the caps hold the price near it")
    ]
    for column, cell in cells.items():
        if markers := card.erased_premiums(column):
            message = f"{column} is a marker of an empty cell; priced as new business"
            found.append((is_among(f"_text_{cell}", markers), message))
    return [(test, literal(message)) for test, message in found]


def gross_stages(card: RateCard) -> list[Columns]:
    """From `_premium` and `_number_current` to `_gross_premium`; none without [commercial]."""
    if (formula := card.tariff.gross) is None:
        return []
    query = InQuery("_number_current")
    formula.write(query, Expression("_premium"), bool(card.tariff.renewal_columns))
    return query.stages
