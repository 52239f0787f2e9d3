"""From an upload or an earlier run, through the form or its TOML, to a new run."""

from dataclasses import replace
from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter
from fastapi.responses import Response

from pricing.errors import InputError
from pricing.governance.access.roles import Action
from pricing.portfolio.guess import Guess
from pricing.ratemaking.proposal import WILL_STOP
from pricing.records import Document
from pricing.reporting.wording import METHOD_LINES
from pricing.spec.loading import parse_toml
from pricing.store.runs import find_run
from pricing.uploads.remote_runs import receive_files, start_run
from pricing.web.pages.form import fields, starting_points
from pricing.web.pages.form.fields import Values
from pricing.web.pages.form.layout import Layout
from pricing.web.pages.form.problems import (
    FormError,
    doubtful_numbers,
    in_form_words,
    spec_problems,
)
from pricing.web.pages.form.spec_text import spec_text
from pricing.web.pages.form.starting_points import FORMAT_KEYS, Data
from pricing.web.pages.visit import Visit, posting, see, visiting

router = APIRouter()

Running = Annotated[Visit, visiting(Action.RUN)]


@router.get("/runs/new")
def upload_form(visit: Running, like: str = "") -> Response:
    return visit.page("upload.html", like=like and _label(visit, like))


@router.post("/uploads")
def upload(visit: Annotated[Visit, posting(Action.IMPORT)]) -> Response:
    def save() -> Response:
        if (policies := visit.file("policies")) is None:
            raise InputError("choose a file of policies")
        given = {key: visit.text(key) for key in (*FORMAT_KEYS, "like") if visit.text(key)}
        claims, options = visit.file("claims"), starting_points.file_format(given)
        sources = receive_files(visit.database, visit.actor, policies, claims, options)
        return see(f"/runs/new/columns?{urlencode(sources | given)}")

    return visit.attempt(save, lambda refused: upload_form(refused, visit.text("like")))


@router.get("/runs/new/columns")
def columns_form(visit: Running, like: str = "") -> Response:
    query = visit.request.query_params
    given = {key: query[key] for key in ("policies", "claims", *FORMAT_KEYS) if query.get(key)}
    spec = starting_points.proposed_spec(visit.database, given, like)
    return _form(visit, spec, like and _label(visit, like))


@router.get("/runs/{run}/again")
def run_again(visit: Running, run: str) -> Response:
    return _form(visit, starting_points.spec_of_run(visit.database, run), _label(visit, run))


@router.post("/runs")
def start(visit: Annotated[Visit, posting(Action.RUN)]) -> Response:
    """Both the form and the TOML come here, to start the run or to `show` the other."""
    origin, is_text = visit.text("origin"), "toml" in visit.form
    typed = {
        _as_on_the_page(key): list(map(_as_on_the_page, visit.texts(key))) for key in visit.form
    }

    def base() -> Document:
        return parse_toml(visit.text("toml" if is_text else "base"), "spec")

    def act() -> Response:
        spec = base() if is_text else _entered_spec(visit, base(), typed)
        if visit.text("show") == "toml":
            return visit.page("spec_text.html", text=spec_text(spec), origin=origin)
        if visit.text("show") == "form":
            return _form(visit, spec, origin)
        run_id = start_run(visit.database, visit.actor, spec).run
        visit.request.app.state.background.launch(run_id)
        return see(f"/runs/{run_id}")

    def again(refused: Visit) -> Response:
        if is_text:
            return refused.page("spec_text.html", text=visit.text("toml"), origin=origin)
        return _form(refused, base(), origin, typed)

    return visit.attempt(act, again)


def _label(visit: Visit, reference: str) -> str:
    with visit.database.reading() as session:
        return find_run(session, reference).label


def _entered_spec(visit: Visit, base: Document, typed: Values) -> Document:
    """The spec that the form describes. To be started, it must have no fault and no new doubt."""
    spec, problems = fields.changed_spec(base, typed)
    is_start = not visit.text("show")
    if problems := spec_problems(spec, problems) if is_start else problems:
        raise FormError(problems)
    # A post without this field comes from no page that could show a doubt. Its run will warn.
    doubts = doubtful_numbers(spec, base) if is_start and "doubted" in typed else {}
    if doubts and str(doubted := FormError(doubts, are_doubts=True)) != visit.text("doubted"):
        raise doubted
    return spec


def _as_on_the_page(sent: str) -> str:
    """A browser sends each line break, even in a column's heading, as two characters."""
    return sent.replace("\r\n", "\n")


def _form(visit: Visit, base: Document, origin: str, typed: Values | None = None) -> Response:
    """`origin` labels the run that the spec came from, if it was not guessed."""
    first = fields.form_values(base)
    entries = fields.as_entered(first, typed) if typed else first
    sources = {key[5:]: text for key in fields.SOURCES if (text := "".join(entries.get(key, [])))}
    try:
        data = starting_points.describe_data(visit.database, base.get("data", {}) | sources)
    except InputError as error:
        visit, data = replace(visit, error=visit.error or error), Data("", Guess([], []))
    refusal = FormError.of(visit.error) if isinstance(visit.error, InputError) else None
    problems = refusal.problems if refusal else {}
    stops = [x for x in data.guess.doubts if x.startswith(WILL_STOP) and not (origin or typed)]
    return visit.page(
        "columns.html",
        form=Layout(
            base, data, first, entries, problems, " ".join([str(visit.error or ""), *stops])
        ),
        origin=origin,
        base=spec_text(base),
        doubts=[in_form_words(doubt) for doubt in data.guess.doubts],
        doubted=str(refusal) if refusal and refusal.are_doubts else "",
        sources=fields.SOURCES,
        methods=METHOD_LINES,
    )
