"""Files sent over HTTP, and specs that may refer only to them and to stored portfolios."""

import hashlib
import re
from collections.abc import Mapping
from pathlib import PureWindowsPath
from typing import Any

from sqlalchemy import select

from pricing.errors import InputError, NotFoundError
from pricing.governance.audit import acting, record
from pricing.governance.roles import Action, Actor
from pricing.spec.loading import validate
from pricing.spec.sections import Spec
from pricing.store.database import Database
from pricing.store.tables.portfolios import PortfolioRow, UploadRow
from pricing.tabular.files.sources import Upload

_REFERENCE = re.compile(r"upload:([0-9]{1,9})")


def file_name(sent: str) -> str:
    """The last part of a name that a browser sent, fit to be shown."""
    return "".join(filter(str.isprintable, PureWindowsPath(sent).name))[:200] or "upload"


def save_upload(database: Database, actor: Actor, name: str, content: bytes) -> dict[str, Any]:
    """Keep a file for specs to refer to as `upload:ID`."""
    with acting(database, actor, Action.IMPORT) as session:
        if not content:
            raise InputError("the file is empty")
        row = UploadRow(
            name=file_name(name), size=len(content), content=content, uploaded_by=actor.name
        )
        session.add(row)
        session.flush()
        record(
            session,
            actor.name,
            "upload",
            f"upload {row.id}",
            name=row.name,
            content_hash=hashlib.sha256(content).hexdigest(),
        )
    return {"upload": row.id, "source": f"upload:{row.id}", "name": row.name, "size": row.size}


def load_upload(database: Database, reference: object, key: str = "policies") -> Upload:
    """The file that `upload:ID` stands for. Anything else is refused unopened."""
    if not isinstance(reference, str) or not (match := _REFERENCE.fullmatch(reference)):
        raise InputError(
            f'data.{key}: a spec sent over HTTP names an upload, as "upload:1", or sets '
            "data.portfolio; never a path, URL or query"
        )
    with database.reading() as session:
        if (row := session.get(UploadRow, int(match[1]))) is None:
            raise NotFoundError(f"data.{key}: there is no {reference}")
        return Upload(row.name, row.content)


def remote_spec(
    database: Database, document: Mapping[str, Any]
) -> tuple[Spec, Upload | None, Upload | None]:
    """A spec from outside, with the uploads of its policies and claims."""
    spec = validate(Spec, document, "spec")
    if spec.data.portfolio is not None:
        return spec, None, None
    claims = None if spec.data.claims is None else load_upload(database, spec.data.claims, "claims")
    return spec, load_upload(database, spec.data.policies), claims


def list_portfolios(database: Database, limit: int, offset: int = 0) -> list[dict[str, Any]]:
    """Newest first."""
    query = select(PortfolioRow).order_by(PortfolioRow.id.desc()).limit(limit).offset(offset)
    with database.reading() as session:
        return [
            {
                "portfolio": row.id,
                "source": row.source,
                "policies": row.policies,
                "columns": list(row.levels),
                "content_hash": row.content_hash,
                "created_at": row.created_at.isoformat(),
            }
            for row in session.scalars(query)
        ]
