"""The JSON API, from an upload to a quote."""

import csv
import hashlib
import json

import pytest

from pricing.uploads import kept_files
from pricing.web import guard
from tests.support import sql
from tests.support.portfolios import FACTORS, execute, frame, queue, stored_run
from tests.support.team import today

pytestmark = pytest.mark.real_children


def spec(**data):
    return {
        "name": "motor",
        "data": data,
        "model": {"factors": FACTORS},
        "pricing": {"methods": ["tsper"]},
        "compare": {"folds": 0},
    }


def ok(response):
    assert response.is_success, response.text
    return response.json()


@pytest.mark.slow
def test_from_upload_to_quote(client_of, database, spec_file):
    analyst, reviewer = client_of("analyst"), client_of("reviewer")
    content = (spec_file.parent / "policies.csv").read_bytes()
    source = ok(analyst.post("/api/uploads?name=../book.csv", content=content))["source"]
    uploaded = spec(policies=source, amount="claim_amount", exposure="exposure")
    portfolio = ok(analyst.post("/api/portfolios", json={"spec": uploaded}))["portfolio"]
    for body in (uploaded, spec(portfolio=portfolio)):
        execute(database, ok(analyst.post("/api/runs", json={"spec": body}))["run"])
    run = ok(analyst.get("/api/runs/motor@2"))
    assert (run["author"], run["provenance"]["source"]) == ("analyst", "book.csv")
    assert ok(analyst.get("/api/runs/2/diff?since=1"))["impact"]["tsper"]["change"] == 0
    ok(analyst.post("/api/runs/2/submit", json={"method": "tsper"}))
    assert [entry["run"] for entry in ok(reviewer.get("/api/reviews"))["items"]] == [2]
    ok(reviewer.post("/api/runs/2/approve"))
    assert reviewer.post("/api/runs/2/approve").status_code == 409
    ok(reviewer.post("/api/runs/2/publish", json={"effective": str(today())}))

    asked = {
        "name": "motor",
        "steps": True,
        "policies": [entry["levels"] for entry in run["classes"]],
    }
    for found, entry in zip(
        ok(analyst.post("/api/quotes", json=asked))["quotes"], run["classes"], strict=True
    ):
        assert found["premium"] == pytest.approx(entry["premiums"]["tsper"], rel=1e-12)
        assert found["premium"] == pytest.approx(found["claim_probability"] * found["severity"])
        assert found["severity_level"] == entry["severity_levels"]["tsper"]
    for wrong in (
        {"driver_age": "60+", "vehicle": "tank"},
        {"driver_age": "60+"},
        dict.fromkeys(FACTORS),
    ):
        refused = analyst.post(
            "/api/quotes", json=asked | {"policies": [asked["policies"][0], wrong]}
        )
        assert refused.status_code == 422
        assert "row 2" in refused.json()["detail"]
    assert analyst.get("/api/runs/2/export").text.count("\n") == 13
    ok(analyst.post("/api/schedules", json={"spec": spec(portfolio=portfolio), "cron": "@yearly"}))
    assert ok(analyst.delete("/api/schedules/motor"))["next_due_at"] is None
    assert ok(analyst.get("/api/audit/verify"))["verified"]


@pytest.mark.slow
@pytest.mark.parametrize("route", ["runs", "portfolios", "schedules"])
def test_a_spec_cannot_name_a_path_a_url_or_a_query(client_of, database, spec_file, route):
    analyst, path = client_of("analyst"), str(spec_file.parent / "policies.csv")
    source = ok(analyst.post("/api/uploads", content=b"policy\n1\n"))["source"]
    query = {"url": database.settings.database_url, "sql": "SELECT * FROM users"}
    for outside in (path, f"file://{path}", query):
        for data in (
            {"policies": outside},
            {"policies": source, "claims": outside, "key": "policy"},
        ):
            body = {"spec": spec(amount="claim_amount", **data)} | (
                {"cron": "@daily"} if route == "schedules" else {}
            )
            response = analyst.post(f"/api/{route}", json=body)
            assert response.status_code == 422
            assert "never a path" in response.json()["detail"]
    assert sql.value(database, "SELECT count(*) FROM portfolios") == 0


@pytest.mark.slow
def test_lists_are_paged(client_of, database, spec_file):
    viewer = client_of("viewer")
    for _ in range(3):
        queue(database, spec_file)
    pages = [ok(viewer.get(f"/api/runs?limit=2&offset={offset}")) for offset in (0, 2)]
    assert [([run["run"] for run in page["items"]], page["next_offset"]) for page in pages] == [
        ([3, 2], 2),
        ([1], None),
    ]
    assert viewer.get("/api/runs?limit=5000").status_code == 422
    assert viewer.get(f"/api/runs/{10**30}").status_code == 404


