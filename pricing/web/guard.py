"""What holds for every request: a limit on its size, and protective headers on its answer."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; img-src data:; form-action 'self'; "
        "frame-ancestors 'none'; base-uri 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
# Only these take files, and they read nothing before the sender is known.
_UPLOAD_PATHS = ("/uploads", "/quote", "/monitoring", "/api/uploads")
_OTHER_BYTES, _LEAST_FOR_UPLOADS = 4 * 1024**2, 400 * 1024**2


class Guard:
    """Middleware that limits a request's size, and adds protective headers to its answer."""

    def __init__(self, app: ASGIApp, upload_bytes: int) -> None:
        self.app, self.upload_bytes = app, upload_bytes
        # Uploads are held in memory, so those that are under way share an allowance.
        self._free_bytes = max(2 * upload_bytes, _LEAST_FOR_UPLOADS)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        is_upload = scope["path"] in _UPLOAD_PATHS
        limit = self.upload_bytes if is_upload else _OTHER_BYTES
        declared, received = Headers(scope=scope).get("content-length", ""), 0

        async def receive_within_limit() -> Message:
            nonlocal received
            if not declared.isdecimal() or int(declared) <= limit:
                message = await receive()
                size = len(message.get("body", b""))
                if is_upload and received + size > _OTHER_BYTES and size > self._free_bytes:
                    raise HTTPException(503, "other large uploads are under way; try again shortly")
                received += size
                self._free_bytes -= size * is_upload
                if received <= limit:
                    return message
            raise HTTPException(413, f"the request is over the limit of {limit / 1024**2:g} MB")

        async def send_protected(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        # PostgreSQL cannot even compare text that holds this character.
        if "\x00" in scope["path"] or b"%00" in scope["query_string"]:
            refusal = JSONResponse({"detail": "the address holds a null character"}, 400)
            await refusal(scope, receive, send_protected)
            return
        try:
            await self.app(scope, receive_within_limit, send_protected)
        finally:
            self._free_bytes += received * is_upload
