"""The form for a new run, and the specs that it makes."""

import gzip
import json
import re
import tomllib
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pricing.ratemaking.premiums.methods import METHODS
from pricing.spec.loading import section_of
from pricing.spec.sections import Spec
from pricing.uploads import remote_runs
from pricing.web.pages.form.catalogue import FIELDS
from pricing.web.pages.form.fields import changed_spec, form_values
from pricing.web.pages.form.problems import FormError, spec_problems
from pricing.web.pages.form.spec_text import spec_text
from pricing.web.pages.form.starting_points import without_defaults
from tests.support import sql
from tests.support.pages import Page
from tests.support.portfolios import document, frame, queue

NAMES = st.text("a1 .=#'\"\\\n\t\x7fé{}")
TYPED_KINDS = ("TEXT", "DATE", "NUMBER", "LARGE_NUMBER", "FILTER", "BY_PERIOD", "MARKERS")
RICH = {
    "name": "motor",
    "data": {
        "policies": "upload:1",
        "amount": ["own damage", "theft"],
        "key": "policy",
        "period": "year",
        "trend": {"2024": 1.1, "2025": 1.05},
        "where": {"product": ["motor"]},
    },
    "model": {
        "factors": ["size", "age", "sex", "zone"],
        "smooth": ["zone", "age"],
        "bands": {"age": [25, 40.5]},
        "ordered": {"size": ["S", "M", "L"]},
        "interactions": [["age", "sex"], ["size", "zone"]],
        "basis": ["poly:2", "tail"],
    },
    "pricing": {"methods": "all"},
    "table": {"unrated": ["sex"], "fixed": {"size": {"L": 1.1}}},
    "commercial": {},
}


def edited(base, typed):
    spec, problems = changed_spec(base, form_values(base) | typed)
    assert not problems
    return spec


def problems_of(base, typed):
    return FormError(spec_problems(*changed_spec(base, form_values(base) | typed))).problems


def upload(client, name, content, address="/runs/new"):
    return Page.at(client, address).press("Upload", files={"policies": (name, content)})


def test_an_untouched_form_keeps_every_key():
    assert edited(RICH, {}) == RICH


def test_an_unticked_factor_takes_what_was_said_of_it_along():
    spec = edited(RICH, {"model.factors": ["age", "sex", "zone"]})
    assert "size" not in str(spec)
    assert spec["model"]["interactions"] == [["age", "sex"]]
    Spec.model_validate(spec)


def test_typed_numbers_are_read_as_meant():
    typed = {"commercial.max_rise": ["7.3%"], "data.trend": ["2024 = 1.2, 2025 = 1"]}
    spec = edited(RICH, typed | {"bands.age": ["30, 50"], "data.cap": [" 5e4 "]})
    assert (spec["commercial"], spec["data"]["cap"]) == (
        {"max_rise": 0.073, "max_scale": 1.1},
        50_000,
    )
    assert spec["data"]["trend"] == {"2024": 1.2, "2025": 1}
    assert spec["model"]["bands"] == {"age": [30, 50]}
    filtered = edited(RICH, {"data.where": ['"line of business" = "motor", year = [2025]']})
    assert filtered["data"]["where"] == {"line of business": "motor", "year": [2025]}
    assert "commercial" not in edited(
        spec, {"commercial.max_rise": [""], "commercial.max_scale": [""]}
    )


@pytest.mark.parametrize(
    ("name", "entry", "value"),
    [
        *(("data.cap", x, 50_000) for x in ("50,000", "50 000", "€50'000", "50.000,00")),
        ("commercial.fee", "12,5", 12.5),
        ("data.trend", "1,050", 1.05),
        *(("commercial.max_rise.percent", x, 0.15) for x in ("15", "15%", "15,0 %")),
        ("commercial.max_rise.percent", "10", 0.1),
        ("commercial.profit.percent", "0.5%", 0.005),
        ("total.level.percent", "99.5", 0.995),
        # Under the key itself, as the form of 0.2.0 sent it, a number is in the spec's unit.
        ("commercial.max_rise", "0.15", 0.15),
        ("commercial.max_rise", "2", 2),
        ("total.level", "0.99", 0.99),
    ],
)
def test_numbers_as_people_write_them(name, entry, value):
    title, key = name.split(".")[:2]
    spec = edited(RICH, {name: [entry]})
    assert spec[title][key] == value
    assert edited(spec, {}) == spec


