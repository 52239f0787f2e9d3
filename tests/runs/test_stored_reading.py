"""A portfolio keeps how it was read, and every run on it reads its quotes alike."""

from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest
from sqlalchemy import text

from pricing.errors import InputError
from pricing.governance.access.roles import SOLE_OPERATOR
from pricing.governance.running import import_portfolio, start_run
from pricing.portfolio.reading import read_portfolio
from pricing.portfolio.simulation import simulate_book
from pricing.runs.creation import prepare_run
from pricing.spec.sections import Spec
from pricing.store.portfolios import is_intact, load_portfolio, save_portfolio
from pricing.store.results import load_tariff
from pricing.store.runs import find_run
from pricing.uploads.remote_runs import spec_to_run_again
from tests.support.portfolios import execute

SECTIONS = {
    "name": "motor",
    "model": {"factors": ["age"], "bands": {"age": [25, 40]}},
    "total": {"method": "standard-formula"},
    "pricing": {"methods": ["evpp"]},
    "compare": {"folds": 0},
    "commercial": {"max_rise": 0.1, "max_fall": 0.1},
}
READ = {
    "amount": "claim_amount",
    "exposure": "exposure",
    "current_premium": "paid",
    "missing": {"age": [99]},
}
ASKED = pd.DataFrame({"age": [99, None, 70, 70], "paid": [None, None, None, 99]})


def spec(**data):
    return Spec.model_validate(SECTIONS | {"data": data})


@pytest.fixture(scope="module")
def book():
    book = simulate_book(2500, 1).to_pandas().rename(columns={"current_premium": "paid"})
    book.loc[book.age < 27, "age"] = 99
    return book


def quotes(database, spec, policies=None):
    run = start_run(database, SOLE_OPERATOR, spec, policies)[0]
    execute(database, run.id)
    with database.reading() as session:
        tariff = load_tariff(session, find_run(session, run.id), "evpp")
    return tariff.quote(ASKED)["gross_premium"].tolist()


def forget_the_reading(database):
    with database.writing() as session:
        session.execute(text("DROP TRIGGER IF EXISTS portfolios_no_update"))
        session.execute(text("UPDATE portfolios SET reading = NULL"))


@pytest.mark.slow
def test_import_then_run_and_run_again_quote_as_a_run_on_the_file(database, book):
    number = import_portfolio(database, SOLE_OPERATOR, spec(**READ), book).portfolio
    imported = quotes(database, spec(portfolio=number))
    assert imported[0] == imported[1] != imported[2]
    assert imported[3] == pytest.approx(99 * 1.1)
    assert quotes(database, spec(**READ), book) == imported
    for earlier in ("motor@1", "motor@2"):
        again = Spec.model_validate(spec_to_run_again(database, earlier))
        assert quotes(database, again) == imported


def test_the_same_rows_read_otherwise_are_another_portfolio(database, book):
    def stored(**keys):
        return import_portfolio(database, SOLE_OPERATOR, spec(**READ | keys), book).portfolio

    assert [stored(), stored(decimal="."), stored(missing={"age": [99, 999]})] == [1, 1, 2]
    with pytest.raises(InputError, match=r"data\.missing has no effect on a stored portfolio"):
        prepare_run(database, spec(portfolio=1, missing=[99]))


def test_an_earlier_releases_portfolio_is_read_as_its_runs_say(database, book):
    import_portfolio(database, SOLE_OPERATOR, spec(**READ), book)
    forget_the_reading(database)
    assert "uncapped-renewals" in [x.code for x in prepare_run(database, spec(portfolio=1)).notices]
    start_run(database, SOLE_OPERATOR, spec(**READ), book)
    data = prepare_run(database, spec(portfolio=1)).experience.spec.data
    assert (data.current_premium, data.markers("age")) == ("paid", ["99"])


def test_numbers_dates_spans_and_customers_are_stored_and_hashed(either_database):
    policies = pd.DataFrame({"id": [*"aab"], "month": ["2025-11", "2025-12", "2025-12"], "age": 30})
    claims = pd.DataFrame(
        {
            "id": [*"aab"],
            "no": ["1", "1", 'x,"y'],
            "loss": ["2025-11-30", "2025-11-30", "2025-12-01"],
            "on": ["2025-12-31", "2026-06-30", "2026-06-30"],
            "paid": [70.0, 100.0, 5.0],
        }
    )
    keys = {"claim_key": "no", "claim_date": "loss", "booked": "on", "claim_rows": "valuations"}
    asked = spec(amount="paid", key="id", period="month", as_of="2026-06-30", **keys)
    read = read_portfolio(asked, policies, claims)
    with either_database.writing() as session:
        number = save_portfolio(session, read)[0].id
        loaded = load_portfolio(session, number)
        assert is_intact(session, number, loaded)
    assert loaded.claims.amount.tolist() == [70, 30, 5]
    assert loaded.claims.number.levels == ["1", 'x,"y']
    assert loaded.claims.booked_day[1] == loaded.as_of == pd.Timestamp("2026-06-30").toordinal()
    for field in fields(loaded):
        if field.name not in ("claims", "columns", "period"):
            np.testing.assert_equal(*(getattr(x, field.name) for x in (loaded, read.portfolio)))
    with either_database.reading() as session:
        moved = replace(loaded.claims, loss_day=loaded.claims.loss_day - 1)
        assert not is_intact(session, number, replace(loaded, claims=moved))
