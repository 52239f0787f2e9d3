"""The JSON API, from an upload to a quote."""

import json

import pytest

from pricing.governance.publication import today
from tests.support import sql
from tests.support.portfolios import FACTORS, execute, queue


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