def test_every_fault_is_shown_at_once_beside_its_field_and_in_its_words():
    typed = {
        "name": [""],
        "data.cap": ["lots"],
        "total.reinsurance": ["1.3"],
        "data.start": ["from"],
        "total.method": ["fixed"],
        "total.level.percent": ["995"],
        "compare.folds": ["1"],
        "commercial.commission.percent": ["0.15"],
        "commercial.max_fall.percent": ["150"],
        "bands.age": ["40 30"],
    }
    problems = problems_of(RICH, typed)
    assert set(problems) == {
        *("name", "data.cap", "data.start", "total.amount", "total.level", "compare.folds"),
        *("commercial.commission", "commercial.max_fall", "bands.age"),
    }
    assert problems["commercial.max_fall"] == "It must be less than 100%."
    assert problems["total.amount"] == "“Total: a fixed amount” needs “Amount, for a fixed total”."
    assert "For 15%, write 15" in problems["commercial.commission"]
    assert not re.search(r"[a-z][._][a-z]", " ".join(problems.values()))


def test_the_largest_scale_is_proposed_with_the_first_limit_and_never_added_to_old_ones():
    plain = {key: value for key, value in RICH.items() if key != "commercial"}
    assert edited(plain, {}) == plain
    capped = edited(plain, {"commercial.max_rise.percent": ["15"]})
    assert capped["commercial"] == {"max_rise": 0.15, "max_scale": 1.1}
    earlier = plain | {"commercial": {"max_rise": 0.15}}
    assert edited(earlier, {}) == earlier


def test_covers_are_added_changed_and_dropped_and_keep_their_other_keys():
    theft = {"held": "has theft", "data": {"amount": "theft"}, "model": {"factors": ["alarm"]}}
    base = RICH | {"covers": {"own damage": {"data": {"amount": "own damage"}}, "theft": theft}}
    assert edited(base, {}) == tomllib.loads(spec_text(base)) == base
    typed = {"covers.0.name": [""], "covers.1.name": ["stolen"], "covers.1.held": [""]}
    spec = edited(base, typed | {"covers.2.name": ["fire"], "covers.2.data.amount": ["burnt"]})
    del theft["held"]
    assert spec["covers"] == {"stolen": theft, "fire": {"data": {"amount": "burnt"}}}
    assert problems_of(base, {"covers.2.held": ["x"]}) == {
        "covers.2.name": "Give the cover a name."
    }


def test_running_again_loses_no_key():
    data = RICH["data"] | {
        "claims": "upload:2",
        "as_of": date(2026, 9, 30),
        "customer": ["client"],
        "claim_key": ["claim", "part"],
        "claim_date": "loss",
        "booked": "booked",
        "claim_rows": "valuations",
        "missing": {"age": ["999"]},
        "where": {"value": {"above": 0}},
        "development": {"2025": 1.08},
        "development_tail": 1.02,
        "units": "sum insured",
        "currency": "EUR",
    }
    del data["trend"]
    forecast = {"method": "forecast", "effective": date(2027, 1, 1), "cost_of_capital": 0.075}
    selections = {"selected": {"size": {"S": 0.9}}, "reasons": {"size": "Agreed"}}
    spec = RICH | {
        "title": "Next year",
        "data": data,
        "total": forecast | {"annual_trend": 0.004},
        "table": selections | {"previous": "motor@1", "max_move": 0.1},
        "commercial": {"claims_handling": 0.06, "max_scale": 1.2, "renewal_ceiling": True},
        "covers": {"theft": {"held": "has theft", "data": {"amount": "theft", "cap": 9e4}}},
    }
    stored = json.loads(json.dumps(Spec.model_validate(spec).stored()))
    base = tomllib.loads(spec_text(without_defaults(Spec.model_validate(stored))))
    assert Spec.model_validate(edited(base, {})).stored() == stored
    retyped = {
        x.name: [f"{y[0]} "]
        for x in FIELDS.values()
        if x.kind.name in TYPED_KINDS
        if (y := form_values(base)[x.name])
    }
    assert Spec.model_validate(edited(base, retyped)).stored() == stored


def test_how_a_stored_portfolio_was_read_is_kept_though_no_field_shows_it():
    reading = {"portfolio": 1, "key": ["policy"], "end_inclusive": True, "missing": {"age": ["99"]}}
    base = RICH | {"data": reading}
    assert edited(base, {"data.key": [], "data.end_inclusive": []}) == base


def test_a_factor_is_never_rated_against_its_tick():
    problem = problems_of(RICH, {"pricing.methods": ["evpp"]})["pricing.methods"]
    assert "holds only in the rating table" in problem


@given(NAMES, NAMES)
def test_the_toml_says_the_same_whatever_the_names(column, level):
    spec = RICH | {"name": level, "table": {"fixed": {column: {level: 1.1}}}}
    assert tomllib.loads(spec_text(spec)) == spec


