"""/openapi.json tells the truth."""

from contextlib import suppress

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis.errors import Unsatisfiable
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from pricing import limits
from pricing.governance.review.publication import publish
from tests.governance.review.test_review import day
from tests.governance.review.test_sold_tariffs import RENEWAL, sold_spec
from tests.support.portfolios import execute, queue
from tests.support.sold import sold_run
from tests.support.team import ANALYST, REVIEWER, approved_run, published_run
from tests.web.test_api import spec

CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]

pytestmark = pytest.mark.slow


@pytest.fixture
def described(client_of):
    """Closed to the fields that later releases may add, so that each of today's is described."""
    document = client_of(None).get("/openapi.json").json()
    for schema in document["components"]["schemas"].values():
        if schema.get("additionalProperties") is True:
            schema["additionalProperties"] = False
    return schemathesis.openapi.from_dict(document)


def fitting(described, client, route, body=None, query=None, content=None, **parts):
    method, path = route.split()
    response = client.request(
        method, path.format(**parts), json=body, params=query, content=content
    )
    assert response.is_success, response.text
    described[path][method].Case(path_parameters=parts).validate_response(response, CHECKS)
    return response


def test_every_answer_and_every_spec_is_typed(app):
    document = app.openapi()
    for path, operations in document["paths"].items():
        for operation in operations.values():
            for status, response in operation["responses"].items():
                assert response["content"], (path, status)
                for kind, content in response["content"].items():
                    if int(status) >= 400:
                        assert content["schema"]["$ref"].endswith("/Error"), (path, status)
                    else:
                        assert "$ref" in content["schema"] or "json" not in kind, path
    assert "/Spec" in str(document["components"]["schemas"]["SpecBody"]["properties"]["spec"])


def test_a_real_answer_of_every_route_fits_its_description(
    described, client_of, database, spec_file
):
    clients = {role: client_of(role) for role in ("analyst", "reviewer", "admin")}
    run = published_run(database, spec_file, pricing={"methods": "all"}, compare={"folds": 2})
    unused = {each.ok().label for each in described.get_all_operations()}

    def call(role, route, *arguments, **parts):
        unused.discard(route)
        return fitting(described, clients[role], route, *arguments, **parts)

    call("analyst", "POST /api/uploads", content=(spec_file.parent / "policies.csv").read_bytes())
    uploaded = spec(policies="upload:1", amount="claim_amount")
    call("analyst", "POST /api/portfolios", {"spec": uploaded})
    call("analyst", "POST /api/runs", {"spec": spec(portfolio=1)})
    call("analyst", "GET /api/runs/{run}", run=2)
    call("analyst", "GET /api/runs/{run}/review", run=2)
    call("analyst", "POST /api/runs/{run}/cancel", run=2)
    call("analyst", "POST /api/runs/{run}/retry", run=2)
    execute(database, 2)
    call("analyst", "POST /api/runs/{run}/again", {"changes": {"data": {"cap": 9000}}}, run=2)
    for role, step, body in (
        ("analyst", "withdraw", None),
        ("reviewer", "reject", {"reason": "No."}),
        ("reviewer", "approve", None),
    ):
        call("analyst", "POST /api/runs/{run}/submit", {"method": "tsper"}, run=2)
        call(role, f"POST /api/runs/{{run}}/{step}", body, run=2)
    call("analyst", "POST /api/runs/{run}/comments", {"text": "Fine."}, run=2)
    call("reviewer", "POST /api/runs/{run}/verify", run=2)
    today, later = ({"effective": str(day(offset))} for offset in (0, 900))
    call("reviewer", "GET /api/runs/{run}/publish", query=today, run=2)
    call("reviewer", "POST /api/runs/{run}/publish", later, run=2)
    call(
        "reviewer", "POST /api/runs/{run}/publish", today | {"replace": True, "reason": "x"}, run=2
    )
    call("reviewer", "POST /api/tariffs/unpublish", later | {"name": "motor", "reason": "x"})
    policies = [run["classes"][0]["levels"]]
    call("analyst", "POST /api/quotes", {"name": "motor", "policies": policies, "steps": True})
    call("analyst", "POST /api/schedules", {"spec": spec(portfolio=1), "cron": "@yearly"})
    call("analyst", "GET /api/runs/{run}/diff", query={"since": 1}, run=2)
    call("analyst", "GET /api/runs/{run}", run=1)
    sold = sold_run(database, spec_file.parent)[1]["run"]
    assert call("analyst", "GET /api/runs/{run}/table", run=sold).json()["commercial"]["fee"] == 15
    query = call("analyst", "GET /api/runs/{run}/table", query={"format": "sql"}, run=sold)
    assert query.headers["Content-Disposition"].endswith(f'run-{sold}-table.sql"')
    call("analyst", "GET /api/reviews", query={"undecided": False})
    call("analyst", "POST /api/monitorings", {"tariff": "motor@1", "policies": "upload:1"})
    call("admin", "POST /api/forget", {"quote": 1})
    call("reviewer", "POST /api/runs/{run}/revoke", {"reason": "x"}, run=1)
    call("admin", "PUT /api/policy", {"approvals": 2})
    call("admin", "POST /api/users", {"name": "new", "role": "viewer"})
    call("admin", "PATCH /api/users/{name}", {"role": "analyst"}, name="new")
    call("admin", "PUT /api/users/{name}/password", {"password": "long enough to do"}, name="new")
    for route in sorted(unused, key=lambda route: not route.startswith("GET")):
        known = {"run": 2, "id": 1, "name": "new", "schedule": 1, "monitoring": 1}
        call("admin", route, **{key: x for key, x in known.items() if f"{{{key}}}" in route})
    call("admin", "GET /api/runs/{run}/review", run=2)


def test_the_answers_about_a_tariff_that_is_sold_fit_too(
    described, client_of, database, spec_file, monkeypatch
):
    monkeypatch.setattr(limits, "LISTED_PENALISED_CLASSES", 20)
    analyst = client_of("analyst")
    spec = sold_spec(spec_file)
    for model in ({}, {"credibility": False, "smooth": []}):
        run = approved_run(database, spec, "table", model=model, compare={"folds": 2}, pricing={})
        publish(database, REVIEWER, run["run"], day(run["run"] - 1))
        for part in ("", "/review"):
            fitting(described, analyst, f"GET /api/runs/{{run}}{part}", run=run["run"])
        assert run["classes_omitted"] != bool(model)
    asked = {"name": "motor", "policies": [RENEWAL], "steps": True}
    fitting(described, analyst, "POST /api/quotes", asked)
    fitting(described, analyst, "GET /api/quotes/{id}", id=1)
    fitting(described, analyst, "GET /api/runs/{run}/diff", query={"since": 1}, run=2)


def test_generated_requests_get_described_answers(app, client_of, database, spec_file):
    headers = {"Authorization": client_of("admin").headers["Authorization"]}
    published_run(database, sold_spec(spec_file), method="table", pricing={})
    queue(database, spec_file, ANALYST)
    described = schemathesis.openapi.from_dict(app.openapi())
    client = client_of(None)
    for operation in (each.ok() for each in described.get_all_operations()):
        for mode in schemathesis.GenerationMode:

            @settings(
                max_examples=3, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
            )
            @given(operation.as_strategy(generation_mode=mode))
            def check(case):
                case.call_and_validate(app=app, headers=headers, checks=CHECKS, timeout=300)

            # A route that takes no input has no wrong requests.
            with suppress(*[Unsatisfiable] * mode.is_negative):
                check()
    assert client.get("/api/audit/verify", headers=headers).json()["verified"]
