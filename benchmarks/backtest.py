"""Each year of the real books, forecast from the years before it; and coverage by simulation."""

import numpy as np
import pandas as pd

import pricing
from benchmarks import SHARED
from pricing.ratemaking.comparison.years.outlook import chance_of_covering

_LEVEL = 0.995
_WISCONSIN = {
    "factors": ["entity", "sum_insured", "deductible"],
    "model": {"smooth": ["sum_insured", "deductible"], "credibility": True},
}
# Fire has nine claims in the first year, too few to price.
_COVERS = {
    "TPL": "PremTPLM",
    "Damage": "PremDamAll",
    "Windscreen": "PremWindscreen",
    "Theft": "PremTheft",
}


def _books():
    """Each with its name, its rows with `year`, `claims` and `amount`, and how it is priced."""
    rows = pd.read_csv(SHARED / "data" / "wisconsin.csv.gz")
    settings = _WISCONSIN | {"data": {"units": "sum_insured"}}
    yield "Wisconsin", rows, settings
    capped = rows.assign(amount=rows.amount.clip(upper=1e6))
    yield "Wisconsin, rows capped at a million", capped, settings
    policies, claims = (
        pd.read_csv(SHARED / "data" / f"two-years-{name}.csv.gz") for name in ("policies", "claims")
    )
    policies = policies.rename(columns={"Year": "year"})
    claims = claims[claims.Payment > 0].assign(year=lambda x: x.OccurDate.str[:4].astype(int))
    for cover, held in _COVERS.items():
        paid = claims[claims.Guarantee == cover].groupby(["IDpol", "year"]).Payment
        rows = policies[policies[held] > 0].join(
            paid.agg(claims="count", amount="sum"), on=["IDpol", "year"]
        )
        settings = {"factors": ["DrivGender", "VehGas"], "data": {}}
        yield f"Two years, {cover}", rows.fillna({"claims": 0, "amount": 0}), settings


def _forecast(past, coming, settings, replicates=10_000):
    """The coming year's claims over those expected, and its place by the outlook and the bootstrap.

    Both are for a book of the coming year's size. The outlook also allows for its mix.
    """
    result = pricing.price(
        past,
        amount="amount",
        **settings | {"data": settings["data"] | {"period": "year", "count": "claims"}},
        total={"book": len(coming), "replicates": replicates},
        pricing={"methods": ["evpp"]},
        compare={"folds": 0},
    )
    outlook, total, tariff = result.years["outlook"], result.distribution, result.tariff("evpp")
    latest = past[past.year == past.year.max()]
    growth = tariff.quote(coming).premium.sum() / tariff.quote(latest).premium.sum()
    actual, scaled = coming.amount.sum() / growth, coming.amount.mean() * len(past)
    return {
        "actual": actual / outlook["expected"],
        "Forecast": (
            chance_of_covering(outlook, actual),
            outlook["quantile"] / outlook["expected"] - 1,
        ),
        "Bootstrap": (
            np.interp(scaled, total.quantiles, total.levels, 0, 1),
            total.amount / total.mean - 1,
        ),
    }


def backtest(table):
    """Prints every year, and then how often each total was passed."""
    years = {
        (name, year): _forecast(rows[rows.year < year], rows[rows.year == year], settings)
        for name, rows, settings in _books()
        for year in sorted(rows.year.unique())[1:]
    }
    table(
        ["Book", "Year", "Claims over the forecast", "Forecast's percentile", "Bootstrap's"],
        [
            [
                *key,
                f"{x['actual']:.2f}",
                *(f"{100 * x[m][0]:.1f}" for m in ("Forecast", "Bootstrap")),
            ]
            for key, x in years.items()
        ],
    )
    table(_headings(f"Of {len(years)} years"), _counts(list(years.values())))


def _headings(title):
    return [title, "Over the 99.5% quantile", "Outside the middle 90%", "Median margin"]


def _counts(years, label=""):
    rows = [["Expected", f"{0.005 * len(years):.1f}", f"{0.1 * len(years):.1f}", ""]] * (not label)
    for method in ("Bootstrap", "Forecast"):
        places, margins = np.transpose([year[method] for year in years])
        outside = np.sum(np.abs(places - 0.5) > 0.45)
        rows.append([label + method, np.sum(places > _LEVEL), outside, f"{np.median(margins):.0%}"])
    return rows


def _simulated_book(random, levels, claims_a_year, tail):
    """A thousand rows a year. `tail` is the spread of the log claim."""
    year = np.repeat(np.arange(len(levels)), 1000)
    city = random.random(len(year)) < 0.4
    claims = random.poisson(claims_a_year / 1200 * np.where(city, 1.5, 1))
    row = np.repeat(np.arange(len(year)), claims)
    amount = np.bincount(row, random.lognormal(7, tail, len(row)), len(year)) * levels[year]
    return pd.DataFrame({"year": 2020 + year, "city": city, "claims": claims, "amount": amount})


def coverage(table, books=300):
    """Levels drawn as the forecast assumes, and then with a steady 7% that it was not told of."""
    rows = [["Expected", f"{0.005 * books:.1f}", f"{0.1 * books:.1f}", ""]]
    cases = [("as assumed", *x) for x in ((1, 3000, 1.0), (5, 3000, 1.0), (5, 300, 1.5))]
    for seed, (kind, years, claims, tail) in enumerate([*cases, ("7% a year", 3, 3000, 1.0)]):
        random, found = np.random.default_rng(seed), []
        for _ in range(books):
            wander = 0.03 * np.exp(0.7 * random.normal()) / np.sqrt(2)
            trend = random.normal(0, 0.03) if kind == "as assumed" else np.log(1.07)
            logs = np.cumsum(random.normal(trend, wander, years + 1))
            book = _simulated_book(
                random, np.exp(logs + random.normal(0, wander, years + 1)), claims, tail
            )
            coming = book.year == book.year.max()
            found.append(
                _forecast(book[~coming], book[coming], {"factors": ["city"], "data": {}}, 2000)
            )
        rows += _counts(found, f"Years: {years}, {claims:,} claims each, σ = {tail:g}, {kind}: ")
    table(_headings(f"Of {books} simulated books"), rows)


if __name__ == "__main__":
    from benchmarks.validation import table

    backtest(table)
    coverage(table)