def test_the_toml_names_every_key():
    text = spec_text({"name": "motor"})
    sections = filter(None, map(section_of, Spec.model_fields.values()))
    assert all(key in text for section in sections for key in section.model_fields)


@pytest.mark.slow
def test_a_run_from_the_command_line_is_run_again_with_changes(client_of, database, spec_file):
    analyst = client_of("analyst")
    queue(database, spec_file, model={"base": {"vehicle": "family"}})
    form = Page.at(analyst, "/runs/1").follow("Run again with changes")
    assert all(words in form.text for words in ("4,000 policies", "sports", "model.base", *METHODS))
    refused = form.press("Start the run", {"data.trend": "1.05", "compare.folds": "1"})
    assert (refused.status, refused.value("data.trend")) == (422, "1.05")
    doubted = form.press("Start the run", {"data.trend": "5%"})
    assert (doubted.status, "Did you mean 1.05?" in doubted.text) == (422, True)
    text = refused.press("Edit as TOML", {"compare.folds": "0"})
    broken = text.press("Start the run", {"toml": text.value("toml") + "[total"})
    assert ("not valid TOML" in broken.text, broken.value("toml")[-6:]) == (True, "[total")
    toml = text.value("toml").replace("[total]", "[total]\nseed = 7")
    back = text.press("Back to the form", {"toml": toml})
    assert back.press("Start the run").address.endswith("/runs/2")
    first, second = (document(database, run)["spec"] for run in (1, 2))
    assert (second["data"]["trend"], second["total"]) == (1.05, first["total"] | {"seed": 7})
    assert (second["model"], second["pricing"]) == (first["model"], first["pricing"])
    assert doubted.press("Start the run").address.endswith("/runs/3")


@pytest.mark.slow
@pytest.mark.parametrize(
    "toml",
    [
        'name = "a"\n[data]\npolicies = "policies.csv"\namount = "x"\n[model]\nfactors = []',
        "data = 3",
        "name = 1979-05-27\n[model]\nfactors = { a = 1 }\nbands = 4\n[data]\nportfolio = true",
        "a = " + "[" * 5000,
        "[data]\npolicies = { sql = 'SELECT 1' }\n[[table]]\n[pricing]\nmethods = 3",
    ],
)
def test_toml_that_is_no_spec_is_refused_and_kept(client_of, database, toml):
    analyst = client_of("analyst")
    for show in ("", "form"):
        sent = {"csrf": analyst.csrf, "toml": toml, "show": show}
        page = Page(analyst, analyst.post("/runs", data=sent))
        assert (page.status, 'role="alert"' in page.html) == (422, True)
    assert sql.value(database, "SELECT count(*) FROM runs") == 0


@pytest.mark.slow
def test_an_upload_is_parsed_once_for_the_form_and_once_for_the_run(
    client_of, database, monkeypatch
):
    analyst, children, start = client_of("analyst"), [], remote_runs.in_child
    monkeypatch.setattr(remote_runs, "in_child", lambda *x: children.append(x) or start(*x))
    policies = frame().drop(columns="true_pure_premium").assign(sex=["F", "M"] * 2000)
    content = policies.to_csv(index=False).encode()
    form = upload(analyst, "book.csv", content)
    assert (form.value("data.amount"), form.value("name")) == ("claim_amount", "book")
    assert "The law may forbid rating on sex" in form.text
    assert " ".join(content.decode().splitlines()[1].split(",")[:4]) in form.text
    refused = form.press("Start the run", {"table.unrated": ["sex"], "data.cap": "-1"})
    assert refused.value("table.unrated") == ["sex"]
    again = refused.press("Start the run", {"data.cap": "9000"}).follow("Run again with changes")
    assert len(children) == 2
    spec = document(database, 1)["spec"]
    assert (spec["table"]["unrated"], spec["model"]["credibility"]) == (["sex"], True)
    next_year = upload(analyst, "next.csv", content, again.links["Use a new file"])
    kept = [next_year.value(key) for key in ("name", "data.cap", "table.unrated", "data.policies")]
    assert kept == ["book", "9000", ["sex"], "upload:2"]


@pytest.mark.slow
def test_an_upload_that_cannot_be_read_is_not_stored(client_of, database):
    page = Page.at(client_of("analyst"), "/runs/new")
    cut_short = gzip.compress(frame().to_csv().encode())[:5000]
    refused = page.press("Upload", {"encoding": "cp1252"}, {"policies": ("book.csv.gz", cut_short)})
    assert (refused.status, refused.value("encoding")) == (422, "cp1252")
    assert "book.csv.gz" in refused.text
    assert sql.value(database, "SELECT count(*) FROM uploads") == 0
