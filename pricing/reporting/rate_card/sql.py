"""The rating table as one query, in the SQL that SQLite and PostgreSQL share."""

from collections.abc import Callable, Iterator
from itertools import groupby
from textwrap import wrap

from pricing.ratemaking.premiums.rating_table import TableTerm
from pricing.reporting.rate_card.card import RateCard
from pricing.reporting.rate_card.expressions import Expression
from pricing.reporting.rate_card.gross_steps import InQuery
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
_RESULTS = ("premium", "gross_premium", "problem")

Columns = dict[str, str]


def pricing_query(card: RateCard) -> str:
    """It gives each row of a table `policies` its premiums, or NULL and the reason."""
    cells = {name: f"{at}" for at, name in enumerate(card.table.factors, 1)}
    sources = {at: name for name, at in cells.items()}
    numbers = [at for name, at in cells.items() if card.lookups[name].bands]
    if card.spec.renewal_column:
        sources["current"], numbers = card.spec.renewal_column, [*numbers, "current"]
    terms = {f"_term_{at}": term for at, term in enumerate(card.table.terms, 1)}
    rated = {
        identifier(_step_name(name, term)): _or_average(card, name, term, cells)
        for name, term in terms.items()
    }
    stages = [
        {f"_cell_{at}": cell_text(name) for at, name in sources.items()},
        {f"_text_{at}": _spelt(card, name, f"_cell_{at}") for at, name in sources.items()},
        {f"_number_{at}": number(f"_text_{at}", card.markers(sources[at])) for at in numbers},
        {name: _relativity(card, term, cells) for name, term in terms.items()},
        rated | {"_problem": _problem(card, cells)},
        {"_premium": " * ".join([f"CAST({card.table.base!r} AS DOUBLE PRECISION)", *rated])},
        *_gross(card),
    ]
    stages = [stage for stage in stages if stage]
    prefix = "tariff_" * any(name.lower() in _RESULTS for name in _their_columns(card))
    results = [
        f"_{x} AS {prefix}{x}" for x in _RESULTS if x != "gross_premium" or card.tariff.gross
    ]
    steps = ",\n".join(_chain(stages))
    return (
        f"{_heading(card, list(sources.values()), prefix)}\nWITH {steps}\n"
        f"SELECT *, {', '.join(results)}\nFROM step_{len(stages)};\n"
    ).replace(OWN_BREAK, "\n")


def _their_columns(card: RateCard) -> list[str]:
    model = card.spec.model
    return [*model.factors, *model.numeric, card.spec.data.current_premium or ""]


def _step_name(column: str, term: TableTerm) -> str:
    name = f"relativity_{term.name}"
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


def _problem(card: RateCard, cells: dict[str, str]) -> str:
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
    if card.spec.renewal_column:
        unreadable.append(
            (f"NOT {_sound_renewal(card)}", f"{card.spec.renewal_column} is not a premium")
        )
    found = [(test, literal(message)) for test, message in (*unreadable, *unknown, *unusual)]
    return case(found) if found else "CAST(NULL AS TEXT)"


def _sound_renewal(card: RateCard) -> str:
    empty = is_among("_text_current", card.empty_spellings(card.spec.renewal_column or ""))
    return f"({empty} OR coalesce(_number_current, 0) > 0)"


def _gross(card: RateCard) -> list[Columns]:
    if (formula := card.tariff.gross) is None:
        return []
    query, renewals = InQuery("_number_current"), bool(card.spec.renewal_column)
    formula.write(query, Expression("_premium"), renewals)
    if renewals:
        last, priced = query.stages[-1], f"_premium IS NOT NULL AND {_sound_renewal(card)}"
        last["_gross_premium"] = case([(priced, last["_gross_premium"])])
    return query.stages
