"""Exports and starter specs."""

import io

import openpyxl
import pandas as pd
import pytest

from pricing import limits
from pricing.reporting.exports import class_export, policy_export
from pricing.reporting.table_files import table_writer
from pricing.store.runs import find_run
from tests.support import by_hand
from tests.support.portfolios import frame, stored_run
from tests.support.sold import sold_run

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


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_policy_export_has_periods_frequencies_and_capped_gross_premiums(database, tmp_path):
    policies, run = sold_run(database, tmp_path)
    exported = pd.read_parquet(written(database, policy_export, "a.parquet"))
    assert exported.year.tolist() == policies.year.astype(str).tolist()
    assert (exported.claim_frequency > 0).all()
    assert exported.gross_premium.equals(exported.gross_table)
    book = exported[exported.year == "2025"]
    for method, found in run["commercial"].items():
        assert book[f"gross_{method}"] @ book.exposure == pytest.approx(found["income"])
    assert (exported.gross_premium <= 1.15 * policies.paid + 0.0251).all()


@pytest.mark.slow
def test_omitted_classes_are_exported_all_the_same(database, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "LISTED_PENALISED_CLASSES", 10)
    _, run = sold_run(database, tmp_path)
    exported = pd.read_parquet(written(database, class_export, "a.parquet"))
    assert (run["classes"], len(exported)) == ([], run["portfolio"]["classes"])
    assert exported.table @ exported.exposure == pytest.approx(run["total"]["amount"])


@pytest.mark.slow
def test_exports_say_how_many_units_each_premium_is_for(database, tmp_path):
    policies = by_hand.book(500).assign(insured=lambda rows: 1000.0 * (1 + rows.policy % 3))
    by_hand.run(database, tmp_path, policies, data={"units": "insured"})
    by_policy = pd.read_parquet(written(database, policy_export, "a.parquet"))
    assert by_policy["(units)"].tolist() == policies.insured.tolist()
    classes = pd.read_parquet(written(database, class_export, "a.parquet"))
    assert not classes.duplicated([*by_hand.FACTORS, "(units)"]).any()
