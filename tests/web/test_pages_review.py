"""Deciding, publishing and correcting on the pages."""

from datetime import timedelta

import pytest

from pricing.governance.review import decisions, impacts, publication
from pricing.governance.review.tariffs import tariff_history
from pricing.store.tables.base import now
from tests.support import sql
from tests.support.pages import Page
from tests.support.portfolios import stored_run
from tests.support.team import ANALYST, REVIEWER, approved_run, published_run, today

EVPP = {"methods": ["evpp"]}


def day(ahead):
    return today() + timedelta(ahead)


def total(amount):
    return {"method": "fixed", "amount": amount}


def states(database):
    with database.reading() as session:
        return [(entry.version, entry.state) for entry in tariff_history(session)]


@pytest.mark.slow
def test_the_impact_is_on_the_tariff_that_it_would_follow(client_of, database, spec_file):
    reviewer = client_of("reviewer")
    published_run(database, spec_file, total=total(1_000_000))
    published_run(database, spec_file, day(30), total=total(1_300_000))
    factors = {"factors": ["driver_age", "vehicle", "region"]}
    stored_run(database, spec_file, ANALYST, total=total(1_020_000), pricing=EVPP, model=factors)
    text = Page.at(reviewer, "/runs/3/review").text
    assert (
        f"-21.5% in risk premiums by evpp, against motor@2 (evpp), scheduled for {day(30)}" in text
    )
    assert "+2.0% in risk premiums against motor@1 (evpp), in force since" in text
    assert "will need the column 'region'" in text
    assert "total.amount" in text
    assert "['" not in text


@pytest.mark.slow
def test_approving_means_acknowledging_each_serious_warning(client_of, database, spec_file):
    reviewer = client_of("reviewer")
    run = stored_run(database, spec_file, ANALYST, total=total(100_000), pricing=EVPP)
    codes = [warning["code"] for warning in run["warnings"] if warning["severity"] == "serious"]
    assert "negative-loading" in codes
    decisions.submit(database, ANALYST, "1", "evpp")
    page = Page.at(reviewer, "/runs/1/review")
    assert page.text.index("Serious warnings") < page.text.index("What evpp charges")
    refused = page.press("Approve")
    assert (refused.status, "still open: negative-loading" in refused.text) == (422, True)
    approved = refused.press("Approve", {"acknowledged": codes})
    assert "Approved by reviewer, who weighed negative-loading" in approved.text


@pytest.mark.slow
def test_an_approver_sees_only_the_method_that_was_submitted(client_of, database, spec_file):
    analyst = client_of("analyst")
    stored_run(database, spec_file, ANALYST, pricing={"methods": ["evpp", "sdpp"]})
    submitted = Page.at(analyst, "/runs/1/review?method=sdpp").press("Submit")
    assert "What sdpp charges" in Page.at(client_of("reviewer"), "/runs/1/review?method=evpp").text
    assert "Withdraw the submission" not in Page.at(client_of("reviewer"), "/runs/1/review").buttons
    withdrawn = submitted.press("Withdraw the submission")
    assert "Withdrawn by analyst" in withdrawn.text
    assert "withdrawn" in Page.at(analyst, "/reviews").text


@pytest.mark.slow
def test_the_policy_is_the_admins_to_set(client_of):
    assert "Set the policy" not in Page.at(client_of("reviewer"), "/reviews").buttons
    page = Page.at(client_of("admin"), "/reviews")
    assert "not a whole number" in page.press("Set the policy", {"approvals": "two"}).text
    changed = page.press("Set the policy", {"approvals": "4"})
    assert "approvals from 4 different people" in changed.text
    assert "Too few users can approve: 3" in changed.text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("effective", "said", "may_go_on"),
    [("2062-01-01", "Check the date", True), ("0026-12-20", "check the year", False)],
)
def test_an_odd_date_is_questioned(client_of, database, spec_file, effective, said, may_go_on):
    reviewer = client_of("reviewer")
    approved_run(database, spec_file)
    asked = Page.at(reviewer, "/runs/1/review").press("Publish", {"effective": effective})
    assert (said in asked.text, "Confirm and publish" in asked.buttons) == (True, may_go_on)
    assert asked.value("effective") == effective
    assert states(database) == []


@pytest.mark.slow
def test_a_confirmation_that_is_out_of_date_publishes_nothing(client_of, database, spec_file):
    reviewer = client_of("reviewer")
    published_run(database, spec_file, total=total(1_000_000))
    for amount in (1_100_000, 2_200_000):
        approved_run(database, spec_file, total=total(amount))
    asked = Page.at(reviewer, f"/runs/2/publish?effective={day(9)}")
    assert "+10.0%" in asked.text
    publication.publish(database, REVIEWER, "3", day(3))
    again = asked.press("Confirm and publish")
    assert (again.status, "-50.0%" in again.text) == (409, True)
    assert states(database) == [(3, "scheduled"), (1, "in force")]
    assert f"Scheduled for {day(9)}" in again.press("Confirm and publish").text


@pytest.mark.slow
def test_no_page_waits_for_a_large_runs_impact(client_of, database, spec_file, monkeypatch):
    reviewer, sections = client_of("reviewer"), {"table": {"source": "evpp"}}
    approved_run(database, spec_file, "table", **sections)
    approved_run(database, spec_file, "table", **sections)
    monkeypatch.setattr(publication, "keep_awaited_impacts", lambda *_: None)
    publication.publish(database, REVIEWER, "1", today())
    monkeypatch.setattr(impacts, "are_small", lambda *_: False)
    monkeypatch.setattr(impacts, "keep_impacts_later", lambda *_: None)
    for path in ("/runs/2", "/runs/2/table", "/runs/2/review", "/compare?after=2"):
        assert Page.at(reviewer, path).status == 200
    asked = Page.at(reviewer, f"/runs/2/publish?effective={day(1)}")
    assert ("being worked out" in asked.text, list(asked.buttons)) == (True, ["Sign out"])
    assert sql.value(database, "SELECT count(*) FROM impacts") == 0


@pytest.mark.slow
def test_a_cancelled_publication_stays_in_the_history(client_of, database, spec_file, monkeypatch):
    reviewer = client_of("reviewer")
    published_run(database, spec_file)
    published_run(database, spec_file, day(30))
    before = now()
    monkeypatch.setattr(publication, "now", lambda: before + timedelta(seconds=5))
    correcting = Page.at(reviewer, "/tariffs").follow("Correct")
    assert f"motor@1 then holds on {day(30)}" in correcting.text
    assert "a reason has" in correcting.press("Cancel the publication").text
    history = correcting.press("Cancel the publication", {"reason": "<i>Too soon</i>"})
    assert "<i>Too soon</i>" in history.text
    assert states(database) == [(2, "cancelled"), (1, "in force")]
    assert "motor@1" in history.press("Look up", {"on": str(day(31))}).links
    then = history.press("Look up", {"on": str(day(31)), "known_at": before.isoformat()})
    assert ("motor@2" in then.links, "motor@1" in then.links) == (True, False)


@pytest.mark.slow
def test_a_reviewer_verifies_a_run(client_of, database, spec_file):
    reviewer = client_of("reviewer")
    stored_run(database, spec_file, pricing=EVPP)
    found = Page.at(reviewer, "/runs/1/review").press("Verify the run")
    assert all(words in found.text for words in ("It verifies", "statsmodels", "Not checked"))
    assert "It verified for reviewer" in found.follow("Back to the review").text
