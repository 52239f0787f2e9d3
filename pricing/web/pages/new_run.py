"""From an uploaded file to a run."""

from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import APIRouter
from fastapi.responses import Response

from pricing.errors import InputError
from pricing.governance.remote_runs import guess_uploads, receive_files, start_run
from pricing.governance.roles import Action
from pricing.governance.uploads import find_upload
from pricing.portfolio.guessing import Guess
from pricing.ratemaking.premiums.methods import METHODS
from pricing.spec.data import FileFormat
from pricing.spec.loading import validate
from pricing.spec.sections import DEFAULT_METHODS, usable_name
from pricing.text import number_text
from pricing.web.pages.visit import Visit, posting, see, visiting

router = APIRouter()

Running = Annotated[Visit, visiting(Action.RUN)]

# A field of the form is named after its spec key.
_TEXT_KEYS = (
    *("data.policies", "data.claims", "data.sheet", "data.amount", "data.exposure"),
    *("data.exposure_days", "data.start", "data.end", "data.current_premium", "data.decimal"),
    *("data.date_order", "data.on_invalid", "model.severity", "model.basis", "total.method"),
)
_LIST_KEYS = ("data.key", "model.factors", "pricing.methods")
_NUMBER_KEYS = (
    "data.cap",
    "data.trend",
    "total.level",
    "total.amount",
    "pricing.floor",
    "compare.folds",
)


@router.get("/runs/new")
def upload_form(visit: Running) -> Response:
    return visit.page("upload.html")


@router.post("/uploads")
def upload(visit: Annotated[Visit, posting(Action.IMPORT)]) -> Response:
    def save() -> Response:
        if (policies := visit.file("policies")) is None:
            raise InputError("choose a file of policies")
        claims, options = visit.file("claims"), _file_format(visit.text("sheet"))
        sources = receive_files(visit.database, visit.actor, policies, claims, options)
        return see(f"/runs/new/columns?{urlencode(sources | {'sheet': visit.text('sheet')})}")

    return visit.attempt(save, upload_form)


@router.get("/runs/new/columns")
def columns_form(visit: Running, policies: str, claims: str = "", sheet: str = "") -> Response:
    guess = guess_uploads(visit.database, policies, claims or None, _file_format(sheet))
    with visit.database.reading() as session:
        sent = find_upload(session, policies)
    sources = {"data.policies": policies, "data.claims": claims, "data.sheet": sheet}
    values = {key: visit.texts(key) for key in visit.form} or _defaults(sent.name, guess)
    return visit.page(
        "columns.html", file=sent.name, guess=guess, sources=sources, values=values, methods=METHODS
    )


@router.post("/runs")
def start(visit: Annotated[Visit, posting(Action.RUN)]) -> Response:
    def queue() -> Response:
        run_id = start_run(visit.database, visit.actor, _spec(visit))["run"]
        visit.request.app.state.background.launch(run_id)
        return see(f"/runs/{run_id}")

    sources = [visit.text(f"data.{key}") for key in ("policies", "claims", "sheet")]
    return visit.attempt(queue, lambda refused: columns_form(refused, *sources))


def _file_format(sheet: str) -> FileFormat:
    return validate(FileFormat, {"sheet": sheet or None}, "the form")


def _defaults(file: str, guess: Guess) -> dict[str, list[str]]:
    values = {f"data.{key}": [x] if isinstance(x, str) else x for key, x in guess.data.items()}
    values |= {f"bands.{name}": [" ".join(map(number_text, x))] for name, x in guess.bands.items()}
    return values | {
        "name": [usable_name(file.split(".")[0])],
        "model.factors": guess.factors,
        "pricing.methods": list(DEFAULT_METHODS),
    }


def _spec(visit: Visit) -> dict[str, Any]:
    keys: dict[str, Any] = {key: visit.text(key) for key in _TEXT_KEYS if visit.text(key)}
    keys |= {key: visit.texts(key) for key in _LIST_KEYS}
    keys |= {key: _number(key, visit.text(key)) for key in _NUMBER_KEYS if visit.text(key)}
    keys["model.bands"] = {
        name: [_number(f"the bands of {name}", edge) for edge in breaks]
        for name in visit.texts("model.factors")
        if (breaks := visit.text(f"bands.{name}").replace(", ", " ").split())
    }
    spec: dict[str, Any] = {"name": visit.text("name").strip()}
    for key, value in keys.items():
        section, name = key.split(".")
        spec.setdefault(section, {})[name] = value
    return spec


def _number(what: str, text: str) -> float:
    try:
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        raise InputError(f"{what}: '{text}' is not a number such as 1234.5") from None
