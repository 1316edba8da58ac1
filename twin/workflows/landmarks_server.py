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
from twin.files.text import MEGABYTE, decode, parse_json
from twin.workflows.landmarks_picking import Picking

_LOOPBACK = "127.0.0.1"
_HEADERS = {
    "Cache-Control": "no-store",  # a face is personal data
    "Content-Security-Policy": "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
    "img-src data:; connect-src 'self'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class PickerServer(ThreadingHTTPServer):
    """On a free port of the loopback interface. `serve_forever` returns once the landmarks are saved."""

    def __init__(self, picking: Picking) -> None:
        self.page = picking.page().encode(errors="replace")
        self.actions = {"/propose": picking.propose, "/preview": picking.preview, "/save": picking.save}
        self.token, self.busy = secrets.token_urlsafe(24), threading.Lock()
        super().__init__((_LOOPBACK, 0), _Request)

    @property
    def address(self) -> str:
        return f"http://{_LOOPBACK}:{self.server_port}/?token={self.token}"


class _Request(BaseHTTPRequestHandler):
    server: PickerServer
    timeout = 60

    def do_GET(self) -> None:
        if self._admitted(("/",)):
            self._send(HTTPStatus.OK, self.server.page, "text/html")

    def do_POST(self) -> None:
        if not (route := self._admitted(self.server.actions)):
            return None
        length = self.headers.get("Content-Length", "0")
        if not length.isdecimal() or len(length) > 9 or int(length) > MEGABYTE:
            return self._answer(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, {"error": "The request is too large."})
        body = self.rfile.read(int(length))
        try:
            with self.server.busy:
                answer = self.server.actions[route](parse_json(decode(body)))
        except InputError as error:
            return self._answer(HTTPStatus.BAD_REQUEST, {"error": str(error)})
        try:
            self._answer(HTTPStatus.OK, answer)
        finally:
            if route == "/save":
                self.server.shutdown()

    def _admitted(self, routes: Container[str]) -> str | None:
        """The route, or None after a refusal. Checking the host keeps out a site whose name was rebound to loopback."""
        route, _, token = self.path.partition("?token=")
        hosts = [f"{name}:{self.server.server_port}" for name in (_LOOPBACK, "localhost")]
        origin = self.headers.get("Origin", hosts[0]).removeprefix("http://")
        known = secrets.compare_digest(token.encode(), self.server.token.encode())
        if not known or self.headers.get("Host") not in hosts or origin not in hosts:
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
        for name, value in {**_HEADERS, "Content-Type": f"{kind}; charset=utf-8", "Content-Length": len(body)}.items():
            self.send_header(name, str(value))
        with suppress(ConnectionError):  # the tab was closed
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Requests carry the token, so they are not logged."""
