"""The query for a tariff of several covers: each one's rating, who holds it, and their sum."""

from pricing.portfolio.covers.holding import NO, YES
from pricing.ratemaking.premiums.tariff import cover_premium
from pricing.reporting.rate_card.card import RateCard
from pricing.reporting.rate_card.sql import (
    Columns,
    doubtful_renewals,
    gross_stages,
    rating_stages,
    sound_renewal,
    whole_query,
)
from pricing.reporting.rate_card.sql_cells import case, cell_text, is_among, literal, number
from pricing.spec.covers import WHOLE

_ZERO = "CAST(0 AS DOUBLE PRECISION)"


def covers_query(card: RateCard) -> str:
    """A cover's working has its number in its name, as in _c2_premium."""
    tariff, tags = card.tariff, {name: f"c{at}_" for at, name in enumerate(card.covers, 1)}
    ratings = [rating_stages(own, tags[name], name) for name, own in card.covers.items()]
    stages = [
        {name: sql for columns in parts for name, sql in columns.items()}
        for parts in zip(*ratings, strict=True)
    ]
    read = {f"{tags[name]}held": column for name, column in tariff.held_columns.items()}
    read |= {f"{tags.get(x, '')}current": column for x, column in tariff.renewal_columns.items()}
    stages[0] |= {f"_text_{at}": cell_text(column) for at, column in read.items()}
    stages[2] |= {f"_number_{at}": number(f"_text_{at}", card.markers(x)) for at, x in read.items()}
    stages[3] |= {f"_{tag}held": _held(card, name, tag) for name, tag in tags.items()}
    due = {
        f"_{tag}due": case([(f"_{tag}held = 1", f"_{tag}premium"), (f"_{tag}held = 0", _ZERO)])
        for tag in tags.values()
    }
    unsound = _unsound_renewals(card, tags)
    stages += [due | _renewal_sums(card, tags), {"_premium": " + ".join(due)}]
    doubts = []
    if tariff.renewal_columns and WHOLE not in tariff.renewal_columns:
        stages[-1]["_number_current"] = _summed_current(card)
        partly = "only some covers have a current premium; priced as new business"
        doubts.append(("_paid_covers BETWEEN 1 AND _held_covers - 1", literal(partly)))
    if renewals := tariff.renewal_columns:
        cells = {column: f"{tags.get(name, '')}current" for name, column in renewals.items()}
        doubts += doubtful_renewals(card, cells)
    stages.append({"_problem": case(_problems(card, tags) + unsound + _doubts(tags) + doubts)})
    if gross := gross_stages(card):
        priced = " AND ".join(["_premium > 0", *(f"NOT ({test})" for test, _ in unsound)])
        sold = [("_premium = 0", _ZERO), (priced, gross[-1]["_gross_premium"])]
        gross[-1]["_gross_premium"] = case(sold)
    results = {cover_premium(name): f"_{tag}due" for name, tag in tags.items()}
    needed = dict.fromkeys([*tariff.columns, *tariff.renewal_columns.values()])
    return whole_query(card, stages + gross, [*needed], results)


def _held(card: RateCard, name: str, tag: str) -> str:
    """1 or 0; NULL if the cell says neither."""
    if (column := card.tariff.held_columns.get(name)) is None:
        return "1"
    text, value = f"_text_{tag}held", f"_number_{tag}held"
    no = is_among(text, [*NO, *card.empty_spellings(column)])
    return case([(f"{is_among(text, [*YES])} OR {value} > 0", "1"), (f"{no} OR {value} <= 0", "0")])


def _renewal_sums(card: RateCard, tags: dict[str, str]) -> Columns:
    if WHOLE in card.tariff.renewal_columns or not card.tariff.renewal_columns:
        return {}
    paid = {tag: f"_{tag}held = 1 AND _number_{tag}current > 0" for tag in tags.values()}
    return {
        "_held_covers": " + ".join(f"_{tag}held" for tag in paid),
        "_paid_covers": " + ".join(f"CASE WHEN {x} THEN 1 ELSE 0 END" for x in paid.values()),
        "_paid": " + ".join(
            f"CASE WHEN {x} THEN _number_{tag}current ELSE 0 END" for tag, x in paid.items()
        ),
    }


def _summed_current(card: RateCard) -> str:
    """As a quote sums them: only if every cover that is held has one."""
    tariff, test = card.tariff, "_paid_covers = _held_covers AND _held_covers > 0"
    if set(tariff.renewal_columns.values()) <= set(tariff.held_columns.values()):
        test += " AND _paid <> _paid_covers"
    return case([(test, "_paid")])


def _unsound_renewals(card: RateCard, tags: dict[str, str]) -> list[tuple[str, str]]:
    found = []
    for name, column in card.tariff.renewal_columns.items():
        tag = tags.get(name, "")
        test = f"NOT {sound_renewal(card, column, f'{tag}current')}"
        if column in card.tariff.held_columns.values():
            test += f" AND NOT {is_among(f'_text_{tag}current', [*YES])}"
        held = f"_{tag}held = 1 AND " * bool(tag)
        found.append((held + test, literal(f"{column} is not a premium")))
    return found


def _problems(card: RateCard, tags: dict[str, str]) -> list[tuple[str, str]]:
    """Those that leave a policy unpriced."""
    found = [
        (f"_{tags[name]}held IS NULL", literal(f"{column} does not say whether {name} is held"))
        for name, column in card.tariff.held_columns.items()
    ]
    return found + [(f"_{tag}due IS NULL", _of_cover(name, tag)) for name, tag in tags.items()]


def _doubts(tags: dict[str, str]) -> list[tuple[str, str]]:
    return [
        (f"_{tag}held = 1 AND _{tag}problem IS NOT NULL", _of_cover(name, tag))
        for name, tag in tags.items()
    ] + [("_premium = 0", literal("no cover is held"))]


def _of_cover(name: str, tag: str) -> str:
    return f"{literal(f'{name}: ')} || _{tag}problem"
