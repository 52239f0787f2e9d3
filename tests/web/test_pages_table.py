"""Selecting relativities and trying commercial terms on the table's page."""

import pytest

from pricing.governance.running import start_run
from pricing.runs.documents import run_document
from pricing.spec.sections import Spec
from pricing.store.runs import find_run
from tests.support import sql
from tests.support.books import rich_book
from tests.support.pages import Page
from tests.support.portfolios import execute
from tests.support.team import ANALYST

DIESEL = "selected.0.0.0"


@pytest.fixture
def first(database, tmp_path, app, monkeypatch):
    """A function of the spec's other sections. The service is left to execute nothing itself."""
    monkeypatch.setattr(app.state.background, "launch", lambda run: execute(database, run))

    def run(**sections):
        rich_book(600).assign(theft=lambda x: x.amount / 2).to_csv(tmp_path / "b.csv", index=False)
        data = {"exposure": "exposure", "amount": "amount", "current_premium": "premium"}
        spec = {
            "name": "motor",
            "data": data | {"policies": str(tmp_path / "b.csv")},
            "model": {"factors": ["fuel", "sex"]},
            "total": {"method": "exact"},
            "pricing": {"methods": ["evpp"]},
            "compare": {"folds": 0},
            "table": {"source": "evpp"},
        }
        loaded = Spec.model_validate(spec | sections)
        return execute(database, start_run(database, ANALYST, loaded, may_open_files=True)[0].id)

    return run


def result(database, reference):
    with database.reading() as session:
        return run_document(session, find_run(session, reference), classes=False)


@pytest.mark.slow
def test_a_preview_makes_no_version_and_shows_what_saving_gives(first, client_of, database):
    first()
    page = Page.at(client_of("analyst"), "/runs/1/table")
    typed = {DIESEL: "1,25", "reason.0.0": "<b>Broker", "commercial.max_rise.percent": "15"}
    preview = page.press("Preview", typed)
    assert sql.value(database, "SELECT count(*) FROM runs") == 1
    preview.press("Save as a new version")
    saved = result(database, "motor@2")
    assert saved["spec"]["table"]["selected"] == {"fuel": {"diesel": 1.25}}
    assert saved["spec"]["commercial"]["max_rise"] == 0.15
    assert saved["provenance"]["reused_jobs"] == {"motor@1": 4}
    [cost], sold = saved["selections"], saved["commercial"]["table"]
    base = saved["methods"]["table"]["base"]
    for shown in (f"{sold['income']:,.0f}", f"{cost['income']:+,.0f}", f"{base:,.4f}", "<b>Broker"):
        assert shown in preview.text
    again = Page.at(client_of("analyst"), "/runs/2/table")
    assert again.value(DIESEL) == "1.25"
    again.press("Save as a new version", {DIESEL: ""})
    assert result(database, "motor@3")["selections"] == []


@pytest.mark.slow
def test_slips_are_shown_beside_their_fields_and_save_nothing(first, client_of, database):
    first()
    page = Page.at(client_of("analyst"), "/runs/1/table")
    refused = page.press("Save as a new version", {DIESEL: "5%", "commercial.fee": "-1"})
    assert "such as 1.05" in refused.text and "at least 0" in refused.text
    doubted = page.press("Save as a new version", {DIESEL: "105"})
    assert "far from the fitted" in doubted.text
    assert "never a path" in page.press("Preview", {"table.previous": "/tmp/old.csv"}).text
    assert "nothing was changed" in page.press("Save as a new version").text
    assert sql.value(database, "SELECT count(*) FROM runs") == 1
    doubted.press("Save as a new version")
    assert result(database, "motor@2")["selections"][0]["selected"] == 105
    assert "Save as a new" not in Page.at(client_of("viewer"), "/runs/1/table").text


@pytest.mark.slow
def test_a_cover_is_edited_alone_and_a_previous_file_need_not_be_there(
    first, client_of, database, tmp_path
):
    (old := tmp_path / "old.csv").write_text("factor,level,relativity\nsex,M,1\nsex,F,1")
    theft = {"data": {"amount": "theft"}, "table": {"previous": str(old), "max_move": 0.0}}
    table = {"source": "evpp", "selected": {"fuel": {"electric": 1.1}}}
    first(covers={"damage": {}, "theft": theft}, table=table)
    old.unlink()
    page = Page.at(client_of("analyst"), "/runs/1/table")
    page.press("Preview", {"selected.1.0.0": "1.3"}).press("Save as a new version")
    covers = result(database, "motor@2")["covers"]
    found = {name: [x["selected"] for x in cover["selections"]] for name, cover in covers.items()}
    assert found == {"damage": [1.1], "theft": [1.3, 1.1, None]}
