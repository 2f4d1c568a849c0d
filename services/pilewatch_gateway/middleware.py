"""What is done to every request: ids with slashes, a bound on the body, and protective headers."""

import re
from urllib.parse import quote, unquote

from starlette.convertors import Convertor, register_url_convertor
from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pilewatch.formats import design_input, payload
from pilewatch.formats.logs import log

MOST_BODY_BYTES = 8 * 2**20
# With room for the wrapping of a form's parts.
MOST_FILE_BYTES = design_input.MOST_BYTES + 2**20
# Routes that take whole files.
_FILE_ROUTE = re.compile(r"/api/v1/(sites/[^/]+/design|design-preview)")
_RIG_ROUTE = re.compile(r"/api/v1/sites/[^/]+/rigs/[^/]+/(telemetry|logs)")
# A log goes to disk as it comes, and is never held in memory.
_RIG_BYTES = {"telemetry": payload.MOST_BYTES, "logs": log.MOST_BYTES}

POLICY = (
    "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
# Swagger UI starts from an inline script, and styles itself inline.
DOCS_POLICY = "default-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'"


class _Text(Convertor[str]):
    """`{pile:text}`: one segment, in which a slash is written %2F."""

    regex = "[^/]+"

    def convert(self, value: str) -> str:
        return unquote(value)

    def to_string(self, value: str) -> str:
        return quote(value, safe="")


register_url_convertor("text", _Text())


class Guard:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        # The server has decoded %2F into a slash. Keep it, and %25, encoded until the route is found.
        raw = scope["raw_path"].decode("latin-1")
        scope["path"] = path = unquote(re.sub("%(2[fF5])", r"%25\1", raw))
        most = MOST_FILE_BYTES if _FILE_ROUTE.fullmatch(path) else MOST_BODY_BYTES
        if from_rig := _RIG_ROUTE.fullmatch(path):
            most = _RIG_BYTES[from_rig[1]]
        declared = Headers(scope=scope).get("content-length", "")
        received = 0

        async def bounded() -> Message:
            nonlocal received
            if declared.isdecimal() and int(declared) > most:
                raise HTTPException(413)
            message = await receive()
            received += len(message.get("body", b""))
            if received > most:
                raise HTTPException(413)
            return message

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers["Content-Security-Policy"] = DOCS_POLICY if path == "/docs" else POLICY
                headers["X-Content-Type-Options"] = "nosniff"
                headers["Referrer-Policy"] = "same-origin"
                headers.setdefault("Cache-Control", "no-cache" if path.startswith("/static") else "no-store")
            await send(message)

        await self.app(scope, bounded, with_headers)
