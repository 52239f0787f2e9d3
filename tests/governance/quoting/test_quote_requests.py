"""A request gets the same answer whichever others are priced with it."""

import json
import random

import pytest

from pricing.errors import InputError
from pricing.governance.quoting import quotes
from pricing.governance.quoting.quote_requests import QuoteRequest, price_all
from tests.governance.review.test_review import day
from tests.governance.review.test_sold_tariffs import RENEWAL, sold_spec
from tests.support.team import ANALYST, add_team, published_run

# The first of each are plain. Some of the others are read by what else their column holds.
CELLS = {
    "driver_age": ["60+", "18-24", "25-39", " 60+", "17", None],
    "vehicle": ["family", "sports", "compact", "Family", "FAMILY", 3],
    "region": ["town", "city", "rural", "town ", "", True],
    "mileage": [12, 10, 14, 11.5, "13", "1,200", "12,5", "1.200", 900, None, 10**30],
    "paid": [40, 200, 300, 99.5, "70", "1,200", "70,5", "1.200", -1, None],
}


def outcome(found):
    if isinstance(found, InputError):
        return str(found), []
    answer = json.loads(found.row["answer"])
    quotes = answer.pop("quotes")
    classes = [quote.pop("risk_class", None) for quote in quotes]
    return (answer, classes, found.row["request"]), quotes


@pytest.mark.slow
@pytest.mark.parametrize("method", ["table", "evpp"])
def test_an_order_is_answered_as_if_it_were_alone(database, spec_file, method):
    add_team(database)
    published_run(database, sold_spec(spec_file), method=method, pricing={})
    in_force, draw = quotes.tariff_in_force(database, "motor", day(0)), random.Random(1)

    def policy():
        cells = {
            name: draw.choice(x if draw.random() < 0.15 else x[:3]) for name, x in CELLS.items()
        }
        return {name: x for name, x in cells.items() if name != "paid" or draw.random() < 0.7}

    def order():
        policies = [policy() for _ in range(draw.choice([1, 1, 2]))]
        return QuoteRequest(
            ANALYST, None, *in_force, day(draw.randrange(2)), policies, draw.random() < 0.3
        )

    for _ in range(25):
        orders = [order() for _ in range(12)]
        for each, found in zip(orders, price_all(orders), strict=True):
            (facts, joint), (alone, own) = outcome(found), outcome(price_all([each])[0])
            assert facts == alone
            assert joint == [pytest.approx(quote, rel=1e-13) for quote in own]


@pytest.mark.slow
def test_plain_orders_are_priced_in_one_pass(database, spec_file, monkeypatch):
    add_team(database)
    published_run(database, sold_spec(spec_file), method="table", pricing={})
    in_force, passes, price = quotes.tariff_in_force(database, "motor", day(0)), [], quotes.price
    monkeypatch.setattr(quotes, "price", lambda *given: passes.append(1) or price(*given))
    policies = [RENEWAL | {"paid": paid} for paid in (10, 20, 30)]
    drafts = price_all(
        [QuoteRequest(ANALYST, None, *in_force, day(0), [x], False) for x in policies]
    )
    assert [outcome(draft)[1][0]["gross_premium"] for draft in drafts] == [15, 30, 45]
    assert len(passes) == 1
