"""Signing in, quoting, and the lists that people work from."""

import csv
import json
import re
from datetime import timedelta

import pytest

from pricing.governance.access.users import set_password
from pricing.governance.review import publication
from tests.support import sql
from tests.support.pages import Page
from tests.support.portfolios import frame, queue, stored_run
from tests.support.sold import sold_run
from tests.support.team import (
    ADMIN,
    PASSWORD,
    REVIEWER,
    approved_run,
    published_run,
    today,
)

EVPP = {"methods": ["evpp"]}
SOLD = {
    "data": {"current_premium": "true_pure_premium"},
    "table": {"source": "evpp", "unrated": ["vehicle"]},
    "commercial": {"fee": 15, "commission": 0.1, "max_rise": 0.15},
}


def total(amount):
    return {"method": "fixed", "amount": amount}


@pytest.mark.slow
def test_signing_in_returns_to_the_page_that_was_asked_for(client_of, database):
    set_password(database, ADMIN, "viewer", PASSWORD)
    page = Page.at(client_of(None), "/audit?actor=admin&action=add+user")
    wrong = page.press("Sign in", {"name": "viewer", "password": "not the password"})
    assert wrong.value("name") == "viewer"
    right = wrong.press("Sign in", {"password": PASSWORD})
    assert right.address.endswith("/audit?actor=admin&action=add+user")


@pytest.mark.slow
def test_signing_in_never_leads_to_another_site(client_of, database):
    set_password(database, ADMIN, "viewer", PASSWORD)
    client = client_of(None)
    sent = {"csrf": Page.at(client, "/sign-in").value("csrf"), "name": "viewer"}
    for wanted in (
        "//a.invalid",
        "https://a.invalid",
        "/\\a.invalid",
        "/\t/a.invalid",
        "/\r\nA: b",
    ):
        answer = client.post("/sign-in", data=sent | {"password": PASSWORD, "next": wanted})
        assert answer.headers["location"] == "/", wanted


@pytest.mark.slow
def test_a_renewal_is_quoted_gross_and_can_be_found_again(client_of, database, spec_file):
    analyst = client_of("analyst")
    published_run(database, spec_file, method="table", **SOLD)
    page = Page.at(analyst, "/quote")
    assert "level.vehicle" not in page.html
    assert "choose a level for driver_age" in page.press("Quote").text
    assert "new business" in page.press("Quote", {"level.driver_age": "60+"}).text
    renewal = page.press("Quote", {"level.driver_age": "60+", "level.true_pure_premium": "40.125"})
    assert "46.14 a renewal: +15.0% on 40.12, held by the cap" in renewal.text
    assert renewal.value("level.driver_age") == "60+"
    kept = Page.at(client_of("viewer"), renewal.links["quote 2"])
    assert all(words in kept.text for words in ("Given to analyst", "60+", "40.125", "46.14"))
    assert page.press("Find", {"id": "3"}).status == 404


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        ("driver_age,true_premium\n60+,40\n", "priced as new business, with no cap: 1"),
        ("driver_age\n60+\n61\n", "not a level of the tariff: 1"),
    ],
    ids=["misnamed", "unknown"],
)
def test_a_file_is_not_quoted_until_its_warnings_are_seen(
    client_of, database, spec_file, content, doubt
):
    analyst, files = client_of("analyst"), {"policies": ("new.csv", content.encode())}
    table = SOLD["table"] | {"unknown": "average"}
    published_run(database, spec_file, method="table", **SOLD | {"table": table})
    held = Page.at(analyst, "/quote").press("Quote the file", files=files)
    assert (held.status, doubt in held.text) == (422, True)
    assert sql.value(database, "SELECT count(*) FROM quotes") == 0
    assert "gross_premium" in held.press("Quote the file", {"accept": "yes"}, files).text
    assert doubt in Page.at(analyst, "/quotes/1").text


