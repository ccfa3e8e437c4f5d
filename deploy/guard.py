"""Keep other web sites away from the server, and its pages away from other web sites.

CORS and CSRF tokens do not cover WebSockets. A site that points its own name at this machine lacks the password.
"""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

_POLICY = b"default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'; frame-ancestors 'none'"
_REFUSAL = b"Roundcast answers only its own pages."


@dataclass(frozen=True)
class Guard:
    """ASGI middleware."""

    app: Callable[..., Awaitable[None]]

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        async def send_with_policy(message: dict[str, Any]) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", ()), (b"content-security-policy", _POLICY)]
            await send(message)

        if scope["type"] == "lifespan" or self._allows(dict(scope["headers"])):
            await self.app(scope, receive, send_with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await send({"type": "http.response.start", "status": 403})
            await send({"type": "http.response.body", "body": _REFUSAL})

    def _allows(self, headers: dict[bytes, bytes]) -> bool:
        host = headers.get(b"host", b"")
        return headers.get(b"origin") in (None, b"http://" + host, b"https://" + host)
