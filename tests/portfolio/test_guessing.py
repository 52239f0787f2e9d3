"""What `init` proposes, for books of many shapes and whatever their columns are called."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import pricing
from pricing.cli.init import app
from pricing.portfolio.reading import read_portfolio
from pricing.ratemaking.proposal import propose_spec
from pricing.reporting.starter_spec import starter_spec
from pricing.spec.data import FileFormat
from pricing.spec.loading import load_spec

FACTORS = {"age", "sex", "zone", "cover", "sum_insured"}


def book(rows=6000):
    """Policies, with what extracts hold beside their factors, and a row for each claim."""
    rng = np.random.default_rng(4)
    age, zone = rng.integers(18, 80, rows), rng.integers(1, 8, rows)
    cover, days = rng.choice(["basic", "full"], rows), np.fmin(rng.integers(5, 600, rows), 365)
    risk = np.exp(0.12 * zone - age / 60 + 0.4 * (cover == "full"))
    count = rng.poisson(0.25 * risk * days / 365)
    owner = np.repeat(np.arange(rows), count)
    paid = rng.lognormal(7, 1.1, len(owner)).round(2)
    policies = pd.DataFrame(
        {
            "policy_id": np.arange(rows) + 70_001,
            "age": age,
            "sex": rng.choice(["F", "M"], rows),
            "zone": zone,
            "cover": cover,
            "sum_insured": rng.lognormal(10, 0.7, rows).round(-1),
            "exposure": days / 365,
            "premium": (300 * risk * rng.lognormal(0, 0.05, rows)).round(2),
            "n_claims": count,
            "claim_amount": np.bincount(owner, paid, rows).round(2),
            "had_claim": np.where(count > 0, "yes", "no"),
            "cause": np.where(count > 0, rng.choice(["fire", "water", "theft"], rows), ""),
            "days_to_settle": np.where(count > 0, rng.integers(1, 90, rows), np.nan),
        }
    )
    claims = pd.DataFrame({"policy_id": owner + 70_001, "claim_amount": paid})
    return policies, claims


def guess(policies, claims=None):
    return propose_spec(policies, claims, FileFormat())


def guess_unnamed(policies, claims=None):
    """The data keys and the factors, by their real names, of files with meaningless headings."""
    headings = list(dict.fromkeys([*policies, *([] if claims is None else claims)]))
    order = np.random.default_rng(1).permutation(len(headings))
    alias = {name: f"v{at:02}" for name, at in zip(headings, order, strict=True)}
    tables = [
        x.rename(columns=alias).sort_index(axis=1) for x in (policies, claims) if x is not None
    ]
    found = guess(*tables)
    text = json.dumps([found.data, found.factors, " ".join(found.doubts)])
    for name, meaningless in alias.items():
        text = text.replace(meaningless, name)
    data, factors, doubts = json.loads(text)
    return data, set(factors), doubts


@pytest.mark.slow
def test_every_usable_column_is_a_factor_and_no_outcome_or_premium_is():
    found = guess(book()[0])
    assert found.data == {
        "amount": "claim_amount",
        "key": ["policy_id"],
        "count": "n_claims",
        "exposure": "exposure",
        "current_premium": "premium",
    }
    assert (set(found.factors), found.smooth) == (FACTORS, ["age", "sum_insured"])
    assert (found.protected, found.doubts) == ({"sex": "sex"}, [])
    assert found.sections()["model"]["frequency"] == "poisson"


@pytest.mark.slow
def test_rare_outcomes_and_shares_of_the_premium_are_no_factors():
    policies = book()[0]
    rare = (policies.n_claims > 0) & (policies.index % 60 == 0)
    policies = policies.assign(fraud=rare * 1, levy=(0.12 * policies.premium).round(2))
    assert set(guess(policies).factors) == guess_unnamed(policies)[1] == FACTORS


def test_a_preview_shows_what_each_column_holds():
    policies = book()[0]
    age, sex = guess(policies).previews["policies"][1:3]
    assert (age.name, age.summary, sex.summary) == ("age", "numbers, 18 to 79", "2 levels")
    assert sex.cells == list(policies.sex[:5])


@pytest.mark.slow
def test_the_order_of_the_columns_decides_nothing():
    policies = book()[0]
    first, second = guess(policies), guess(policies[policies.columns[::-1]])
    assert (first.data, first.factors) == (second.data, second.factors[::-1])


@pytest.mark.slow
def test_meaningless_names_are_judged_by_their_values_and_said_to_be_unsure():
    data, factors, doubts = guess_unnamed(book()[0])
    assert [data[key] for key in ("amount", "count", "exposure")] == [
        "claim_amount",
        "n_claims",
        "exposure",
    ]
    assert factors == FACTORS
    assert all(f"'{name}'" in doubts for name in ("claim_amount", "exposure", "premium"))


@pytest.mark.slow
def test_an_unnamed_premium_and_its_parts_are_no_factors():
    policies, rng = book()[0].drop(columns="premium"), np.random.default_rng(2)
    parts = {name: rng.gamma(2, 50, len(policies)).round(1) for name in ("own", "tpl", "glass")}
    _, factors, doubts = guess_unnamed(policies.assign(**parts, whole=sum(parts.values())))
    assert factors == FACTORS
    assert "'whole' is the sum of" in doubts


@pytest.mark.slow
@pytest.mark.parametrize("named", [True, False])
def test_a_file_of_claims_gives_the_key_and_the_amount(named):
    policies, claims = book()
    policies = policies.drop(columns="claim_amount")
    claims["claim_no"] = np.arange(len(claims)) + np.where(claims.index > 0.7 * len(claims), 1e6, 1)
    found = guess(policies, claims)
    data, factors = (found.data, found.factors) if named else guess_unnamed(policies, claims)[:2]
    assert (data["amount"], data["key"], set(factors)) == ("claim_amount", ["policy_id"], FACTORS)


def test_the_incurred_amount_is_preferred_to_its_paid_part():
    policies, claims = book()
    claims = claims.rename(columns={"claim_amount": "incurred_amt"})
    claims["claims_paid"] = (claims.incurred_amt * np.linspace(0.2, 1, len(claims))).round(2)
    assert guess(policies[["policy_id", "age"]], claims).data["amount"] == "incurred_amt"


def test_each_amount_is_a_cover_and_neither_they_nor_their_counts_are_factors():
    policies, rng = book()[0][["age", "zone", "exposure"]], np.random.default_rng(3)
    for cover, rate in (("dental", 0.3), ("operations", 0.004), ("visits", 0.5)):
        count = rng.poisson(rate, len(policies))
        amount = (count * rng.gamma(2, 80, len(policies))).round(2)
        policies = policies.assign(**{f"num_{cover}": count, f"amt_{cover}": amount})
    found = guess(policies)
    assert found.data["amount"] == ["amt_dental", "amt_operations", "amt_visits"]
    assert found.covers["dental"] == {"data": {"amount": "amt_dental", "count": "num_dental"}}
    assert found.factors == ["age", "zone"]


def test_rating_cells_keep_the_factor_whose_large_cells_all_have_claims():
    policies = book(30_000)[0].assign(band=lambda x: x.age // 4)
    policies.loc[policies.zone > 3, ["exposure", "n_claims", "claim_amount"]] *= (
        np.random.default_rng(0).random((int((policies.zone > 3).sum()), 1)) < 0.08
    )
    sums = ["exposure", "n_claims", "claim_amount"]
    cells = policies.groupby(["band", "zone", "cover", "sex"], as_index=False)[sums].sum()
    found = guess(cells.assign(burn=cells.claim_amount / cells.exposure.clip(0.1)))
    assert found.has_cells
    assert (found.data["amount"], found.data["count"]) == ("claim_amount", "n_claims")
    assert found.factors == ["band", "zone", "cover", "sex"]


def test_several_years_give_a_period_and_dated_claims():
    policies, claims = book()
    policies = policies[["policy_id", "age", "zone"]]
    years = pd.concat([policies.assign(year=year) for year in (2023, 2024)])
    day = pd.Timestamp("2023-01-01") + pd.to_timedelta(claims.index % 730, "D")
    found = guess(years, claims.assign(occurred=day.strftime("%Y-%m-%d")))
    assert (found.data["period"], found.data["claim_date"]) == ("year", "occurred")
    assert (found.factors, found.doubts) == (["age", "zone"], [])


def test_day_numbers_are_guessed_to_be_dates():
    data = guess(book()[0].drop(columns="exposure").assign(start_date=45_658, end_date=45_900)).data
    assert (data["start"], data["end"]) == ("start_date", "end_date")


def test_years_and_dates_that_a_spreadsheet_made_numbers_are_no_factors():
    policies = book()[0].assign(year=lambda x: (2023.0 + x.index % 2).astype(str))
    found = guess(policies.assign(start=45_000 + policies.index % 300))
    assert (found.data["period"], set(found.factors)) == ("year", FACTORS)


@pytest.mark.slow
@pytest.mark.parametrize("rows", [200, 3000])
def test_the_proposal_prices_as_it_is(rows):
    policies = book(rows)[0]
    sections = guess(policies).sections() | {"compare": {"folds": 0}}
    named = {"amount": sections["data"]["amount"], "factors": sections["model"]["factors"]}
    premiums = pricing.price(policies, **named, **sections).tariff("table").quote(policies).premium
    assert (premiums * policies.exposure).sum() > policies.claim_amount.sum()


def test_what_might_be_the_amount_is_neither_guessed_nor_made_a_factor():
    data, factors, doubts = guess_unnamed(book()[1][["claim_amount"]])
    assert (data, factors) == ({}, set())
    assert "It could be 'claim_amount'" in doubts


def test_what_would_stop_a_run_is_said_beforehand():
    policies = book()[0]
    policies.loc[7, "exposure"] = -1
    assert "A run will stop here" in guess(policies).doubts[0]


def test_the_command_writes_a_spec_that_keeps_awkward_headings(tmp_path):
    heading = 'zone "A"\n# [x]'
    book()[0].rename(columns={"zone": heading}).to_csv(tmp_path / "book.csv", index=False)
    spec = tmp_path / "book.toml"
    done = CliRunner().invoke(app, [str(tmp_path / "book.csv"), "-o", str(spec), "--json"])
    found = json.loads(done.stdout)
    assert (found["spec"], found["data"]["amount"]) == (str(spec), "claim_amount")
    assert tomllib.loads(spec.read_text())["model"]["factors"] == found["factors"]
    assert len(read_portfolio(load_spec(spec)).portfolio.columns) == len(FACTORS)
    assert 'The law may forbid rating on "sex"' in spec.read_text()


@pytest.mark.parametrize(
    ("files", "data", "factors"),
    [
        (["datacar.csv"], {"amount": "claimcst0", "count": "numclaims"}, 6),
        (["belgium-full.csv.gz"], {"amount": "amount", "exposure": "expo"}, 10),
        (["motorcycle.csv.gz"], {"amount": "skadkost", "exposure": "duration"}, 6),
        (["sweden-cells.csv"], {"amount": "Payment", "exposure": "Insured"}, 4),
        (["health.csv.gz"], {"exposure": "policy_years"}, 3),
        (
            ["france-full-policies.csv.gz", "france-claims.csv.gz"],
            {"amount": "claim_amount", "key": ["id_client", "id_vehicle"]},
            20,
        ),
        (
            ["two-years-policies.csv.gz", "two-years-claims.csv.gz"],
            {"amount": "Payment", "period": "Year", "claim_date": "OccurDate"},
            16,
        ),
    ],
)
def test_real_portfolios_get_their_roles_and_a_valid_spec(shared, tmp_path, files, data, factors):
    sources = {
        key: str(shared / "data" / name)
        for key, name in zip(("policies", "claims"), files, strict=False)
    }
    found = guess(*sources.values())
    assert data.items() <= found.data.items()
    (tmp_path / "spec.toml").write_text(starter_spec("x", sources, found))
    assert len(load_spec(tmp_path / "spec.toml").model.factors) == factors
