"""The manual's commands run, and its references are complete."""

import os
import re
import subprocess
import sys
import tomllib
from dataclasses import fields
from pathlib import Path

import pandas as pd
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
from tests.support.portfolios import stored_run

ROOT = Path(__file__).parents[1]


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks(name, language):
    found = re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)
    assert found
    return found


def shell(commands, script):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    place = {"cwd": commands.folder, "env": commands.environment | {"PATH": path}}
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script], capture_output=True, text=True, **place
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def missing(names, name, form="`{}`"):
    return [each for each in names if form.format(each) not in page(name)]


def test_the_readme_and_the_python_examples_run(commands):
    """CI itself calls the README's two make commands."""
    setup, own_portfolio = blocks("README.md", "sh")
    assert [line.split("#")[0].strip() for line in setup.splitlines()] == ["make demo", "make test"]
    shown = shell(commands, "pricing demo\n" + own_portfolio.replace(". .venv/bin/activate", ""))
    assert shown.count(": succeeded") == 2
    for example in blocks("README.md", "python") + blocks("docs/api.md", "python"):
        subprocess.run([sys.executable, "-c", example], cwd=commands.folder, check=True)


def test_the_tutorial_ends_in_a_quote_at_or_above_the_floor(commands):
    assert "Head hash" in shell(commands, "\n".join(blocks("docs/tutorial.md", "sh")))
    assert pd.read_csv(commands.folder / "quotes.csv").loading.item() >= 0
    assert (
        pd.read_excel(commands.folder / "premiums.xlsx", engine="openpyxl").loading_tsqr.min() == 0
    )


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


def test_links_lead_somewhere():
    for file in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target in re.findall(r"\]\(([^)#]+)", file.read_text(encoding="utf-8")):
            assert (file.parent / target).exists(), (file.name, target)
