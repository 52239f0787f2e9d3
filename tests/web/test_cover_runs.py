"""A stored run with covers, from its files to a published quote."""

import csv
import io
import re

import pandas as pd
import pytest

from pricing import InputError, PricingError
from pricing.governance.review import decisions, publication
from pricing.governance.running import import_portfolio, start_run
from pricing.runs.verifying.verification import verify_run
from pricing.spec.loading import load_spec
from pricing.spec.sections import Spec
from tests.support import covers, sql
from tests.support.pages import Page
from tests.support.portfolios import answer, execute, stored_run
from tests.support.team import ANALYST, REVIEWER, today
from tests.web.test_openapi import described, fitting  # noqa: F401

pytestmark = pytest.mark.slow
FLOOD = '[covers.flood]\ndata = { claims_where = { cover = "flood" } }\n'
POLICY = {"driver_age": "60+", "vehicle": "family", "region": "city", "current_premium": None}


def published(database, spec_file, **sections):
    run = stored_run(database, spec_file, ANALYST, **sections)
    decisions.submit(database, ANALYST, run["run"], "table")
    decisions.approve(database, REVIEWER, run["run"])
    publication.publish(database, REVIEWER, run["run"], today())
    return run


def test_one_approval_gives_one_quote_by_every_route(described, client_of, database, tmp_path):  # noqa: F811
    analyst, spec_file = client_of("analyst"), covers.write_spec(tmp_path, covers.SPEC + FLOOD)
    run = published(database, spec_file)
    assert verify_run(database, "1").differences == []
    assert sql.value(database, "SELECT count(*) FROM policies") == 3000

    policies = pd.read_csv(tmp_path / "policies.csv")
    export = pd.read_csv(io.StringIO(analyst.get("/runs/1/export?format=csv&policies=true").text))
    asked = {"name": "motor", "policies": policies[:50].to_dict("records"), "steps": True}
    quotes = pd.DataFrame(fitting(described, analyst, "POST /api/quotes", asked).json()["quotes"])
    parts = [f"premium_{name}" for name in run["covers"]]
    for name in (*parts, "premium", "gross_premium"):
        assert quotes[name].tolist() == pytest.approx(export[name][:50].tolist())
    assert (
        quotes["damage.base_rate"].notna().tolist() == (policies.has_damage[:50] == "yes").tolist()
    )
    totals = [cover["total"]["amount"] for cover in run["covers"].values()]
    assert export[parts].sum().tolist() == pytest.approx(totals, rel=1e-3)
    assert export.gross_premium.sum() == pytest.approx(run["book"]["income"]["table"])
    classes = list(csv.DictReader(analyst.get("/runs/1/export?format=csv").text.splitlines()))
    assert len(classes) == sum(cover["portfolio"]["classes"] for cover in run["covers"].values())

    held = {"has_damage": "no", "has_glass": "yes"}
    one = analyst.post("/api/quotes", json={"name": "motor", "policies": [POLICY | held]}).json()
    typed = {f"level.{key}": x for key, x in (POLICY | held).items() if x and key != "region"}
    page = Page.at(analyst, "/quote").press("Quote", typed)
    assert f"{one['quotes'][0]['gross_premium']:,.2f} new business" in page.text
    assert re.search(r"damage: Risk premium ?not held", page.text)
    assert "glass: Risk premium" in Page.at(analyst, f"/quotes/{one['id']}").text

    cheaper = "UPDATE method_results SET parameter = 0 WHERE cover = 'glass'"
    sql.tamper(database, "method_results", cheaper)
    with pytest.raises(PricingError, match="the database was altered"):
        publication.publish(database, REVIEWER, 1, today().replace(year=today().year + 1, day=1))


def test_every_page_and_answer_about_a_later_run_knows_its_covers(
    described,  # noqa: F811
    client_of,
    database,
    tmp_path,
):
    analyst = client_of("analyst")
    published(database, covers.write_spec(tmp_path))
    later = covers.SPEC.replace('{ cover = "glass" }', '{ cover = "glass" }, trend = 1.5') + FLOOD
    second = stored_run(database, covers.write_spec(tmp_path, later), ANALYST)
    for part in ("", "/review", "/table"):
        found = fitting(described, analyst, f"GET /api/runs/{{run}}{part}", run=2).json()
    assert list(found["covers"]) == [*covers.NAMES, "flood"]
    review = analyst.get("/api/runs/2/review").json()
    assert "for a cover flood, which motor@1 does not have" in str(review)
    difference = fitting(
        described, analyst, "GET /api/runs/{run}/diff", query={"since": 1}, run=2
    ).json()
    glass, flood = (difference["covers"][name]["total"] for name in ("glass", "flood"))
    assert glass["after"] / glass["before"] == pytest.approx(1.5, rel=0.03)
    assert flood == {"before": None, "after": second["covers"]["flood"]["total"]["amount"]}
    impact = difference["impact"]["table"]
    assert impact["total_after"] == pytest.approx(second["book"]["income"]["table"])

    first = Page.at(analyst, "/runs/2")
    assert "one tariff of 4 covers" in first.text and "one flat rate for flood" in first.text
    tabs = [x for x in first.links.values() if "part=" in x and not re.search("cover[13]-", x)]
    for address in (*tabs, "/runs/2/table", "/runs/2/review", "/runs/2/again", "/compare?after=2"):
        assert Page.at(analyst, address if address[0] == "/" else f"/runs/2{address}").status == 200
    share = second["covers"]["damage"]["total"]["margin_share"]
    assert f"{share:.1%}" in first.follow("Covers").text


def test_an_imported_portfolio_keeps_its_covers(either_database, tmp_path):
    spec = load_spec(covers.write_spec(tmp_path))
    stored = import_portfolio(either_database, ANALYST, spec).portfolio
    document = spec.stored() | {"data": {"portfolio": stored}}
    for cover in document["covers"].values():
        cover.pop("held", None), cover.pop("data")
    again = execute(either_database, start_run(either_database, ANALYST, Spec(**document))[0].id)
    assert again["spec"]["covers"] == spec.stored()["covers"]
    alone = covers.price(
        model={"frequency": "poisson"}, covers=spec.stored()["covers"], table={"source": "evpp"}
    )
    for name, cover in alone.covers.items():
        assert again["covers"][name]["methods"]["table"] == cover.summary()["methods"]["table"]
    assert answer(again)["total"] == alone.summary()["total"]
    document["covers"]["glass"]["held"] = "has_damage"
    with pytest.raises(
        InputError, match=r"covers\.glass\.held has no effect on a stored portfolio"
    ):
        start_run(either_database, ANALYST, Spec(**document))
