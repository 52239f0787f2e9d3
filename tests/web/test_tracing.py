"""Finding quotes, undoing and erasing, over HTTP and on the pages."""

import io

import pandas as pd
import pytest

from pricing.governance.review.policy import set_policy
from pricing.governance.review.publication import publish
from pricing.uploads.remote_runs import spec_to_run_again
from tests.governance.review.test_review import day, quoted
from tests.support.pages import Page
from tests.support.team import ADMIN, REVIEWER, approved_run, published_run
from tests.web.test_api import ok, spec
from tests.web.test_quotes import ASKED, POLICY


@pytest.mark.slow
def test_a_tariffs_quotes_are_found_whichever_route_gave_them(client_of, database, spec_file):
    analyst, quoter, viewer = map(client_of, ("analyst", "quoter", "viewer"))
    published_run(database, spec_file)
    published_run(database, spec_file, day(5))
    first = ok(quoter.post("/api/quotes", json=ASKED | {"policies": [POLICY, POLICY]}))
    ok(quoter.post("/api/quotes", json=ASKED | {"on": str(day(5))}))
    typed = {f"level.{name}": level for name, level in POLICY.items()}
    analyst.post("/quote", data=typed | {"csrf": analyst.csrf, "name": "motor"})
    quoted(database, day(0), spec_file.parent / "policies.csv")

    def ids(client, query=""):
        return [quote["id"] for quote in ok(client.get(f"/api/quotes?{query}"))["items"]]

    assert ids(viewer, "run=motor@1") == [4, 3, 1]
    assert ids(viewer, f"run=motor&since={day(0)}&until={day(0)}") == [4, 3, 2, 1]
    assert ids(viewer, f"since={day(1)}") == ids(viewer, f"until={day(-1)}") == []
    listed = ok(viewer.get("/api/quotes?offset=3"))["items"][0]
    assert listed["premium"] == pytest.approx(2 * first["quotes"][0]["premium"])
    assert ids(quoter) == [2, 1]
    assert [quoter.get(f"/api/quotes/{x}").status_code for x in (1, 3)] == [200, 404]
    assert [quoter.get(f"/quotes/{x}").status_code for x in (1, 3)] == [200, 404]
    assert "/runs/" not in Page.at(quoter, "/").html + quoter.get("/quotes").text

    # As a client of version 0.1.0 asks.
    entries = ok(viewer.get("/api/audit?subject=motor@1"))["items"]
    assert [(x["action"], x["actor"], x["details"].get("policies")) for x in entries[:4]] == [
        ("quote", "analyst", 4000),
        ("quote", "analyst", 1),
        ("quote", "quoter", 2),
        ("publish", "reviewer", None),
    ]
    assert ok(viewer.get("/api/audit?subject=motor@1&limit=2&offset=2"))["items"] == entries[2:4]
    exported = pd.read_csv(io.BytesIO(viewer.get("/api/audit/export?subject=motor@1").content))
    assert list(exported.sequence) == [entry["sequence"] for entry in entries[::-1]]


@pytest.mark.slow
def test_the_pages_revoke_and_say_why_a_version_was_replaced(client_of, database, spec_file):
    reviewer, quoter = client_of("reviewer"), client_of("quoter")
    published_run(database, spec_file)
    approved_run(database, spec_file)
    publish(database, REVIEWER, "2", day(0), True, "The fee was wrong.")
    assert "The fee was wrong." in Page.at(reviewer, "/tariffs/2/correct").text
    assert ok(quoter.post("/api/quotes", json=ASKED))["warnings"] == []
    for run in (1, 2):
        form = {"csrf": reviewer.csrf, "reason": "Bad extract."}
        assert reviewer.post(f"/runs/{run}/revoke", data=form).status_code == 303
    assert "No other version is approved" in Page.at(reviewer, "/tariffs/2/correct").text
    for page in ("/runs/2/review", "/tariffs", "/reviews", "/quotes/1"):
        assert "Bad extract." in Page.at(reviewer, page).text
    [warning] = ok(quoter.post("/api/quotes", json=ASKED))["warnings"]
    assert (warning["code"], warning["severity"]) == ("revoked-tariff", "serious")


@pytest.mark.slow
def test_quotes_follow_a_change_of_zone_at_once(client_of, database, spec_file):
    quoter = client_of("quoter")
    published_run(database, spec_file, day(-3))
    days = []
    for zone in ("Etc/GMT+12", "Etc/GMT-14"):
        set_policy(database, ADMIN, timezone=zone)
        days.append(ok(quoter.post("/api/quotes", json=ASKED))["on"])
    assert days[0] < days[1]


@pytest.mark.slow
def test_an_export_has_the_customers_until_they_are_erased(client_of, database, spec_file):
    admin = client_of("admin")
    published_run(database, spec_file)
    policies = [POLICY | {"name": "=1+1", "id": 7}, POLICY]
    answer = ok(admin.post("/api/quotes", json=ASKED | {"policies": policies}))
    rows = pd.read_csv(io.BytesIO(admin.get("/quotes/export?run=motor@1").content))
    assert (list(rows.id), rows.id_input[0], rows.name[0]) == ([1, 1], 7, "'=1+1")
    assert list(rows.premium) == pytest.approx([x["premium"] for x in answer["quotes"]])
    form = {"csrf": admin.csrf, "quote": "1"}
    assert admin.post("/forget", data=form).status_code == 422
    assert "lost columns: 1" in admin.post("/forget", data=form | {"sure": "yes"}).text
    assert ok(admin.get("/api/quotes/1"))["inputs"] == [POLICY, POLICY]

    admin.post("/api/uploads", content=(spec_file.parent / "policies.csv").read_bytes())
    uploaded = {"spec": spec(policies="upload:1", amount="claim_amount")}
    ok(admin.post("/api/runs", json=uploaded))
    assert ok(admin.post("/api/forget", json={"upload": 1})) == {"quotes": 0, "uploads": 1}
    assert "was erased" in admin.post("/api/runs", json=uploaded).json()["detail"]
    assert "portfolio" in spec_to_run_again(database, "2")["data"]
    assert "Erased" in Page.at(admin, "/forget").text
