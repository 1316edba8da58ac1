"""Serves a page to the one person who has its address, on this computer alone."""

import json
import secrets
from collections.abc import Container
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

_LOOPBACK = "127.0.0.1"
_ANY_FREE_PORT = 0
_TOKEN_BYTES = 24
_HEADERS = {
    "Cache-Control": "no-store",  # a face is personal data
    "Content-Security-Policy": "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
    "img-src data:; connect-src 'self'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class LocalServer(ThreadingHTTPServer):
    """A web server on the loopback interface, whose `address` holds a token."""

    def __init__(self, request: type["LocalRequest"]) -> None:
        self.token = secrets.token_urlsafe(_TOKEN_BYTES)
        super().__init__((_LOOPBACK, _ANY_FREE_PORT), request)

    @property
    def address(self) -> str:
        return f"http://{_LOOPBACK}:{self.server_port}/?token={self.token}"


class LocalRequest(BaseHTTPRequestHandler):
    """One request from the page."""

    server: LocalServer
    timeout = 60  # seconds

    def admitted(self, routes: Container[str]) -> str | None:
        """The route, or None after a refusal. Checking the host keeps out a site whose name was rebound to loopback."""
        route, _, token = self.path.partition("?token=")
        hosts = [f"{name}:{self.server.server_port}" for name in (_LOOPBACK, "localhost")]
        origin = self.headers.get("Origin", hosts[0]).removeprefix("http://")
        has_the_token = secrets.compare_digest(token.encode(), self.server.token.encode())
        is_from_our_page = self.headers.get("Host") in hosts and origin in hosts
        if not (has_the_token and is_from_our_page):
            self.send_json(HTTPStatus.FORBIDDEN, {"error": "Open the whole address that twin printed."})
        elif route not in routes:
            self.send_json(HTTPStatus.NOT_FOUND, {"error": "There is no such page."})
        else:
            return route
        return None

    def send_page(self, page: str) -> None:
        self._send(HTTPStatus.OK, page.encode(errors="replace"), "text/html")

    def send_json(self, status: HTTPStatus, content: dict[str, Any]) -> None:
        self._send(status, json.dumps(content).encode(), "application/json")

    def _send(self, status: HTTPStatus, body: bytes, kind: str) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        for name, value in _HEADERS.items():
            self.send_header(name, value)
        with suppress(ConnectionError):  # the tab was closed
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Requests carry the token, so they are not logged."""
