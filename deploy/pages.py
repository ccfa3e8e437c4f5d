"""Serve the project's reports beside Prefect's UI, behind the same password and never outside their folder."""

import asyncio
import re
import secrets
import subprocess
import sys
from base64 import b64decode
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, PlainTextResponse, RedirectResponse, Response

from ..project.page_names import INDEX, LOG_OUT, SERVED_AT
from . import scripts

_WORKBOOK = re.compile(r"runs/(\d{8}-\d{6}-[0-9a-f]{8})\.xlsx")
_WORKBOOK_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
# Follows every page, whose links to a workbook and to log out are hidden since only the service can answer them.
_SHOW_SERVED_LINKS = b"<style>a.served { display: inline; }</style>"
_PRIVATE = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}


class Pages:
    """ASGI middleware.

    A browser that follows a link does not send the password that it gave the UI. So our script there trades that
    password for a session's cookie, and ends the session when its user logs out.
    """

    def __init__(
        self, app: Callable[..., Awaitable[None]], project: Path, folder: Path, password: str
    ) -> None:
        self._app = app
        self._project = project
        self._folder = folder
        self._password = password.encode()
        # A browser shares cookies among a machine's ports, and so among the services of several projects.
        self._cookie = f"roundcast-{secrets.token_hex(4)}"
        self._sessions = set[str]()
        self._one_workbook = asyncio.Lock()

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        if scope["type"] == "http" and f"{scope['path']}/".startswith(f"{SERVED_AT}/"):
            response = await self._answer(Request(scope), scope["path"].removeprefix(SERVED_AT)[1:])
            response.headers.update(_PRIVATE)
            await response(scope, receive, send)
        else:
            await self._app(scope, receive, send)

    async def _answer(self, request: Request, address: str) -> Response:
        session = request.cookies.get(self._cookie, "")
        knows_password = self._knows_password(request)
        if (request.method, address) == ("POST", scripts.SESSION):
            return self._begin(session) if knows_password else self._end(session, Response(status_code=403))
        if address == LOG_OUT:
            return self._end(session, HTMLResponse(scripts.LOG_OUT_PAGE))
        if not (knows_password or session in self._sessions):
            # A browser gets our page, since its built-in prompt has no way to log out.
            if "text/html" in request.headers.get("accept", ""):
                return HTMLResponse(scripts.LOG_IN_PAGE, 401)
            asking = {"WWW-Authenticate": 'Basic realm="Roundcast"'}
            return PlainTextResponse("Give the service's password, with any user name.", 401, asking)
        if request.method not in ("GET", "HEAD"):
            return PlainTextResponse("Reports can only be read.", 405, {"Allow": "GET, HEAD"})
        if not address:
            return RedirectResponse(f"{SERVED_AT}/{INDEX}")
        if run := _WORKBOOK.fullmatch(address):
            async with self._one_workbook:
                return await asyncio.to_thread(self._workbook, run[1])
        return await asyncio.to_thread(self._file, address)

    def _begin(self, session: str) -> Response:
        response = Response(status_code=204)
        if session not in self._sessions:
            self._sessions.add(session := secrets.token_urlsafe())
            response.set_cookie(self._cookie, session, path=SERVED_AT, httponly=True, samesite="strict")
        return response

    def _end(self, session: str, response: Response) -> Response:
        self._sessions.discard(session)
        response.delete_cookie(self._cookie, path=SERVED_AT)
        return response

    def _knows_password(self, request: Request) -> bool:
        """Prefect's clients send the password alone, and other programs put a user name before it."""
        scheme, _, coded = request.headers.get("authorization", "").partition(" ")
        with suppress(ValueError):
            given = b64decode(coded) if scheme.lower() == "basic" else b""
            return any(
                candidate and secrets.compare_digest(candidate, self._password)
                for candidate in (given, given.partition(b":")[2])
            )
        return False

    def _file(self, address: str) -> Response:
        with suppress(OSError, ValueError, RuntimeError):  # too long a name, a null byte, a loop of links
            folder = self._folder.resolve()
            file = (folder / address).resolve()
            hidden = any(part.startswith(".") for part in file.relative_to(folder).parts)
            if file.is_file() and not hidden:
                if file.suffix != ".html":
                    return FileResponse(file, filename=file.name)
                return HTMLResponse(file.read_bytes() + _SHOW_SERVED_LINKS)
        return PlainTextResponse(
            "There is no such report. 'roundcast report RUN' rebuilds a run's page.", 404
        )

    def _workbook(self, run_id: str) -> Response:
        """Make the workbook now, so that it gives the run's current status. A child process spares our memory."""
        with TemporaryDirectory() as folder:
            file = Path(folder, f"{run_id}.xlsx")
            command = [
                "-P",
                "-m",
                "roundcast",
                "-p",
                str(self._project),
                "export",
                run_id,
                "--xlsx",
                str(file),
            ]
            done = subprocess.run([sys.executable, *command], stdin=subprocess.DEVNULL, capture_output=True)
            if done.returncode:
                return PlainTextResponse(
                    done.stderr.strip().rpartition(b"\n")[2], 404 if done.returncode == 2 else 500
                )
            download = {"Content-Disposition": f'attachment; filename="{file.name}"'}
            return Response(file.read_bytes(), headers=download, media_type=_WORKBOOK_TYPE)
