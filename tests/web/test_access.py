"""Every route against every role, and the protections that all routes have."""

import re
from dataclasses import replace

import pytest
from fastapi.routing import iter_route_contexts
from fastapi.testclient import TestClient

from pricing.governance.access.roles import ROLES
from pricing.web.app import create_app
from tests.support import sql
from tests.support.team import add_team

LEAST_ROLE = {
    None: """GET /healthz, GET /readyz, GET /openapi.json, GET /style.css, GET /sign-in,
        POST /sign-in""",
    "quoter": """GET /, GET /quotes, GET /quotes/{id}, GET /quotes/export, GET /account,
        POST /account, POST /sign-out, GET /api/me, GET /api/quotes, GET /api/quotes/{id},
        GET /api/quotes/export""",
    "viewer": """GET /runs/{run}/table, GET /audit/export, GET /api/uploads,
        GET /runs/{run}, GET /runs/{run}/report, GET /runs/{run}/export,
        GET /runs/{run}/review, GET /compare, GET /reviews, GET /tariffs, GET /schedules,
        GET /audit, GET /api/portfolios,
        GET /api/runs, GET /api/runs/{run}, GET /api/runs/{run}/diff, GET /api/runs/{run}/report,
        GET /api/runs/{run}/export, GET /api/runs/{run}/review, GET /api/reviews,
        GET /api/tariffs, GET /api/schedules, GET /api/audit, GET /api/audit/verify,
        GET /api/policy, GET /api/audit/export, GET /monitoring, GET /monitoring/{monitoring},
        GET /api/monitorings, GET /api/monitorings/{monitoring},
        GET /api/runs/{run}/publish, GET /api/runs/{run}/table""",
    "analyst": """GET /runs/{run}/again, POST /runs/{run}/withdraw, POST /schedules,
        POST /runs/{run}/table, GET /runs/new, GET /runs/new/columns, POST /uploads, POST /runs,
        POST /runs/{run}/cancel, POST /runs/{run}/retry, POST /runs/{run}/submit,
        POST /runs/{run}/comments, GET /quote, POST /quote, POST /schedules/{schedule}/remove,
        POST /api/uploads, POST /api/portfolios, POST /api/runs, POST /api/runs/{run}/cancel,
        POST /api/runs/{run}/retry, POST /api/runs/{run}/submit, POST /api/runs/{run}/comments,
        POST /api/quotes, POST /api/schedules, DELETE /api/schedules/{schedule},
        POST /monitoring, POST /api/monitorings,
        POST /api/runs/{run}/withdraw, POST /api/runs/{run}/again""",
    "reviewer": """GET /runs/{run}/publish, POST /runs/{run}/verify, GET /tariffs/{id}/correct,
        POST /tariffs/{id}/cancel, POST /runs/{run}/revoke, POST /api/runs/{run}/revoke,
        POST /runs/{run}/approve, POST /runs/{run}/reject, POST /runs/{run}/publish,
        POST /api/runs/{run}/approve, POST /api/runs/{run}/reject, POST /api/runs/{run}/publish,
        POST /api/tariffs/unpublish, POST /api/runs/{run}/verify""",
    "admin": """POST /policy, GET /forget, POST /forget, POST /api/forget,
        GET /users, POST /users, POST /users/{name}, GET /api/users, POST /api/users,
        PATCH /api/users/{name}, PUT /api/users/{name}/password, POST /api/users/{name}/token,
        DELETE /api/users/{name}/token, PUT /api/policy""",
}
ROUTES = {
    tuple(route.split()): role for role, routes in LEAST_ROLE.items() for route in routes.split(",")
}


def send(client, method, path, csrf=None):
    address = re.sub(r"\{\w+\}", "77", path)
    if path.startswith("/api/"):
        return client.request(method, address, json={"password": "x"})
    return client.request(method, address, data={"csrf": csrf or client.csrf})


@pytest.mark.slow
def test_the_table_names_every_route(app):
    served = {
        (method, route.path)
        for route in iter_route_contexts(app.routes)
        for method in route.methods - {"HEAD"}
    }
    assert served == set(ROUTES)


@pytest.mark.slow
@pytest.mark.parametrize("role", [None, *ROLES])
def test_each_route_admits_exactly_its_roles(client_of, role):
    for (method, path), least in ROUTES.items():
        if least is None:
            continue
        response = send(client_of(role), method, path)
        if role is None:
            refusal = (401, None) if path.startswith("/api/") else (303, "/sign-in")
            location = response.headers.get("location", "").split("?")[0] or None
            assert (response.status_code, location) == refusal, path
        else:
            allowed = ROLES.index(role) >= ROLES.index(least)
            allowed |= role == "quoter" and path in ("/quote", "/api/quotes")
            assert (response.status_code != 403) == allowed, (method, path, response.text)
            assert response.status_code < 500
        assert "default-src 'none'" in response.headers["content-security-policy"]


@pytest.mark.slow
def test_every_form_needs_its_own_sessions_token(client_of):
    client, other = client_of("admin"), client_of("viewer")
    for method, path in ROUTES:
        if method == "POST" and not path.startswith("/api/"):
            assert send(client, method, path, other.csrf).status_code == 403, path


@pytest.mark.slow
def test_the_api_takes_no_cookie(client_of):
    client = client_of("admin")
    del client.headers["Authorization"]
    assert client.get("/api/me").status_code == 401


@pytest.mark.slow
def test_with_no_users_nobody_gets_in(app):
    client = TestClient(app)
    assert "There are no users yet" in client.get("/").text
    assert client.post("/api/users", json={"name": "first", "role": "admin"}).status_code == 401
    assert [client.get(path).status_code for path in ("/healthz", "/readyz", "/openapi.json")] == [
        200
    ] * 3


def test_readiness_needs_the_schema(app, database):
    sql.change(database, "UPDATE alembic_version SET version_num = '9999'")
    assert TestClient(app).get("/readyz").status_code == 503


@pytest.mark.slow
@pytest.mark.parametrize("declared", [True, False])
def test_an_upload_past_the_limit_is_refused(database, declared):
    database.settings = replace(database.settings, upload_megabytes=0.01)
    headers = {"Authorization": f"Bearer {add_team(database)['analyst']}"}
    client, piece = TestClient(create_app(database), headers=headers), b"x" * 6000
    assert client.post("/api/uploads", content=piece).status_code == 201
    assert (
        client.post(
            "/api/uploads", content=piece * 2 if declared else iter([piece] * 2)
        ).status_code
        == 413
    )
    assert sql.value(database, "SELECT count(*) FROM uploads") == 1