@pytest.mark.slow
def test_a_quoted_files_ambiguity_can_be_settled_on_the_page(client_of, database, spec_file):
    analyst = client_of("analyst")
    published_run(database, spec_file, method="table", **SOLD)
    files = {"policies": ("new.csv", b"driver_age;true_pure_premium\n60+;40,000\n")}
    asked = Page.at(analyst, "/quote").press("Quote the file", files=files)
    assert "Set data.decimal" in asked.text
    quotes = asked.press("Quote the file", {"decimal": ","}, files).html
    assert float(next(csv.DictReader(quotes.splitlines()))["gross_premium"]) == 46


@pytest.mark.slow
def test_a_field_left_empty_is_pointed_out(client_of, database, spec_file):
    analyst, path = client_of("analyst"), spec_file.parent / "policies.csv"
    frame().assign(age=[20, 50, None, 70] * 1000).to_csv(path, index=False)
    published_run(database, spec_file, model={"factors": ["age"], "bands": {"age": [40]}})
    page = Page.at(analyst, "/quote")
    assert "age was left empty" in page.press("Quote").text
    assert "left empty" not in page.press("Quote", {"level.age": "0"}).text


@pytest.mark.slow
def test_a_page_left_open_overnight_quotes_todays_tariff_whatever_its_headings(
    client_of, database, spec_file, monkeypatch
):
    analyst, heading = client_of("analyst"), 'the "kind"\nof car'
    frame().rename(columns={"vehicle": heading}).to_csv(spec_file.parent / "policies.csv")
    tomorrow = today() + timedelta(1)
    for day in (today(), tomorrow):
        published_run(database, spec_file, day, model={"factors": [heading]})
    page = Page.at(analyst, "/quote")
    (name,) = [x["name"] for x in page.fields if x.get("aria-label") == heading]
    assert not set(name) & set('"\r\n')
    monkeypatch.setattr("pricing.web.pages.quoting.quotes.today", lambda _: tomorrow)
    assert f"Priced by motor@2 for {tomorrow}" in page.press("Quote", {name: "sports"}).text


@pytest.mark.slow
def test_another_tariffs_fields_are_shown_before_it_prices(client_of, database, spec_file):
    analyst, later = client_of("analyst"), today() + timedelta(5)
    published_run(database, spec_file)
    published_run(database, spec_file, later, "table", **SOLD)
    typed = {"on": str(later), "level.driver_age": "60+", "level.vehicle": "family"}
    refused = Page.at(analyst, "/quote").press("Quote", typed)
    assert "also asks for true_pure_premium" in refused.text
    assert sql.value(database, "SELECT count(*) FROM quotes") == 0
    assert f"Priced by motor@2 for {later}" in refused.press("Quote").text
    too_early = refused.press("Quote", {"on": "2020-01-01"})
    assert ('id="premium"' in too_early.html, too_early.value("level.driver_age")) == (False, "60+")


@pytest.mark.slow
def test_a_kept_quote_says_that_its_tariff_was_replaced(client_of, database, spec_file):
    analyst = client_of("analyst")
    published_run(database, spec_file)
    policies = [{"driver_age": "60+", "vehicle": x} for x in ("sports", "family")]
    quotes = analyst.post("/api/quotes", json={"name": "motor", "policies": policies}).json()
    approved_run(database, spec_file)
    publication.publish(database, REVIEWER, "2", today(), True, "A slip")
    text = Page.at(analyst, "/quotes/1").text
    assert f"family {quotes['quotes'][1]['premium']:,.2f}" in text
    assert re.search("was replaced by reviewer at .*: A slip", text)


@pytest.mark.slow
def test_the_run_list_sorts_and_compares_what_is_ticked(client_of, database, spec_file):
    viewer = client_of("viewer")
    published_run(database, spec_file, total=total(1_000_000))
    for amount in (1_200_000, 900_000):
        run = stored_run(database, spec_file, total=total(amount), pricing=EVPP)
        Page.at(viewer, f"/runs/{run['run']}/review")
    queue(database, spec_file)
    page = Page.at(viewer, "/")
    assert "motor@1 in force" in page.text
    assert "Differs from @2 in total.amount motor@2" in page.text
    assert "nothing runs until pricing wait 4" in page.text
    assert "nothing runs until pricing wait 4" in page.follow("motor@4").text
    falling = page.follow("Rate change")
    assert re.findall(r"(\S+%) on @1", falling.text) == ["+20.0%", "-10.0%"]
    assert re.findall(r"(\S+%) on @1", falling.follow("Rate change").text) == ["-10.0%", "+20.0%"]
    two = page.press("Compare the ticked runs", {"run": ["3", "2"]})
    assert ("From motor@2 to motor@3" in two.text, "Overall -25.0%" in two.text) == (True, True)
    three = page.press("Compare the ticked runs", {"run": ["1", "2", "3"]})
    assert "Income of the book 1,000,000 risk 1,200,000 risk 900,000 risk" in three.text
    assert "Unchanged: driver_age, vehicle." in two.text
    assert "total.level" not in three.text


