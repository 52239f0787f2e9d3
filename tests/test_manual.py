"""The manual's commands run, and its references are complete."""

import re
import shutil
import subprocess
import sys
import tomllib
from dataclasses import fields
from pathlib import Path

import pandas as pd
import pytest
import typer.main

import pricing
from pricing.cli.main import app
from pricing.ratemaking.premiums.methods import METHODS
from pricing.settings import Settings
from pricing.spec.loading import section_of
from pricing.spec.sections import Spec
from pricing.store.tables import Base
from pricing.web.app import create_app
from tests.support import sql
from tests.support.commands import Commands
from tests.support.manual import ROOT, blocks, follow, page, shell, shows
from tests.support.portfolios import stored_run

HOW_TO = sorted(path.name for path in (ROOT / "docs/how-to").glob("*.md"))


def missing(names, name, form="`{}`"):
    return [each for each in names if form.format(each) not in page(name)]


@pytest.fixture(scope="session")
def after_the_demo(tmp_path_factory):
    commands = Commands(tmp_path_factory.mktemp("demo"))
    commands("demo")
    return commands.folder


@pytest.fixture(scope="session")
def after_the_tutorial(tmp_path_factory):
    commands, tokens = Commands(tmp_path_factory.mktemp("tutorial")), {}
    follow("docs/tutorial.md", commands, tokens)
    return commands.folder, tokens


def copy(folder, commands):
    shutil.copytree(folder, commands.folder, dirs_exist_ok=True)


@pytest.mark.slow
def test_the_tutorial_prints_what_it_shows_and_caps_the_renewals(after_the_tutorial):
    renewals = pd.read_csv(after_the_tutorial[0] / "renewals.csv")
    change = renewals.gross_premium / renewals.current
    assert (change.min(), change.max()) == pytest.approx((0.85, 1.2), abs=1e-4)


@pytest.mark.parametrize("name", HOW_TO)
def test_a_how_to_prints_what_it_shows(name, commands, request):
    if "(../tutorial.md), in its folder" in page(f"docs/how-to/{name}"):
        folder, tokens = request.getfixturevalue("after_the_tutorial")
    else:
        folder, tokens = request.getfixturevalue("after_the_demo"), {}
    copy(folder, commands)
    follow(f"docs/how-to/{name}", commands, tokens)


def test_repricing_and_then_correcting_publish_the_right_runs(after_the_tutorial, commands):
    folder, tokens = after_the_tutorial
    copy(folder, commands)
    for name in ("next-year.md", "correct-a-tariff.md"):
        follow(f"docs/how-to/{name}", commands, tokens, check_output=False)
    standing = [x for x in commands.json("tariffs", "motor") if not x["retracted_at"]]
    specs = [commands.json("show", x["run"])["spec"] for x in standing]
    assert [(Path(x["data"]["policies"]).name, x["commercial"]["fee"]) for x in specs] == [
        ("motor-next.csv", 15),
        ("motor.csv", 10),
    ]


@pytest.mark.parametrize(
    ("shown", "agrees"),
    [
        ("Run  motor@2 at 2020-01-01 00:00\nRate 1,234.57\nDone", True),
        ("...\nRate 1,234.56\n...", True),
        ("...\nRate 1,239.56\n...", False),
        ("...\nRate 1,234.56", False),
        ("Run motor@3 at 2031-05-06 07:08\n...", False),
        ("...\nDone\n...\nRate 1,234.56\n...", False),
    ],
)
def test_shown_output_may_differ_only_in_spacing_rounding_and_times(shown, agrees):
    assert shows(shown, "Run motor@2 at 2031-05-06 07:08\n\nRate   1,234.56\nDone\n") is agrees


def test_the_readme_and_the_reference_examples_run(after_the_demo, commands):
    """The tests of deployment install with pip, and CI itself calls the make commands."""
    copy(after_the_demo, commands)
    *_, own_portfolio = blocks("README.md", "sh")
    assert ": succeeded" in shell(commands, own_portfolio)
    shell(commands, "\n".join(blocks("docs/rating-table.md", "sh")))
    for name in ("README.md", "docs/api.md", "docs/rating-table.md"):
        for example in blocks(name, "python"):
            subprocess.run([sys.executable, "-c", example], cwd=commands.folder, check=True)


def test_the_examples_of_governance_end_in_a_trail_that_verifies(commands):
    """It runs its own demo, since quote ids leap in a database that was copied."""
    shown = shell(commands, "\n".join(blocks("docs/governance.md", "sh")))
    for sentence in (
        "It has 1 of the 2 approvals that it needs.",
        "Against motor@1 (tsper, from",
        "It replaces motor@1.",
        "A mistyped year",
        "driver_age=60+, vehicle=family, region=town",
        "motor@1 is revoked",
        "Erased the unused columns of 1 quote.",
        "verify, with 1 kept quote.",
    ):
        assert sentence in shown


@pytest.mark.slow
def test_the_example_queries_and_spec_work(either_database, spec_file):
    stored_run(either_database, spec_file)
    assert [len(sql.rows(either_database, query)) for query in blocks("docs/tables.md", "sql")] == [
        3,
        12,
    ]
    Spec.model_validate(tomllib.loads(blocks("docs/spec.md", "toml")[0]))


def test_every_command_and_option_is_documented():
    def leaves(group, prefix):
        for name, command in group.commands.items():
            if hasattr(command, "commands"):
                yield from leaves(command, f"{name} ")
            else:
                yield prefix + name, command

    for name, command in leaves(typer.main.get_command(app), ""):
        assert not missing([name], "docs/commands.md", "`{}")
        options = [option.opts[-1] for option in command.params if option.opts[-1].startswith("-")]
        assert not missing(options, "docs/commands.md", "{}")


@pytest.mark.slow
def test_every_key_table_route_setting_and_method_is_documented(database):
    sections = filter(None, map(section_of, Spec.model_fields.values()))
    paths = create_app(database).openapi()["paths"]
    routes = [f"{method.upper()} {path}" for path, methods in paths.items() for method in methods]
    assert not missing(
        [key for section in sections for key in section.model_fields], "docs/spec.md", "{}`"
    )
    assert not missing(Base.metadata.tables, "docs/tables.md")
    assert not missing(routes, "docs/api.md", "`{}")
    assert not missing(pricing.__all__, "docs/api.md", "`pricing.{}")
    assert not missing(
        [f.name.upper() for f in fields(Settings)], "docs/operations.md", "`PRICING_{}`"
    )
    assert not missing(METHODS, "docs/methods.md")


def test_links_lead_to_a_file_and_a_heading():
    for file in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
        for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page(file)):
            linked = file.parent / (target or file.name)
            assert linked.exists(), (file.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.+)", page(linked).lower(), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
                assert anchor in anchors, (file.name, target, anchor)


def test_the_readme_lists_every_page():
    pages = [path.relative_to(ROOT).as_posix() for path in (ROOT / "docs").rglob("*.md")]
    assert not missing(pages, "README.md", "]({})")
