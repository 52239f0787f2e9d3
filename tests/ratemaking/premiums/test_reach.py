"""Where the expectile curve is read, and on which basis."""

import numpy as np
import pytest

from tests.support import books
from tests.support.portfolios import frame, price, stored_run


def dear_total(times=9):
    return {"method": "fixed", "amount": times * frame().claim_amount.sum()}


def test_the_basis_gives_way_only_where_the_spec_chose_none():
    options = {"methods": ["blend"], "total": dear_total(), "compare": {"folds": 2}}
    moved = price(**options)
    assert moved.models["per"].summary["basis"] == "tail"
    assert "poly:2" in books.codes(moved)["basis-changed"].message
    assert "blend" in moved.comparison.holdout
    assert moved.premiums["blend"] == pytest.approx(
        price(**options, model={"basis": "tail"}).premiums["blend"]
    )
    chosen = price(methods=["evpp", "blend"], total=dear_total(), model={"basis": "poly:2"})
    assert "out of reach" in chosen.allocations["blend"].summary["reason"]
    usual = price(methods=["blend"])
    assert usual.models["per"].summary["basis"] == "poly:2"
    assert not {"basis-changed", "no-basis-reaches"} & set(books.codes(usual))


def test_a_run_says_when_every_basis_was_tried():
    found = price(methods=["evpp", "tsper"], total=dear_total(1e9))
    assert "tsper" not in found.premiums
    assert "no-basis-reaches" in books.codes(found)


@pytest.mark.slow
def test_a_stored_run_moves_its_basis_too(database, spec_file):
    run = stored_run(database, spec_file, total=dear_total(), pricing={"methods": ["tsper"]})
    assert (run["methods"]["tsper"]["status"], run["models"]["per"]["basis"]) == ("ok", "tail")


@pytest.mark.slow
@pytest.mark.parametrize("frequency", [0.03, 1.0])
def test_under_penalties_the_premiums_spread_as_the_risks_do(frequency):
    """Only the frequency varies. It must count once, however often a claimant claims."""
    random = np.random.default_rng(0)
    policies = books.counted_book(int(600 / frequency)).assign(band=lambda x: x.index % 6)
    policies = books.with_claims(policies, frequency * 1.5**policies.band / 2, 500, random, 1)

    def slopes(**pricing):
        methods, model = ["tsper", "tser"], {"credibility": True}
        result = books.price(policies, ["band"], methods, model=model, pricing=pricing)
        pure = np.log(result.risks.pure_premium)
        return [np.polyfit(pure, np.log(result.premiums[x]), 1)[0] for x in methods]

    assert slopes() == pytest.approx([1, 1], abs=0.1)
    assert max(slopes(level_map="uniform")) > 1.12
