"""Runs asked for over HTTP. Their files are parsed in a child process, never in the service."""

import copy
from collections import OrderedDict
from collections.abc import Mapping
from typing import Any

from pricing.child_process import (
    FOR_A_FILE,
    in_child,
    in_child_if_large,
    in_child_if_large_portfolio,
)
from pricing.errors import ConflictError, InputError
from pricing.governance import running
from pricing.governance.access.roles import Action, Actor
from pricing.portfolio.guess import Guess
from pricing.ratemaking.proposal import propose_spec
from pricing.records import Document
from pricing.runs.comparing.preview import Preview, preview_run
from pricing.spec.data import FileFormat
from pricing.spec.sections import Spec
from pricing.store.database import Database
from pricing.store.run_headers import RunHeader, header_of
from pricing.store.runs import find_run
from pricing.tabular.files.sources import Upload
from pricing.uploads.kept_files import (
    find_upload,
    is_kept,
    load_upload,
    remote_spec,
    save_upload,
    uploads_of,
)

_KEPT_GUESSES = 32
_guesses: OrderedDict[tuple[Any, ...], Guess] = OrderedDict()


def receive_files(
    database: Database, actor: Actor, policies: Upload, claims: Upload | None, options: FileFormat
) -> dict[str, str]:
    """Store files that can be read, and give their sources as `policies` and `claims`."""
    actor.require(Action.IMPORT)
    guess = in_child(FOR_A_FILE, _guess_sent, database, policies, claims, options)
    sources = {
        key: save_upload(database, actor, sent.name, sent.content).source
        for key, sent in (("policies", policies), ("claims", claims))
        if sent
    }
    _remember(_guess_key(database, sources["policies"], sources.get("claims"), options), guess)
    return sources


def guess_uploads(
    database: Database, policies: str, claims: str | None, options: FileFormat
) -> Guess:
    """What the columns of uploads seem to be. Recent ones are not parsed again."""
    key = _guess_key(database, policies, claims, options)
    if (guess := _guesses.get(key)) is None:
        _remember(key, guess := in_child(FOR_A_FILE, _guess, database, policies, claims, options))
    return guess


def import_portfolio(
    database: Database, actor: Actor, document: Mapping[str, Any]
) -> running.ImportedPortfolio:
    """Check and store the portfolio of a spec from outside."""
    actor.require(Action.IMPORT)
    return in_child(FOR_A_FILE, _import, database, actor, remote_spec(database, document))


def start_run(database: Database, actor: Actor, document: Mapping[str, Any]) -> RunHeader:
    """Queue a run of a spec from outside, and give its header. Nothing executes it yet."""
    actor.require(Action.RUN)
    spec = remote_spec(database, document)
    if spec.data.portfolio is None:
        return in_child(FOR_A_FILE, _start, database, actor, spec)
    return in_child_if_large_portfolio(spec.data.portfolio, _start, database, actor, spec)


def preview_changes(
    database: Database, actor: Actor, reference: str, document: Mapping[str, Any]
) -> Preview:
    """What a spec on a run's stored portfolio would give. No version is made."""
    actor.require(Action.RUN)
    spec = remote_spec(database, document)
    with database.reading() as session:
        run_id = find_run(session, reference).id
    return in_child_if_large([run_id], preview_run, database, str(run_id), spec)


def spec_to_run_again(database: Database, reference: str, stored: bool = False) -> Document:
    """A run's spec for someone to change, with data that the service may read.

    That is its uploads if they are kept, so that every key can change; or else, and always with
    `stored`, its stored portfolio.
    """
    with database.reading() as session:
        run = find_run(session, reference)
        sources = [run.spec["data"].get(key) for key in ("policies", "claims")]
        uploaded = any(sources) and all(is_kept(session, x) for x in sources if x)
    if run.portfolio_id is None:
        raise ConflictError(f"{run.label} could not read its data, so there is none to run again")
    spec = copy.deepcopy(run.spec)
    data = spec["data"]
    if stored or not uploaded:
        kept = {key: value for key, value in data.items() if key not in ("policies", "claims")}
        spec["data"] = kept | {"portfolio": run.portfolio_id}
    return spec


def run_again(
    database: Database, actor: Actor, reference: str, changes: Mapping[str, Any]
) -> RunHeader:
    """Queue a run's spec with some keys changed. Tables are merged, and null removes a key."""
    actor.require(Action.RUN)
    return start_run(database, actor, _merged(spec_to_run_again(database, reference), changes))


def _merged(document: Mapping[str, Any], changes: Mapping[str, Any], depth: int = 0) -> Document:
    if depth > 8:
        raise InputError("the changes are nested more deeply than any spec")
    merged = dict(document)
    for key, value in changes.items():
        if value is None:
            merged.pop(key, None)
        elif isinstance(value, dict):
            old = merged.get(key)
            merged[key] = _merged(old if isinstance(old, dict) else {}, value, depth + 1)
        else:
            merged[key] = value
    return merged


def _guess_key(
    database: Database, policies: str, claims: str | None, options: FileFormat
) -> tuple[Any, ...]:
    """More than the ids: a restored database gives old ids to new things."""
    with database.reading() as session:
        rows = [find_upload(session, policies)]
        rows += [find_upload(session, claims, "claims")] if claims else []
    files = [(row.id, row.name, row.size, row.created_at) for row in rows]
    return (database, options.model_dump_json(), *files)


def _remember(key: tuple[Any, ...], guess: Guess) -> None:
    _guesses[key] = guess
    if len(_guesses) > _KEPT_GUESSES:
        _guesses.popitem(last=False)


def _guess_sent(_: Database, policies: Upload, claims: Upload | None, options: FileFormat) -> Guess:
    return propose_spec(policies, claims, options)


def _guess(database: Database, policies: str, claims: str | None, options: FileFormat) -> Guess:
    sent_claims = load_upload(database, claims, "claims") if claims else None
    return propose_spec(load_upload(database, policies), sent_claims, options)


def _import(database: Database, actor: Actor, spec: Spec) -> running.ImportedPortfolio:
    return running.import_portfolio(database, actor, spec, *uploads_of(database, spec))


def _start(database: Database, actor: Actor, spec: Spec) -> RunHeader:
    return header_of(running.start_run(database, actor, spec, *uploads_of(database, spec))[0])
