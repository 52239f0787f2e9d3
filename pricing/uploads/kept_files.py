"""Files sent over HTTP, and specs that may refer only to them and to stored portfolios."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import PureWindowsPath
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.errors import InputError
from pricing.governance.access.roles import Action, Actor
from pricing.governance.audit.trail import record
from pricing.governance.running import PortfolioHeader
from pricing.records import Record
from pricing.spec.loading import validate
from pricing.spec.sections import Spec
from pricing.store.database import Database
from pricing.store.portfolios import kept_upload
from pricing.store.tables.portfolios import UPLOAD_REFERENCE, PortfolioRow, UploadRow
from pricing.tabular.files.sources import Upload


@dataclass(frozen=True, kw_only=True)
class StoredUpload(Record):
    """A file that was sent over HTTP."""

    upload: int
    source: str
    """How a spec refers to it."""
    name: str
    size: int
    """In bytes; 0 once it is erased."""
    uploaded_by: str
    created_at: datetime


@dataclass(frozen=True, kw_only=True)
class StoredPortfolio(PortfolioHeader):
    """A portfolio that specs can refer to as `data.portfolio`."""

    columns: list[str]
    """The rating columns that it has."""
    created_at: datetime


def file_name(sent: str) -> str:
    """The last part of a name that a browser sent, fit to be shown."""
    return "".join(filter(str.isprintable, PureWindowsPath(sent).name))[:200] or "upload"


def save_upload(database: Database, actor: Actor, name: str, content: bytes) -> StoredUpload:
    """Keep a file for specs to refer to as `upload:ID`."""
    actor.require(Action.IMPORT)
    if not content:
        raise InputError("the file is empty")
    row = UploadRow(
        name=file_name(name), size=len(content), content=content, uploaded_by=actor.name
    )
    details = {"name": row.name, "content_hash": hashlib.sha256(content).hexdigest()}
    # The trail is locked last, so that writing a large file holds up nobody else.
    with database.writing() as session:
        session.add(row)
        session.flush()
        record(session, actor.name, "upload", f"upload {row.id}", **details)
    return _stored(row)


def find_upload(session: Session, reference: object, key: str = "policies") -> UploadRow:
    """What `upload:ID` stands for. Anything else is refused unopened."""
    if not (match := as_upload(reference)):
        raise InputError(
            f'data.{key}: a spec sent over HTTP names an upload, as "upload:1", or sets '
            "data.portfolio; never a path, URL or query"
        )
    return kept_upload(session, int(match[1]), f"data.{key}: ")


def is_kept(session: Session, reference: object) -> bool:
    """Whether a source is an upload that has not been erased."""
    match = as_upload(reference)
    return bool(match and session.scalar(select(UploadRow.size).filter_by(id=int(match[1]))))


def list_uploads(database: Database, limit: int, offset: int = 0) -> list[StoredUpload]:
    """Newest first."""
    query = select(UploadRow).order_by(UploadRow.id.desc()).limit(limit).offset(offset)
    with database.reading() as session:
        return list(map(_stored, session.scalars(query)))


def _stored(row: UploadRow) -> StoredUpload:
    return StoredUpload(
        upload=row.id,
        source=f"upload:{row.id}",
        name=row.name,
        size=row.size,
        uploaded_by=row.uploaded_by,
        created_at=row.created_at,
    )


def as_upload(reference: object) -> re.Match[str] | None:
    """None for a source that is not an upload."""
    return UPLOAD_REFERENCE.fullmatch(reference) if isinstance(reference, str) else None


def load_upload(database: Database, reference: object, key: str = "policies") -> Upload:
    """An upload with its content."""
    with database.reading() as session:
        row = find_upload(session, reference, key)
        return Upload(row.name, row.content)


def remote_spec(database: Database, document: Mapping[str, Any]) -> Spec:
    """A spec from outside, whose data is a stored portfolio or uploads that exist."""
    spec = validate(Spec, document, "spec")
    if spec.data.portfolio is None:
        with database.reading() as session:
            if spec.data.claims is not None:
                find_upload(session, spec.data.claims, "claims")
            find_upload(session, spec.data.policies)
    return spec


def uploads_of(database: Database, spec: Spec) -> tuple[Upload | None, Upload | None]:
    """The policies and claims of a spec from outside."""
    if spec.data.portfolio is not None:
        return None, None
    claims = None if spec.data.claims is None else load_upload(database, spec.data.claims, "claims")
    return load_upload(database, spec.data.policies), claims


def list_portfolios(database: Database, limit: int, offset: int = 0) -> list[StoredPortfolio]:
    """Newest first."""
    query = select(PortfolioRow).order_by(PortfolioRow.id.desc()).limit(limit).offset(offset)
    with database.reading() as session:
        return [
            StoredPortfolio(
                portfolio=row.id,
                source=row.source,
                policies=row.policies,
                columns=list(row.levels),
                content_hash=row.content_hash,
                created_at=row.created_at,
            )
            for row in session.scalars(query)
        ]
