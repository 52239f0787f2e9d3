"""Levels are in their natural order, or in the one that the file gives them."""

import random

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
from rdata.conversion import to_r

from pricing.portfolio.classes import classify
from pricing.spec.model import ModelSpec
from pricing.tabular.labels import are_bands, natural_order
from tests.support.reading import levels, read_book, written

GRADES = ["low", "medium", "high"]


def book(zone):
    return pd.DataFrame({"zone": zone, "years": 1.0, "paid": 0.0})


def ordered_factor(data, converter):
    attributes = {"levels": np.array(GRADES), "class": np.array(["ordered", "factor"])}
    return to_r.build_r_object(
        rdata.parser.RObjectType.INT,
        value=np.ma.masked_equal(data.codes.astype(np.int32) + 1, 0),
        is_object=True,
        attributes=converter.convert_to_r_attributes(attributes),
    )


def order(source):
    return read_book(source).portfolio.columns["zone"].levels


@pytest.mark.parametrize(
    "labels",
    [
        ["0-5k", "5-10k", "10k-20k", "20k+"],
        ["<5,000", "5,000-9,999", "10,000 - 19,999", "20,000 or more"],
        ["bis 500", "500-1.000", "1.000-2.000", "über 2.000"],
        ["(17.999, 25.0]", "(25.0, 100.0]", "(100.0, inf]"],
        ["6 months", "1 year", "2 years", "10+ years"],
        ["Age <25", "Age 25-39", "Age 100+"],
        ["£0-£500", "£500-£1,000", "£1m+"],
        ["-10--5", "-5 to 0", "1", "2", "over 2"],
    ],
)
def test_bands_are_in_the_order_of_their_numbers(labels):
    shuffled = random.Random(1).sample(labels, len(labels))
    assert natural_order(shuffled) == labels
    assert are_bands(shuffled)


def test_digits_in_names_count_as_numbers_and_the_missing_level_is_last():
    assert order(book(["P10", None, "p3", "P2", "7"])) == ["7", "P2", "p3", "P10", "(missing)"]
    assert not are_bands(["P2", "P10"])
    assert not are_bands(["1-5", "3-9"])


def test_an_ordered_category_keeps_its_order_in_every_format(tmp_path):
    frame = book(pd.Categorical(["high", "low", None, "medium"], GRADES, ordered=True))
    frame.to_stata(tmp_path / "a.dta", write_index=False)
    coded = book([3.0, 1.0, None, 2.0])
    labels = {"zone": dict(enumerate(GRADES, 1))}
    pyreadstat.write_sav(coded, tmp_path / "a.sav", variable_value_labels=labels)
    constructors = {**to_r.DEFAULT_CLASS_MAP, pd.Categorical: ordered_factor}
    rdata.write_rds(tmp_path / "a.rds", frame, constructor_dict=constructors)
    for source in (frame, written(frame.to_parquet), *sorted(tmp_path.iterdir())):
        found = read_book(source)
        assert found.portfolio.columns["zone"].levels == [*GRADES, "(missing)"], source
        assert levels(found) == ["high", "low", "(missing)", "medium"]


def test_an_unordered_category_is_as_its_text():
    assert order(book(pd.Categorical(GRADES, GRADES))) == ["high", "low", "medium"]


def test_intervals_and_groups_follow_their_order():
    assert order(book(pd.cut([3, 7, 50], [0, 5, 10, 100]))) == ["(0, 5]", "(5, 10]", "(10, 100]"]
    portfolio = read_book(book(pd.Categorical(GRADES, GRADES, ordered=True))).portfolio
    model = ModelSpec(factors=["zone"], groups={"zone": {"usual": ["low", "medium"]}})
    assert classify(portfolio, model)[0].factors["zone"].levels == ["usual", "high"]


def test_a_label_that_is_a_number_is_that_number_and_not_its_code(tmp_path):
    book(pd.Categorical(["18", "40", "79"])).to_stata(tmp_path / "a.dta", write_index=False)
    found = read_book(tmp_path / "a.dta", {"factors": ["zone"], "smooth": ["zone"]})
    assert levels(found) == ["18", "40", "79"]
