"""Exports, the report and starter specs."""

import base64
import io
import re
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest

from pricing.reporting.exports import class_export, policy_export
from pricing.reporting.report import report_page
from pricing.reporting.table_files import table_writer
from pricing.store.runs import find_run
from tests.support.portfolios import frame, stored_run

LEVELS = ["-5", "007", "<b>$x$</b>", "<r><t>&</t></r>", "=1+1", "@é"]


@pytest.fixture
def awkward(database, spec_file):
    policies = frame().assign(vehicle=lambda rows: [LEVELS[n % 6] for n in rows.policy])
    policies["policy"] = [f"0{number}|%" for number in policies.policy]
    policies.to_csv(spec_file.parent / "policies.csv", index=False)
    return policies


def written(database, make, name):
    file = io.BytesIO()
    with database.reading() as session:
        table_writer(name)(make(session, find_run(session, 1)), file)
    file.seek(0)
    return file


def test_levels_stay_text_in_every_format(database, spec_file, awkward):
    run = stored_run(
        database, spec_file, model={"factors": ["vehicle"]}, pricing={"methods": ["evpp"]}
    )
    premiums = [entry["premiums"]["evpp"] for entry in run["classes"]]
    parquet = pd.read_parquet(written(database, class_export, "a.parquet"))
    assert (parquet.vehicle.tolist(), parquet.evpp.tolist()) == (LEVELS, premiums)
    sheet = openpyxl.load_workbook(written(database, class_export, "a.XLSX")).active
    assert [(cell.value, cell.data_type) for cell in sheet["A"][1:]] == [
        (level, "s") for level in LEVELS
    ]
    text = pd.read_csv(written(database, class_export, "a.csv"), dtype=str)
    assert text.vehicle.tolist() == [*LEVELS[:4], "'=1+1", "'@é"]
    assert text.evpp.map(float).tolist() == premiums
    by_policy = pd.read_parquet(written(database, policy_export, "a.parquet"))
    assert by_policy[["policy", "vehicle"]].equals(
        awkward[["policy", "vehicle"]].astype(by_policy.policy.dtype)
    )
    assert by_policy.evpp @ by_policy.exposure == pytest.approx(run["total"]["amount"])


def test_the_report_is_whole_self_contained_and_escaped(database, spec_file, awkward):
    sections = {
        "data": {"current_premium": "true_pure_premium", "trend": 1.05},
        "compare": {"folds": 2},
    }
    model = {"factors": ["vehicle"], "basis": ["poly:1", "poly:2"]}
    run = stored_run(
        database, spec_file, name="<i>motor", model=model, pricing={"methods": ["all"]}, **sections
    )
    with database.reading() as session:
        page = report_page(session, find_run(session, 1))
    assert re.findall(r'<section id="(\w+)"', page) == [
        *(
            "answer",
            "data",
            "total",
            "models",
            "premiums",
            "actual",
            "comparison",
            "impact",
            "provenance",
        )
    ]
    assert f"{run['total']['amount']:,.0f}" in page[: page.index('id="data"')]
    assert f"{1.05 * awkward.claim_amount.sum():,.2f}" in page
    assert not re.search(r"<b>|<i>|<script|https?://", page)
    charts = [
        ElementTree.fromstring(base64.b64decode(x)) for x in re.findall(r'base64,([^"]+)', page)
    ]
    assert any("<b>$x$</b>" in chart.itertext() for chart in charts)
