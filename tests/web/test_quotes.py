"""Quotes are kept, vouched for, and always from the tariff in force."""

import hashlib
import json
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import pytest

from pricing import limits
from pricing.governance.access.users import change_user, replace_token
from pricing.governance.audit.checking import verify_trail
from pricing.governance.quoting.tracing import find_quote
from pricing.governance.review.publication import publish, unpublish
from pricing.settings import Settings
from pricing.store.schema import open_database
from pricing.uploads import remote_runs
from tests.governance.review.test_review import day, quoted
from tests.support import sql
from tests.support.browser import serve
from tests.support.portfolios import frame
from tests.support.servers import eventually
from tests.support.team import ADMIN, REVIEWER, VIEWER, add_team, approved_run, published_run
from tests.web.test_api import ok

POLICY = {"driver_age": "60+", "vehicle": "family"}
ASKED = {"name": "motor", "policies": [POLICY]}


def premium_in(run):
    return pytest.approx(
        next(c["premiums"]["evpp"] for c in run["classes"] if c["levels"] == POLICY)
    )


@pytest.mark.slow
def test_a_quote_is_given_again_as_it_was_and_stays_out_of_the_way(client_of, database, spec_file):
    analyst, viewer = client_of("analyst"), client_of("viewer")
    published_run(database, spec_file)
    policies = [POLICY | {"reference": 'é"\x00', "age": 61.5, "note": None}] * 30
    answer = ok(analyst.post("/api/quotes", json=ASKED | {"policies": policies, "steps": True}))
    approved_run(database, spec_file, total={"level": 0.9})
    publish(database, REVIEWER, "2", day(0), True, "Wrong.")
    assert ok(analyst.post("/api/quotes", json=ASKED))["id"] == answer["id"] + 1
    kept = ok(viewer.get(f"/api/quotes/{answer['id']}"))
    assert {key: kept[key] for key in answer} == answer
    assert (kept["inputs"], kept["quoted_by"]) == (policies, "analyst")
    assert [viewer.get(f"/api/quotes/{x}").status_code for x in (3, 10**30)] == [404, 404]
    assert ok(viewer.get("/api/audit"))["items"][0]["action"] == "publish"
    assert ok(viewer.get("/api/audit?quotes=true"))["items"][0]["action"] == "keep quotes"
    check = ok(viewer.get("/api/audit/verify"))
    assert (check["verified"], check["quotes"]) == (True, 2)


@pytest.mark.slow
def test_corrections_and_revocations_hold_from_the_next_quote(client_of, database, spec_file):
    analyst = client_of("analyst")

    def ask(**changes):
        return analyst.post("/api/quotes", json=ASKED | changes)

    policies = frame()
    everyone = (spec_file.parent / "policies.csv").read_bytes()
    policies[policies.vehicle != "family"].to_csv(spec_file.parent / "policies.csv", index=False)
    published_run(database, spec_file)
    assert ask().status_code == 422
    (spec_file.parent / "policies.csv").write_bytes(everyone)
    for level in (0.9, 0.99):
        run = approved_run(database, spec_file, total={"level": level})
        publish(database, REVIEWER, run["run"], day(0), True, "Wrong.")
        assert ok(ask())["quotes"][0]["premium"] == premium_in(run)
    publish(database, REVIEWER, "2", day(3))
    assert ok(ask())["tariff"]["replaced_on"] == str(day(3))
    assert ok(ask(on=str(day(3))))["tariff"]["version"] == 2
    unpublish(database, REVIEWER, "motor", day(3), "Wrong.")
    assert ok(ask(on=str(day(3))))["tariff"]["version"] == 3
    change_user(database, ADMIN, "analyst", role="viewer")
    assert ask().status_code == 403
    change_user(database, ADMIN, "analyst", role="analyst")
    for wrong in ({}, {"policies": [{}]}, {"policies": []}, {"name": "home"}):
        ok(ask())
        token = replace_token(database, ADMIN, "analyst").token
        assert ask(**wrong).status_code == 401
        analyst.headers["Authorization"] = f"Bearer {token}"
    assert sql.value(database, "SELECT count(*) FROM quotes") == 9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "problem"),
    [
        (
            "UPDATE quotes SET answer = replace(answer, 'premium\":', 'premium\":1')",
            "1 was altered",
        ),
        ("UPDATE quotes SET request = replace(request, '60', '18') WHERE id = 2", "2 was altered"),
        ("DELETE FROM quotes WHERE id = 1", "quote 1 is missing"),
        ("DELETE FROM quotes WHERE id = 2", "quote 2 is missing"),
        (
            "INSERT INTO quotes SELECT 3, at, actor, name, version, day, request, answer "
            "FROM quotes WHERE id = 1",
            "quote 3 is not in the trail",
        ),
    ],
)
def test_tampering_with_a_kept_quote_is_found(database, spec_file, change, problem):
    add_team(database)
    published_run(database, spec_file)
    quoted(database, day(0), [POLICY])
    quoted(database, day(0), spec_file.parent / "policies.csv")
    sql.tamper(database, "quotes", change)
    with database.reading() as session:
        assert problem in " ".join(verify_trail(session).problems)


