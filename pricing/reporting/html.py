"""The templates and the style sheet that reports and pages share."""

from functools import cache
from importlib.resources import files

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from pricing.records import run_label
from pricing.reporting.listings.listing import figure, moment
from pricing.reporting.listings.warnings import arrange


@cache
def templates(*packages: str) -> Environment:
    """Everything put into a template is escaped."""
    loader = ChoiceLoader([PackageLoader(package) for package in (*packages, "pricing.reporting")])
    environment = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"figure": figure, "moment": moment, "arranged": arrange}
    environment.globals["run_label"] = run_label
    return environment


def style_sheet(package: str = "pricing.reporting") -> str:
    """The style sheet that comes with a package's templates."""
    return (files(package) / "templates" / "style.css").read_text(encoding="utf-8")


def standalone_page(title: str, body: str) -> str:
    """One file that works offline, around a body that a template made."""
    page = templates().get_template("standalone.html")
    return page.render(title=title, body=body, style=style_sheet())
