"""Serves the landmark page to the one person who has its address."""

import json
import secrets
import threading
from collections.abc import Container
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from twin.errors import InputError
from twin.formats.text import MEGABYTE, decode, parse_json
from twin.workflows.landmarks.picking import Picking

_LOOPBACK = "127.0.0.1"
_ANY_FREE_PORT = 0
_TOKEN_BYTES = 24
_LARGEST_REQUEST = 4 * MEGABYTE  # room for the most paint, and many long outlines
_HEADERS = {
    "Cache-Control": "no-store",  # a face is personal data
    "Content-Security-Policy": "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
    "img-src data:; connect-src 'self'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class PickerServer(ThreadingHTTPServer):
    """The page's web server, on the loopback interface. `serve_forever` returns once the landmarks are saved."""

    def __init__(self, picking: Picking) -> None:
        self.page = picking.page().encode(errors="replace")
        self.actions = {"/propose": picking.propose, "/preview": picking.preview, "/save": picking.save}
        self.token = secrets.token_urlsafe(_TOKEN_BYTES)
        self.busy = threading.Lock()
        super().__init__((_LOOPBACK, _ANY_FREE_PORT), _Request)

    @property
    def address(self) -> str:
        return f"http://{_LOOPBACK}:{self.server_port}/?token={self.token}"


class _Request(BaseHTTPRequestHandler):
    """One request from the page."""

    server: PickerServer
    timeout = 60  # seconds

    def do_GET(self) -> None:
        if self._admitted(("/",)):
            self._send(HTTPStatus.OK, self.server.page, "text/html")

    def do_POST(self) -> None:
        route = self._admitted(self.server.actions)
        if route is None:
            return
        length = self._length()
        if length is None:
            self._answer(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, {"error": "The request is too large."})
            return
        body = self.rfile.read(length)
        try:
            with self.server.busy:
                answer = self.server.actions[route](parse_json(decode(body)))
        except InputError as error:
            self._answer(HTTPStatus.BAD_REQUEST, {"error": str(error)})
            return
        try:
            self._answer(HTTPStatus.OK, answer)
        finally:
            if route == "/save":
                self.server.shutdown()

    def _length(self) -> int | None:
        """The body's bytes, or None if they are too many or no number."""
        stated = self.headers.get("Content-Length", "0")
        is_short_number = stated.isdecimal() and len(stated) <= len(str(_LARGEST_REQUEST))
        return int(stated) if is_short_number and int(stated) <= _LARGEST_REQUEST else None

    def _admitted(self, routes: Container[str]) -> str | None:
        """The route, or None after a refusal. Checking the host keeps out a site whose name was rebound to loopback."""
        route, _, token = self.path.partition("?token=")
        hosts = [f"{name}:{self.server.server_port}" for name in (_LOOPBACK, "localhost")]
        origin = self.headers.get("Origin", hosts[0]).removeprefix("http://")
        has_the_token = secrets.compare_digest(token.encode(), self.server.token.encode())
        is_from_our_page = self.headers.get("Host") in hosts and origin in hosts
        if not (has_the_token and is_from_our_page):
            self._answer(HTTPStatus.FORBIDDEN, {"error": "Open the whole address that `twin landmarks` printed."})
        elif route not in routes:
            self._answer(HTTPStatus.NOT_FOUND, {"error": "There is no such page."})
        else:
            return route
        return None

    def _answer(self, status: HTTPStatus, content: dict[str, Any]) -> None:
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
