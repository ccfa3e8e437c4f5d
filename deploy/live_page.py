"""One page, served to this machine alone, which a browser follows as it changes.

Others may log in to the machine, so the address holds a secret. A site that points its own name here is refused.
"""

import secrets
import threading
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Self

from .environment import LOOPBACK

_WAIT_SECONDS = 25.0  # after which a browser that waits for a change is told to ask again
_HEADERS = {
    "Content-Type": "text/html; charset=utf-8",
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Content-Security-Policy": "frame-ancestors 'none'",
}


class LivePage(ThreadingHTTPServer):
    """``address`` gives the page with its number in ``ETag``. With ``?N`` it waits while that is still the number."""

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Request)
        self.secret = f"/{secrets.token_urlsafe(16)}/"
        self.address = f"http://127.0.0.1:{self.server_port}{self.secret}"
        self._changed = threading.Condition()
        self._number = 0
        self._page = b""

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()

    def show(self, html: str) -> None:
        with self._changed:
            if (page := html.encode()) != self._page:
                self._number, self._page = self._number + 1, page
                self._changed.notify_all()

    def after(self, seen: str) -> tuple[int, bytes]:
        with self._changed:
            self._changed.wait_for(lambda: str(self._number) != seen, _WAIT_SECONDS)
            return self._number, self._page


class _Request(BaseHTTPRequestHandler):
    server: LivePage
    timeout = 2 * _WAIT_SECONDS

    def do_GET(self) -> None:
        path, _, seen = self.path.partition("?")
        if self.headers.get("Host", "").partition(":")[0].lower() not in LOOPBACK:
            self.send_error(HTTPStatus.FORBIDDEN, "The preview answers only as localhost")
        elif not secrets.compare_digest(path.encode(), self.server.secret.encode()):
            self.send_error(HTTPStatus.NOT_FOUND, "Open the whole address that the preview printed")
        else:
            number, page = self.server.after(seen)
            self.send_response(HTTPStatus.OK)
            for name, value in (_HEADERS | {"ETag": f'"{number}"', "Content-Length": str(len(page))}).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(page)

    def handle(self) -> None:
        with suppress(ConnectionError):  # a tab was closed
            super().handle()

    def log_message(self, *_: object) -> None:
        """The terminal is for the preview's own messages."""