@pytest.mark.slow
def test_the_list_and_the_comparison_show_what_differs(client_of, database, spec_file):
    viewer, table = client_of("viewer"), {"source": "evpp"}
    first = stored_run(database, spec_file, total=total(1_000_000), pricing=EVPP, table=table)
    stored_run(
        database,
        spec_file,
        title="Sports <cars> held",
        total=total(1_000_000),
        pricing=EVPP,
        model={"base": {"vehicle": "family"}},
        table=table | {"fixed": {"vehicle": {"sports": 1.01}}},
        commercial={"commission": 0.2, "round": 2},
    )
    ratio = first["book"]["expected_claims"] / first["book"]["income"]["table"]
    listed = Page.at(viewer, "/").text
    assert f"1,000,000 risk {ratio:.1%} – none" in listed
    assert re.search(r"1,2[45]\d,\d{3} gross .* wrong-unit.* Sports <cars> held", listed)
    page = Page.at(viewer, "/compare?before=1&after=2")
    assert "vehicle, against family" in page.text
    assert re.search(r"sports \d\.\d{3} 1\.010 -", page.text)
    assert ("Claimants" in page.text, "title" in page.text) == (False, False)


@pytest.mark.slow
def test_the_trail_is_exported_as_it_is_filtered(client_of):
    page = Page.at(client_of("viewer"), "/audit")
    assert "No entry matches" in page.press("Filter", {"until": "2020-01-01"}).text
    chosen = {"action": "add user", "subject": "analyst"}
    assert "second-reviewer" not in page.press("Filter", chosen).text
    rows = csv.DictReader(page.press("Export as CSV", chosen).html.splitlines())
    assert [row["subject"] for row in rows] == ["analyst"]


@pytest.mark.slow
def test_a_schedule_is_added_for_a_run(client_of, database, spec_file):
    analyst, admin = client_of("analyst"), client_of("admin")
    stored_run(database, spec_file, pricing=EVPP)
    typed = {"cron": "0 6 1 11 *", "timezone": "Europe/Pariss"}
    refused = Page.at(analyst, "/schedules").press("Add the schedule", typed)
    assert "Did you mean 'Europe/Paris'" in refused.text
    added = refused.press("Add the schedule", {"timezone": "Europe/Paris"})
    assert "November 1 (0 6 1 11 *, Europe/Paris). Owned by analyst" in added.text
    admin.patch("/api/users/analyst", json={"disabled": True})
    assert "owner disabled" in Page.at(admin, "/schedules").text


@pytest.mark.slow
def test_the_run_page_has_the_papers_sections_and_the_table(client_of, database, tmp_path):
    viewer = client_of("viewer")
    sold_run(database, tmp_path)
    page = Page.at(viewer, "/runs/1")
    assert ("What is proposed" in page.text, "<img" in page.html) == (True, False)
    assert "<img" in page.follow("Relativities").html
    assert "method evpp" in page.press("Show this method", {"method": "evpp"}).text
    assert Page.at(viewer, "/runs/1?part=none").status == 404
    table = page.follow("Rating table")
    assert f"{json.loads(table.follow('JSON').html)['base']}" in table.text
    for each in (
        page,
        table,
        page.follow("Decision"),
        Page.at(viewer, "/compare?before=1&after=1"),
    ):
        assert (each.status, "<i>" in each.html, "<b>$x$" in each.html) == (200, False, False)
