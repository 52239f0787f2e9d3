"""A run's rating table: reading it, trying changes to it, and saving them as a version."""

from dataclasses import asdict, replace
from typing import Annotated

from fastapi import APIRouter
from fastapi.responses import Response

from pricing.errors import InputError
from pricing.governance.access.roles import Action
from pricing.reporting.listings.previews import preview_listings, selection_listings
from pricing.reporting.rate_card.files import RateCardFormat
from pricing.reporting.rate_card.listings import card_listings
from pricing.reporting.report import load_rate_card
from pricing.runs.comparing.preview import Preview, TableOutcome
from pricing.store.results import load_findings
from pricing.store.runs import find_succeeded_run
from pricing.uploads.kept_files import save_upload
from pricing.uploads.remote_runs import preview_changes, spec_to_run_again, start_run
from pricing.web.downloads import table_download
from pricing.web.pages.form.problems import FormError
from pricing.web.pages.form.table_editor import TableEditor
from pricing.web.pages.run_heading import run_heading
from pricing.web.pages.visit import Reading, Visit, posting, see

router = APIRouter()


@router.get("/runs/{run}/table")
def rating_table(visit: Reading, run: str, format: RateCardFormat | None = None) -> Response:
    if format:
        return table_download(visit.database, run, format)
    return _page(visit, run, _editor(visit, run))


@router.post("/runs/{run}/table")
def change_table(visit: Annotated[Visit, posting(Action.RUN)], run: str) -> Response:
    """Preview what was typed, or with `save` make it the next version."""
    editor, typed = _editor(visit, run), {name: visit.text(name) for name in visit.form}
    editor.typed = typed

    def act() -> Response:
        if sent := visit.file("previous_file"):
            kept = save_upload(visit.database, visit.actor, sent.name, sent.content)
            typed["table.previous"] = kept.source
        spec = editor.changed_spec()
        doubts = FormError(editor.doubts(spec), are_doubts=True)
        if not visit.text("save"):
            preview = preview_changes(visit.database, visit.actor, run, spec)
            return _page(
                visit, run, replace(editor, problems=doubts.problems), preview, str(doubts)
            )
        if doubts.problems and str(doubts) != visit.text("doubted"):
            raise doubts
        if spec == editor.base:
            raise InputError("nothing was changed, so there is nothing to save")
        run_id = start_run(visit.database, visit.actor, spec).run
        visit.request.app.state.background.launch(run_id)
        return see(f"/runs/{run_id}")

    def again(refused: Visit) -> Response:
        if not isinstance(error := refused.error, FormError):
            return _page(refused, run, editor)
        doubted = str(error) * error.are_doubts
        return _page(refused, run, replace(editor, problems=error.problems), doubted=doubted)

    return visit.attempt(act, again)


def _editor(visit: Visit, run: str) -> TableEditor:
    with visit.database.reading() as session:
        findings = load_findings(session, find_succeeded_run(session, run))
    return TableEditor(findings, spec_to_run_again(visit.database, run, stored=True))


def _page(
    visit: Visit, run: str, editor: TableEditor, preview: Preview | None = None, doubted: str = ""
) -> Response:
    """`doubted` is what the user has been asked to look at twice."""
    card = load_rate_card(visit.database, run, wait=False)
    summary, *terms = card_listings(card)
    with visit.database.reading() as session:
        row = find_succeeded_run(session, run)
        heading = run_heading(session, row)
    outcome = preview.after if preview else TableOutcome.of(editor.findings)
    return visit.page(
        "table.html",
        run=heading,
        serious=card.warnings,
        summary=summary,
        terms=terms,
        form=editor,
        outcome=outcome,
        selections=selection_listings(outcome),
        preview=preview and list(preview_listings(preview, row.label)),
        doubted=doubted,
        warnings=list(map(asdict, outcome.notices)),
    )
