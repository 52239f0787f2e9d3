"""Monitoring over the API and in the browser."""

import pytest

from tests.support import team
from tests.support.later_years import write_dated_spec, write_year
from tests.support.pages import Page

pytestmark = pytest.mark.slow


def test_the_route_and_the_page_keep_one_result_with_the_tariff(client_of, database, tmp_path):
    client = client_of("analyst")
    team.published_run(database, write_dated_spec(tmp_path))
    paths = write_year(tmp_path, "new", 2025, claims=600, rise=1.6)
    paths[0].write_text(paths[0].read_text().replace(",e,", ",<b>e</b>,", 40))
    files = {
        role: (x.name, x.read_bytes())
        for role, x in zip(("policies", "claims"), paths, strict=True)
    }
    sources = {
        role: client.post("/api/uploads", params={"name": name}, content=content).json()["source"]
        for role, (name, content) in files.items()
    }
    body = {"tariff": "motor@1", "as_of": "2026-01-01"} | sources
    assert (
        client.post("/api/monitorings", json=body | {"policies": str(paths[0])}).status_code == 422
    )
    found = client.post("/api/monitorings", json=body).json()
    assert found["verdict"] == "rebase"
    assert client.get("/api/monitorings/1").json() == found
    form = {"csrf": client.csrf, "tariff": "1", "as_of": "2026-01-01"}
    page = client.get(client.post("/monitoring", data=form, files=files).headers["location"]).text
    assert f"Multiply the risk premiums by {found['factor']:.2f}" in page
    assert "&lt;b&gt;e" in page and "<b>e" not in page
    [tariff] = client.get("/api/tariffs").json()["items"]
    assert tariff["monitoring"]["summary"]["counts"] == found["counts"]
    assert '"/monitoring/2">rebase' in client.get("/tariffs").text
    assert "rebase" in Page.at(client, "/monitoring").text
    team.approved_run(database, tmp_path / "dated.toml")
    assert "The verdict was rebase" in client.get("/runs/2/review").text
