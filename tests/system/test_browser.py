"""The pages in Chromium: from an upload to a quote, with two people."""

import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from pricing.governance.dates import parse_date
from pricing.governance.users import add_user
from pricing.scheduling.schedules import add_schedule
from pricing.spec.loading import load_spec
from tests.support import team
from tests.support.browser import launch_chromium, serve
from tests.support.portfolios import document, write_spec


@pytest.fixture
def browser():
    if not shutil.which("chromium"):
        pytest.skip("chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield launch_chromium(playwright)


class Person:
    """A signed-in browser that checks every page that it is asked to look at."""

    def __init__(self, browser, address, name):
        self.page = browser.new_context(base_url=address).new_page()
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
        self.page.goto("/")
        self.look("sign-in")
        self.page.get_by_label("Name").fill(name)
        self.page.get_by_label("Password").fill(team.PASSWORD)
        self.press("Sign in")

    def press(self, name):
        with self.page.expect_navigation():
            self.page.get_by_role("button", name=name, exact=True).click()

    def follow(self, name):
        with self.page.expect_navigation():
            self.page.get_by_role("link", name=name, exact=True).first.click()

    def look(self, name):
        """Nothing sticks out at phone or laptop width. PRICING_SCREENSHOTS keeps pictures."""
        for width in (390, 1280):
            self.page.set_viewport_size({"width": width, "height": 800})
            if folder := os.environ.get("PRICING_SCREENSHOTS"):
                self.page.screenshot(path=Path(folder) / f"{name}-{width}.png", full_page=True)
            assert self.page.evaluate("document.documentElement.scrollWidth") <= width, name
        assert self.complaints == []


def test_upload_run_review_publish_and_quote(browser, commands, database, tmp_path):
    team.add_team(database, team.PASSWORD)
    add_user(database, team.ADMIN, "new-colleague", "viewer")
    spec = write_spec(tmp_path, policies=20_000)
    team.published_run(database, spec, parse_date("2020-01-01"))
    add_schedule(database, team.ANALYST, load_spec(spec), "0 6 1 11 *", "Europe/Paris")
    address = serve(commands)
    author, second = (Person(browser, address, name) for name in ("admin", "reviewer"))

    author.follow("New run")
    author.look("upload")
    author.page.get_by_label("Policies", exact=True).set_input_files(tmp_path / "policies.csv")
    author.press("Upload")
    expect(author.page.get_by_label("Claim amount")).to_have_value("claim_amount")
    author.look("columns")
    author.page.get_by_label("Name").fill("motor")
    author.page.get_by_label("Hold-out folds").fill("1")
    author.press("Start the run")
    expect(author.page.get_by_role("alert")).to_contain_text("compare.folds")
    author.page.get_by_label("Hold-out folds").fill("2")
    author.press("Start the run")
    author.page.get_by_role("link", name="Submit for review").wait_for()
    author.look("run")
    author.follow("Submit for review")
    author.page.get_by_label("Method to charge").select_option("tsper")
    author.press("Submit")
    author.page.get_by_label("Your comment").fill("Region is new. <b>Please</b> check it.")
    author.press("Add the comment")

    approve = author.page.get_by_role("button", name="Approve")
    expect(approve).to_be_disabled()
    approve.evaluate("button => button.disabled = false")
    author.press("Approve")
    expect(author.page.get_by_role("alert")).to_contain_text("someone else must approve")

    second.follow("Review")
    second.look("queue")
    second.follow("motor@2")
    expect(second.page.get_by_text("<b>Please</b>")).to_be_visible()
    expect(
        second.page.get_by_role("heading", name="Impact against the tariff in force, motor@1")
    ).to_be_visible()
    second.look("review")
    second.press("Approve")
    second.press("Publish")
    expect(second.page.get_by_role("heading", name="then in force, motor@1")).to_be_visible()
    second.look("published")

    author.follow("Quote")
    last = document(database, "motor@2")["classes"][-1]
    for factor, level in last["levels"].items():
        author.page.get_by_label(factor, exact=True).select_option(level)
    author.press("Quote")
    expect(author.page.locator("#premium")).to_have_text(f"{last['premiums']['tsper']:,.2f}")
    author.look("quote")
    author.page.get_by_label("File", exact=True).set_input_files(tmp_path / "policies.csv")
    with author.page.expect_download() as download:
        author.page.get_by_role("button", name="Quote the file").click()
    assert len(download.value.path().read_text().splitlines()) == 20_001

    for path, text in {
        "/": "motor@2",
        "/compare?after=2": "Levels that move most",
        "/tariffs": "in force today",
        "/schedules": "Europe/Paris",
        "/audit?verify=true": "entries verify",
        "/users": "new-colleague",
        "/account": "Make a new token",
        "/runs/99": "there is no run 99",
    }.items():
        author.page.goto(path)
        expect(author.page.locator("main")).to_contain_text(text)
        author.look(path.split("?")[0].strip("/").replace("/", "-") or "runs")
    author.press("Sign out")
    author.page.goto("/tariffs")
    expect(author.page.get_by_role("heading", name="Sign in")).to_be_visible()
    assert "Traceback" not in commands.started[0].log.read_text()
