"""Who may talk to the editor. Any page in the user's browser can send requests to 127.0.0.1."""

import secrets
from urllib.parse import parse_qs

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MOST_REQUEST_BYTES = 2**20
MOST_UPLOAD_BYTES = 500_000_000
_SAFETY_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data: http: https:; "
    "style-src 'self' 'unsafe-inline'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "Referrer-Policy": "strict-origin",  # the address holds the token
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """The page is at /?token=T, and all else under /T/. A cookie would go to every local port."""

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token
        self._hosts = {f"{name}:{port}" for name in ("127.0.0.1", "localhost")}

    def _refusal(self, scope: Scope) -> tuple[str, int] | None:
        headers = Headers(scope=scope)
        path = scope["path"]
        host = headers.get("host", "")
        if host not in self._hosts or headers.get("origin", f"http://{host}") != f"http://{host}":
            return "Only the editor's own page may ask this.", 403
        query = parse_qs(scope["query_string"].decode("latin-1"))
        given = query.get("token", [""])[0] if path == "/" else path[1:].partition("/")[0]
        if not secrets.compare_digest(given.encode(errors="replace"), self._token.encode()):
            return "Open the address that `covmap edit` printed, with its token.", 403
        length = headers.get("content-length", "0")
        most = MOST_UPLOAD_BYTES if path == f"/{self._token}/upload" else MOST_REQUEST_BYTES
        if "transfer-encoding" in headers or not length.isdigit() or int(length) > most:
            return f"A request must state its length, and have at most {most:,} bytes.", 413
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_SAFETY_HEADERS)
            await send(message)

        if scope["type"] == "http":
            refusal = self._refusal(scope)
            await (PlainTextResponse(*refusal) if refusal else self._app)(
                scope, receive, send_safely
            )
