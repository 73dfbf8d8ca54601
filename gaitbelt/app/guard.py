"""Lets in this user's browser, on this computer, and nothing else."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# Plotly adds its rules to an empty style element, so the hash is that of no text at all.
_EMPTY_STYLE = "'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"
_HEADERS = {
    "Content-Security-Policy": (
        f"default-src 'none'; script-src 'self'; style-src 'self' {_EMPTY_STYLE};"
        " img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none';"
        " frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_NO_TOKEN = "This window is not signed in. Open the address that gaitbelt printed when it started."
_FOREIGN = "The app answers only its own pages. Open the address that gaitbelt printed."


class Guard:
    """The token comes in the address, and then as a cookie; a program may send it as a bearer.

    `ticket` stands in for it once, where other users could read it: on a browser's command line.
    """

    def __init__(self, app: ASGIApp, port: int, token: str, ticket: str) -> None:
        self._app, self._token = app, token
        self._ticket: str | None = ticket
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")}
        self._cookie = f"gaitbelt-{port}"  # cookies know no ports, and two apps may be running

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        request = Request(scope)
        signs_in = False

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
                if signs_in:
                    cookie = f"{self._cookie}={self._token}; HttpOnly; Path=/; SameSite=Strict"
                    headers.append("Set-Cookie", cookie)
            await send(message)

        answer = self._app
        scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
        if not self._is_addressed_to_us(request):
            answer = _refusal(request, _FOREIGN, 403)
        elif self._takes(request.query_params.get("token")):
            signs_in = True
        elif scheme.lower() == "bearer" and _same(bearer, self._token):
            pass
        elif not _same(request.cookies.get(self._cookie), self._token):
            answer = _refusal(request, _NO_TOKEN, 401)
        elif not _is_from_our_page(request):
            answer = _refusal(request, _FOREIGN, 403)
        await answer(scope, receive, send_with_headers)

    def _is_addressed_to_us(self, request: Request) -> bool:
        host, origin = request.headers.get("host", "").lower(), request.headers.get("origin")
        return host in self._hosts and origin in (None, f"http://{host}")

    def _takes(self, given: str | None) -> bool:
        if self._ticket and _same(given, self._ticket):
            self._ticket = None
            return True
        return _same(given, self._token)


def _is_from_our_page(request: Request) -> bool:
    """A browser also sends the cookie for a page that is served from another local port."""
    if request.headers.get("sec-fetch-site") not in (None, "none", "same-origin"):
        return False
    return request.method in ("GET", "HEAD") or "origin" in request.headers


def _same(given: str | None, secret: str) -> bool:
    return secrets.compare_digest((given or "").encode(errors="replace"), secret.encode())


def _refusal(request: Request, message: str, status: int) -> Response:
    if request.scope["path"].startswith("/api/"):
        return JSONResponse({"error": message}, status)
    return PlainTextResponse(message, status)