@pytest.mark.slow
@pytest.mark.parametrize(
    ("route", "body"),
    [
        ("quotes", {"name": "motor", "policies": [{"vehicle": "\ud83d"}]}),
        ("schedules", {"spec": spec(portfolio=999), "cron": "@daily"}),
        ("runs", {"spec": spec(policies="upload:1", amount="a", encoding="punycode")}),
    ],
)
def test_odd_input_is_refused_not_crashed_on(client_of, route, body):
    analyst = client_of("analyst")
    analyst.post("/api/uploads", content=b"a,b\n1,2\n")
    headers = {"Content-Type": "application/json"}
    assert analyst.post(f"/api/{route}", content=json.dumps(body), headers=headers).status_code in (
        404,
        422,
    )


@pytest.mark.slow
def test_a_run_is_made_again_from_its_upload_or_its_stored_portfolio(
    client_of, database, spec_file
):
    analyst = client_of("analyst")

    def again(run, **changes):
        return analyst.post(f"/api/runs/{run}/again", json={"changes": changes})

    def shown(response):
        return execute(database, ok(response)["run"])

    content = (spec_file.parent / "policies.csv").read_bytes()
    stored_run(database, spec_file, data={"cap": 9000}, pricing={"methods": ["evpp"]})
    (spec_file.parent / "policies.csv").unlink()
    second = shown(again(1, data={"cap": None}, model={"factors": ["vehicle"]}))
    assert (second["version"], second["author"], len(second["classes"])) == (2, "analyst", 3)
    assert second["portfolio"]["claim_total"] == pytest.approx(frame().claim_amount.sum())
    assert "region" in again(1, model={"factors": ["region"]}).json()["detail"]
    outside = {"portfolio": None, "policies": str(spec_file), "amount": "a"}
    assert "never a path" in again(1, data=outside).json()["detail"]
    source = ok(analyst.post("/api/uploads", content=content))["source"]
    ok(analyst.post("/api/runs", json={"spec": spec(policies=source, amount="claim_amount")}))
    assert list(shown(again(3, model={"factors": ["region"]}))["classes"][0]["levels"]) == [
        "region"
    ]
    assert sql.value(database, "SELECT count(*) FROM uploads") == 1


@pytest.mark.slow
def test_the_trail_records_exports_of_policies_and_is_filtered_and_exported(
    client_of, database, spec_file
):
    viewer = client_of("viewer")
    stored_run(database, spec_file, pricing={"methods": ["evpp"]})
    for query in ("", "?policies=true"):
        assert viewer.get(f"/api/runs/1/export{query}").is_success
    (entry,) = ok(viewer.get("/api/audit?actor=viewer"))["items"]
    assert (entry["action"], entry["details"]) == ("export", {"policies": 4000})
    utc_day = entry["at"][:10]
    for query, count in (
        ("action=add user", 6),
        ("action=add user&subject=viewer", 1),
        (f"action=export&since={utc_day}&until={utc_day}", 1),
        ("until=2020-01-01", 0),
        ("since=2999-01-01", 0),
    ):
        assert len(ok(viewer.get(f"/api/audit?{query}"))["items"]) == count
    assert viewer.get("/api/audit?since=yesterday").status_code == 422
    previous = "0" * 64
    for row in csv.DictReader(viewer.get("/api/audit/export").text.splitlines()):
        fields = [int(row["sequence"]), row["at"], row["actor"] or None]
        fields += [row["action"], row["subject"], row["details"], previous]
        previous = hashlib.sha256(json.dumps(fields).encode()).hexdigest()
    assert previous == entry["hash"]


@pytest.mark.slow
def test_a_schedule_whose_owner_cannot_run_it_is_flagged(client_of, database, spec_file):
    analyst, admin = client_of("analyst"), client_of("admin")
    queue(database, spec_file)
    made = ok(analyst.post("/api/schedules", json={"spec": spec(portfolio=1), "cron": "@yearly"}))
    assert (made["owner_disabled"], made["problem"]) == (False, None)
    for change, problem in (({"role": "viewer"}, "role viewer"), ({"disabled": True}, "disabled")):
        ok(admin.patch("/api/users/analyst", json=change))
        (schedule,) = ok(admin.get("/api/schedules"))["items"]
        assert problem in schedule["problem"]
    assert schedule["owner_disabled"]
    assert "It will not run" in admin.get("/schedules").text


@pytest.mark.slow
def test_uploads_that_are_under_way_share_an_allowance(app, client_of, monkeypatch):
    analyst, content, statuses = client_of("analyst"), b"x" * 5 * 1024**2, []
    monkeypatch.setattr(guard, "_LEAST_FOR_UPLOADS", 0)
    app.user_middleware[0].kwargs["upload_bytes"] = len(content)

    def send_another_meanwhile(*_):
        if len(statuses) < 2:
            statuses.append(None)
            statuses.append(analyst.post("/api/uploads", content=content).status_code)
        return {}

    monkeypatch.setattr(kept_files, "save_upload", send_another_meanwhile)
    for _ in range(2):
        statuses.clear()
        assert analyst.post("/api/uploads", content=content).status_code == 201
        assert statuses == [None, None, 503, 201]
