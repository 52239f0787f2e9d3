"""Reading a policy's cells as a quote does, in the SQL that SQLite and PostgreSQL share."""

import re

_DIGITS = "0123456789"
_PADDED = re.compile(r"-?\d*\.\d*0")
_FRACTION = re.compile(r"-?\d*\.\d*[1-9]")
# A line break in a level is set aside while the query is indented. No level has this character.
OWN_BREAK = "\x00"


def nested(sql: str, spaces: int) -> str:
    """Indented for a place within other SQL."""
    return sql.replace("\n", "\n" + " " * spaces)


def identifier(name: str) -> str:
    """A column's name, whatever characters it has."""
    return '"' + name.replace('"', '""').replace("\n", OWN_BREAK) + '"'


def literal(text: str) -> str:
    """Text that stays text."""
    return "'" + text.replace("'", "''").replace("\n", OWN_BREAK) + "'"


def case(branches: list[tuple[str, str]]) -> str:
    """The value of the first test that holds, or NULL."""
    lines = "".join(f"\n  WHEN {when} THEN {nested(then, 2)}" for when, then in branches)
    return f"CASE{lines}\nEND" if branches else "CAST(NULL AS DOUBLE PRECISION)"


def cell_text(column: str) -> str:
    """A cell of any type as trimmed text in lower case."""
    # With its table named, a column that is absent is an error; alone, SQLite takes it for text.
    return f"lower(trim(coalesce(CAST(policies.{identifier(column)} AS TEXT), '')))"


def as_spelt(column: str, cell: str, spellings: list[str]) -> str:
    """Without the zeros that a column of numbers adds: 7.00 is the level 7, and 1.50 is 1.5.

    In a column of text 1.10 is not the code 1.1. A listed spelling stays as it is.
    """
    padded = f"{cell} LIKE '%.%0' AND {cell} NOT LIKE '%.%.%' AND ltrim({cell}, '-.{_DIGITS}') = ''"
    spare = f"rtrim({cell}, '0') LIKE '%.'"
    if any(map(_FRACTION.fullmatch, spellings)):
        # PostgreSQL reads '00' as the column's own type. SQLite adds no zeros to a fraction.
        name = identifier(column)
        spare = f"({spare} OR CAST(coalesce(nullif({name}, {name}), '00') AS TEXT) = '0')"
    tests = [padded, spare]
    if listed := list(filter(_PADDED.fullmatch, spellings)):
        tests.append(f"NOT {is_among(cell, listed)}")
    test = "\n  AND ".join(tests)
    return f"CASE WHEN {test}\n  THEN rtrim(rtrim({cell}, '0'), '.') ELSE {cell}\nEND"


def number(text: str, missing: list[str]) -> str:
    """NULL unless the text is a number. SQLite would read 'old' as 0, and '18-25' as 18."""
    unsigned = f"ltrim({text}, '+-')"
    tests = [
        f"rtrim(ltrim({unsigned}, '.{_DIGITS}'), '{_DIGITS}') IN ('', 'e', 'e+', 'e-')",
        f"ltrim(ltrim({unsigned}, '.'), '{_DIGITS}') <> ltrim({unsigned}, '.')",
        f"rtrim({text}, 'e+-') = {text} AND {text} NOT LIKE '%.%.%'",
        f"length({text}) - length({unsigned}) < 2",
        *([f"NOT {is_among(text, missing)}"] if missing else []),
    ]
    return case([("\n    AND ".join(tests), f"CAST({text} AS DOUBLE PRECISION)")])


def is_among(text: str, spellings: list[str]) -> str:
    """Whether the text is one of these, whatever its case."""
    return f"{text} IN ({', '.join(f'lower({literal(x)})' for x in spellings)})"
