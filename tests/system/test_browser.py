"""A year's work in Chromium, by several people, at phone and laptop width."""

import os
import shutil
from datetime import timedelta
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import team
from tests.support.browser import launch_chromium, serve
from tests.support.portfolios import document, frame, stored_run
from tests.support.team import today

EVPP = {"methods": ["evpp"]}


@pytest.fixture(scope="module")
def browser():
    if not shutil.which("chromium"):
        pytest.skip("chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield launch_chromium(playwright)


class Person:
    """A signed-in browser that checks every page that it is asked to look at."""

    def __init__(self, browser, address, name, at="/", script=True):
        self.page = browser.new_context(base_url=address, java_script_enabled=script).new_page()
        self.page.set_default_timeout(60_000)
        self.complaints = []
        self.page.on(
            "console",
            lambda message: "Policy" in message.text and self.complaints.append(message.text),
        )
        self.page.on(
            "request",
            lambda sent: (
                sent.url.startswith((address, "data:")) or self.complaints.append(sent.url)
            ),
        )
        self.page.goto(at)
        self.page.get_by_label("Name").fill(name)
        self.page.get_by_label("Password").fill(team.PASSWORD)
        self.press("Sign in")

    def press(self, name):
        with self.page.expect_navigation():
            self.page.get_by_role("button", name=name, exact=True).click()

    def follow(self, name):
        with self.page.expect_navigation():
            self.page.get_by_role("link", name=name, exact=True).first.click()

    def fill(self, label, text):
        self.page.get_by_label(label, exact=True).fill(text)

    def sees(self, text):
        expect(self.page.locator("main")).to_contain_text(text)

    def look(self, name):
        """Nothing sticks out at phone or laptop width. PRICING_SCREENSHOTS keeps pictures."""
        for width in (390, 1280):
            self.page.set_viewport_size({"width": width, "height": 800})
            if folder := os.environ.get("PRICING_SCREENSHOTS"):
                self.page.screenshot(path=Path(folder) / f"{name}-{width}.png", full_page=True)
            assert self.page.evaluate("document.documentElement.scrollWidth") <= width, name
        assert self.complaints == []


@pytest.fixture
def person(browser, commands, database):
    """Signs someone in to a service of this test's own."""
    team.add_team(database, team.PASSWORD)
    address = serve(commands)
    yield lambda name, **options: Person(browser, address, name, **options)
    for context in browser.contexts:
        context.close()
    assert "Traceback" not in commands.started[0].log.read_text()


def total(amount):
    return {"method": "fixed", "amount": amount}


def quoted(person, run):
    """Whether a quote for the run's last class gives the run's premium."""
    last = run["classes"][-1]
    for factor, level in last["levels"].items():
        person.page.get_by_label(factor, exact=True).select_option(level)
    person.press("Quote")
    return person.page.locator("#premium").inner_text() == f"{last['premiums']['evpp']:,.2f}"


def test_a_second_version_needs_no_upload(person, database, tmp_path):
    frame().drop(columns="true_pure_premium").to_csv(tmp_path / "motor.csv", index=False)
    analyst = person("analyst")
    analyst.follow("New run")
    analyst.look("upload")
    analyst.page.get_by_label("Policies", exact=True).set_input_files(tmp_path / "motor.csv")
    analyst.press("Upload")
    expect(analyst.page.get_by_label("Claim amount", exact=True)).to_have_value("claim_amount")
    analyst.look("form")
    analyst.page.locator("summary", has_text="Models").click()
    analyst.fill("Hold-out folds", "1")
    analyst.fill("Commission", "10")
    analyst.press("Start the run")
    expect(analyst.page.get_by_role("alert")).to_contain_text("Hold-out folds")
    analyst.fill("Hold-out folds", "2")
    analyst.press("Start the run")
    analyst.page.get_by_role("link", name="Submit for review").wait_for()
    for section in analyst.page.locator(".parts a").all_inner_texts():
        analyst.follow(section)
        analyst.look(f"run-{section}")
    analyst.follow("Rating table")
    analyst.look("table")
    with analyst.page.expect_download() as download:
        analyst.page.get_by_role("link", name="SQL query").click()
    assert "SELECT" in download.value.path().read_text()

    analyst.follow("Run again with changes")
    analyst.fill("Trend factor", "1.1")
    analyst.page.get_by_label("region is not rated").check()
    analyst.press("Edit as TOML")
    analyst.look("toml")
    toml = analyst.page.get_by_label("The spec, as TOML").input_value()
    analyst.fill("The spec, as TOML", toml.replace("[table]", "[table]\ndecimals = 3"))
    analyst.press("Start the run")
    analyst.page.get_by_role("link", name="Submit for review").wait_for()
    first, second = (document(database, run)["spec"] for run in ("motor@1", "motor@2"))
    assert second["data"] == first["data"] | {"trend": 1.1}
    assert second["table"] == first["table"] | {"unrated": ["region"], "decimals": 3}
    assert (second["model"], second["commercial"]["commission"]) == (first["model"], 0.1)

    analyst.follow("Runs")
    for run in ("motor@1", "motor@2"):
        analyst.page.get_by_label(f"Tick {run}").check()
    analyst.look("runs")
    analyst.press("Compare the ticked runs")
    analyst.sees("Impact on gross premiums")
    analyst.sees("Base rate")
    analyst.look("compare")


def test_two_people_approve_a_publication(person, database, spec_file):
    run = stored_run(database, spec_file, team.ADMIN, total=total(100_000), pricing=EVPP)
    admin = person("admin", at="/reviews")
    admin.fill("Approvals needed", "2")
    admin.press("Set the policy")
    admin.page.goto("/runs/1")
    admin.follow("Submit for review")
    admin.press("Submit")
    admin.fill("Your comment", "The total is low. <b>Please</b> check it.")
    admin.press("Add the comment")
    approve = admin.page.get_by_role("button", name="Approve")
    expect(approve).to_be_disabled()
    approve.evaluate("button => button.disabled = false")
    admin.press("Approve")
    expect(admin.page.get_by_role("alert")).to_contain_text("someone else must approve")

    for given, name in enumerate(("reviewer", "second-reviewer")):
        reviewer = person(name, at="/reviews")
        reviewer.look("queue")
        reviewer.follow("motor@1")
        reviewer.sees("<b>Please</b>")
        reviewer.look("review")
        reviewer.page.set_viewport_size({"width": 390, "height": 800})
        first = min(reviewer.page.locator("section").all(), key=lambda x: x.bounding_box()["y"])
        assert first.get_attribute("id") == "decision"
        reviewer.page.get_by_role("button", name="Approve").click()
        reviewer.sees(f"It has {given} of 2 approvals")
        expect(reviewer.page.get_by_role("button", name="Publish")).to_have_count(0)
        for warning in reviewer.page.get_by_role("checkbox").all():
            warning.check()
        reviewer.press("Approve")
    reviewer.press("Publish")
    reviewer.sees("Serious warnings")
    reviewer.press("Confirm and publish")
    reviewer.sees(f"In force since {today()}")
    reviewer.look("published")

    admin.follow("Quote")
    assert quoted(admin, run)
    admin.look("quote")
    admin.page.get_by_label("File", exact=True).set_input_files(spec_file.parent / "policies.csv")
    with admin.page.expect_download() as download:
        admin.page.get_by_role("button", name="Quote the file").click()
    assert len(download.value.path().read_text().splitlines()) == 4001
    for path, text in {
        "/quotes/2": "policies.csv",
        "/schedules": "Add a schedule",
        "/audit?verify=true": "entries verify",
        "/users": "second-reviewer",
        "/account": "Make a new token",
        "/runs/99": "there is no run 99",
    }.items():
        admin.page.goto(path)
        admin.sees(text)
        admin.look(path.split("?")[0].strip("/").replace("/", "-"))
    admin.press("Sign out")
    admin.page.goto("/tariffs")
    admin.sees("Sign in")
    admin.look("sign-in")


def test_a_tariff_is_corrected_on_its_first_day(person, database, spec_file):
    wrong = team.published_run(database, spec_file, total=total(100_000))
    right = team.approved_run(database, spec_file, total=total(1_000_000))
    next_month = today() + timedelta(30)
    later = team.published_run(database, spec_file, next_month, total=total(1_100_000))
    seller = person("analyst", at="/quote", script=False)
    assert quoted(seller, wrong)

    reviewer = person("reviewer", at="/tariffs")
    reviewer.follow(f"Correct motor@1 from {today()}")
    reviewer.look("correct")
    reviewer.follow("Use motor@2")
    expect(reviewer.page.locator("#rate-change")).to_have_text("+900.0%")
    reviewer.sees(f"motor@3 will take over on {next_month}")
    reviewer.look("confirmation")
    reviewer.fill("Reason to replace it", "A zero was missing")
    reviewer.press("Replace and publish")
    reviewer.follow("Tariffs")
    reviewer.sees("Replaced by reviewer")
    reviewer.look("tariffs")

    # The seller's page has stood open since before the correction.
    assert quoted(seller, right)
    seller.fill("On", str(next_month))
    assert quoted(seller, later)
    seller.page.goto("/quotes/1")
    seller.sees("A zero was missing")
