"""Puts the routes behind the guard, on a loopback port."""

import logging
import mimetypes
import secrets
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from gaitbelt.app.exchange import answer
from gaitbelt.app.guard import Guard
from gaitbelt.app.routes import acquire, pages, review, train, wearer
from gaitbelt.app.station import Link, Station
from gaitbelt.app.wording import for_staff
from gaitbelt.app.workspace import Workspace
from host_sdk import GaitbeltError, LinkError, Store, UnitError, UsageError

_log = logging.getLogger(__name__)
_LOOPBACK = "127.0.0.1"
_PATIENCE_AT_EXIT_S = 3


class Server:
    """It listens from the start, so `url` may be opened before `run` is called."""

    def __init__(
        self, store: Store, link: Link | None = None, *, http_port: int = 0, key: Path | None = None
    ) -> None:
        try:
            self._listener = socket.create_server((_LOOPBACK, http_port))
        except (OSError, OverflowError):
            raise UsageError(
                f"The port {http_port} is taken or not allowed. Choose another with --http-port,"
                " or leave that out."
            ) from None
        port = self._listener.getsockname()[1]
        token, ticket = secrets.token_urlsafe(24), secrets.token_urlsafe(24)
        self.url = f"http://{_LOOPBACK}:{port}/?token={token}"
        self.single_use_url = f"http://{_LOOPBACK}:{port}/?token={ticket}"
        self.workspace = Workspace(store, Station(store, key))
        config = uvicorn.Config(
            Guard(_application(self.workspace, link), port, token, ticket),
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            ws="none",
            lifespan="on",
            timeout_graceful_shutdown=_PATIENCE_AT_EXIT_S,
        )
        self._server = uvicorn.Server(config)

    def run(self) -> None:
        with self._listener:
            self._server.run([self._listener])

    def stop(self) -> None:
        self._server.should_exit = True


def _application(workspace: Workspace, link: Link | None) -> Starlette:
    @asynccontextmanager
    async def lifespan(app: Starlette) -> AsyncIterator[None]:
        if link:
            await workspace.station.use(link)
        try:
            yield
        finally:
            workspace.trainer.cancel()
            await workspace.station.close()

    mimetypes.add_type("text/javascript", ".js")  # Windows may say otherwise, which stops modules
    app = Starlette(
        routes=[route for part in (pages, wearer, acquire, review, train) for route in part.ROUTES],
        exception_handlers=dict.fromkeys(
            (GaitbeltError, HTTPException, OSError, ClientDisconnect, Exception), _explain
        ),
        lifespan=lifespan,
    )
    app.state.workspace = workspace
    return app


def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        message, status = error.detail, error.status_code
    elif isinstance(error, GaitbeltError):
        message = for_staff(error)
        status = 409 if isinstance(error, LinkError | UnitError) else 400
    elif isinstance(error, OSError):
        message, status = f"{error.strerror or error}. Check the store and its free space.", 500
    else:
        if not isinstance(error, ClientDisconnect):
            _log.error("%s failed.", request.scope["path"], exc_info=error)
        message, status = "That failed by a fault in gaitbelt. Its terminal has the details.", 500
    if request.scope["path"].startswith("/api/"):
        return answer({"error": message}, status)
    return pages.problem(message, status)
