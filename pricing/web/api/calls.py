"""What the API's routes share: who is calling, request bodies, and how answers are described."""

import json
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Path, Request, Response
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    model_validator,
)

from pricing.governance.access.roles import Action, Actor
from pricing.governance.access.tokens import authenticate
from pricing.records import Document, as_document
from pricing.spec.sections import Spec
from pricing.store.database import Database
from pricing.web.api.shapes.common import Error
from pricing.web.paging import Paging

BEARER = HTTPBearer(auto_error=False, description="The token that `pricing user add` prints.")
Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(BEARER)]

FILE = {"content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}}


@dataclass(frozen=True)
class Call:
    """A request from a known user."""

    database: Database
    actor: Actor


def permitted(action: Action) -> Any:
    """A dependency that refuses before anything is read. The action itself checks again."""

    def call(request: Request, bearer: Bearer) -> Call:
        database = request.app.state.database
        actor = authenticate(database, bearer.credentials if bearer else None, "api")
        actor.require(action)
        return Call(database, actor)

    return Depends(call)


Reader = Annotated[Call, permitted(Action.READ)]
AnyUser = Annotated[Call, permitted(Action.OWN_AFFAIRS)]


class Body(BaseModel):
    """A mistyped field is an error, not a default."""

    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _whole_characters(cls, body: Any) -> Any:
        """JSON can spell half a character, which nothing could store."""
        json.dumps(body, ensure_ascii=False, default=str).encode()
        return body


Paged = Annotated[Paging, Depends()]

# It is checked later, with messages that name the key as they do on the command line.
SpecDocument = Annotated[
    Document, PlainValidator(TypeAdapter(Document).validate_python, json_schema_input_type=Spec)
]
Day = Annotated[str, Field(description="YYYY-MM-DD", json_schema_extra={"format": "date"})]
RunReference = Annotated[str, Path(description="An id, or name@version.", examples=["1"])]

_AS_JSON = Annotated[Any, PlainSerializer(as_document)]
_ERRORS = {
    400: "The address or the body cannot be decoded",
    401: "The token is missing, wrong, expired or revoked",
    403: "The user may not do this",
    404: "There is no such thing",
    409: "It does not fit the present state",
    413: "The body is too large",
    422: "The input is wrong",
    503: "The database is not answering or cannot be used, or too much is being uploaded",
}


def errors(*statuses: int) -> dict[int | str, Any]:
    """The description of these refusals."""
    return {status: {"model": Error, "description": _ERRORS[status]} for status in statuses}


def answers(shape: Any, *refusals: int, status: int = 200) -> Document:
    """A route's options: what it answers, and its refusals besides those that any route has."""
    described = errors(400, 401, 403, 422, 503, *refusals)
    if shape is bytes:
        described[status] = FILE | {"description": "A file"}
        return {"response_class": Response, "responses": described}
    described[status] = {"model": shape}
    return {"response_model": _AS_JSON, "status_code": status, "responses": described}