@pytest.mark.slow
def test_a_small_file_is_kept_whole_and_a_large_one_by_its_hash(database, spec_file, monkeypatch):
    add_team(database)
    published_run(database, spec_file)
    file = spec_file.parent / "policies.csv"
    premiums = quoted(database, day(0), file).steps["premium"]
    monkeypatch.setattr(limits, "API_QUOTES", 3999)
    quoted(database, day(0), file)
    with database.reading() as session:
        small, large = (find_quote(session, VIEWER, number) for number in (1, 2))
    assert [quote["premium"] for quote in small.quotes] == premiums.tolist()
    assert [policy["vehicle"] for policy in small.inputs] == frame().vehicle.tolist()
    assert (large.inputs, large.quotes, large.policies) == (None, None, 4000)
    assert large.file.sha256 == hashlib.sha256(file.read_bytes()).hexdigest()
    assert large.totals["premium"].sum == pytest.approx(premiums.sum())


@pytest.mark.slow
def test_the_page_prices_the_tariff_and_date_on_the_screen(client_of, database, spec_file):
    analyst = client_of("analyst")
    published_run(database, spec_file)
    later = published_run(database, spec_file, day(5), total={"level": 0.9})
    page = analyst.get("/quote").text
    (form,) = re.findall(r'<form[^>]*action="/quote".*?</form>', page, re.DOTALL)
    assert re.findall(r'<(select|input type="\w+") name="(?:name|on)"', form) == [
        "select",
        'input type="date"',
    ]
    sent = {"csrf": analyst.csrf, "name": "motor", "on": str(day(5))}
    sent |= {f"level.{name}": level for name, level in POLICY.items()}
    shown = re.search(r'id="premium">([\d.]+)', analyst.post("/quote", data=sent).text)[1]
    assert float(shown) == round(premium_in(later).expected, 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("body", "detail"),
    [
        (b"{", "body: Invalid JSON"),
        (b"\xff", "body: Invalid JSON"),
        (b"[" * 100_000, "body: Invalid JSON"),
        (b'{"name": "motor", "policies": [{"a": "\\ud800"}]}', "body: Invalid JSON"),
        (b'{"name": "motor", "policies": [{"a": []}]}', "body.policies.0.a"),
        (b'{"name": "motor", "policies": [{}], "step": true}', "body.step: Extra inputs"),
        (json.dumps(ASKED | {"policies": [dict.fromkeys(range(2001))]}), "body.policies.0: Val"),
    ],
    ids=range(7),
)
def test_a_wrong_body_is_explained(client_of, body, detail):
    response = client_of("analyst").post("/api/quotes", content=body)
    assert (response.status_code, response.json()["detail"][: len(detail)]) == (422, detail)


@pytest.mark.slow
def test_requests_that_wait_cannot_take_the_threads_that_quotes_need(
    client_of, database, spec_file, monkeypatch
):
    analyst, waiting, released = client_of("analyst"), [], threading.Event()
    published_run(database, spec_file)

    def wait(*_):
        waiting.append(1)
        released.wait(60)
        return {}

    monkeypatch.setattr(remote_runs, "import_portfolio", wait)
    with analyst, ThreadPoolExecutor(50) as pool:
        try:
            for _ in range(45):
                pool.submit(analyst.post, "/api/portfolios", json={"spec": {}})
            eventually(lambda: len(waiting) == 40, "every common thread to be taken", 30)
            ok(pool.submit(analyst.post, "/api/quotes", json=ASKED).result(20))
            ok(pool.submit(analyst.get, "/readyz").result(20))
        finally:
            released.set()


def test_every_answered_quote_survives_a_kill(postgresql, commands, spec_file):
    database = open_database(Settings(postgresql.new_database()))
    headers = {"Authorization": f"Bearer {add_team(database)['analyst']}"}
    run = published_run(database, spec_file)
    commands.set(database_url=database.settings.database_url)
    address, answered = serve(commands), []

    def ask(entry):
        body = ASKED | {"policies": [entry["levels"]]}
        with suppress(httpx.TransportError), httpx.Client(trust_env=False, timeout=60) as client:
            while True:
                answer = ok(client.post(f"{address}/api/quotes", json=body, headers=headers))
                answered.append((entry, answer))

    with ThreadPoolExecutor(len(run["classes"])) as pool:
        clients = pool.map(ask, run["classes"])
        try:
            eventually(lambda: len(answered) > 200, "quotes", 60)
        finally:
            commands.kill(commands.started[0])
        list(clients)
    assert len({answer["id"] for _, answer in answered}) == len(answered)
    with database.reading() as session:
        for entry, answer in answered:
            kept = find_quote(session, VIEWER, answer["id"])
            assert (kept.inputs, kept.quotes) == ([entry["levels"]], answer["quotes"])
            assert kept.quotes == [{"premium": pytest.approx(entry["premiums"]["evpp"])}]
        assert verify_trail(session).problems == []
    database.close()
