"""Serves the landmark page."""

import threading
from contextlib import nullcontext
from http import HTTPStatus

from twin.errors import InputError
from twin.formats.text import MEGABYTE, decode, parse_json
from twin.workflows.landmarks.picking import Picking
from twin.workflows.local_server import LocalRequest, LocalServer

_LARGEST_REQUEST = 4 * MEGABYTE  # room for the most paint, and many long outlines


class PickerServer(LocalServer):
    """`serve_forever` returns once the landmarks are saved. The `slow` actions take turns, and no other waits."""

    def __init__(self, picking: Picking) -> None:
        picking.page()  # a scan that cannot be shown is refused before there is an address
        self.picking = picking
        self.slow = {"/propose": picking.propose, "/preview": picking.preview, "/save": picking.save}
        self.actions = self.slow | {"/keep": picking.keep, "/alive": lambda _: {}}
        self.busy = threading.Lock()
        super().__init__(_Request)


class _Request(LocalRequest):
    server: PickerServer

    def do_GET(self) -> None:
        if self.admitted(("/",)):
            self.send_page(self.server.picking.page())

    def do_POST(self) -> None:
        route = self.admitted(self.server.actions)
        if route is None:
            return
        length = self._length()
        if length is None:
            self.send_json(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, {"error": "The request is too large."})
            return
        body = self.rfile.read(length)
        try:
            with self.server.busy if route in self.server.slow else nullcontext():
                answer = self.server.actions[route](parse_json(decode(body)))
        except InputError as error:
            self.send_json(HTTPStatus.BAD_REQUEST, {"error": str(error)})
            return
        try:
            self.send_json(HTTPStatus.OK, answer)
        finally:
            if "saved" in answer:
                self.server.shutdown()

    def _length(self) -> int | None:
        """The body's bytes, or None if they are too many or no number."""
        stated = self.headers.get("Content-Length", "0")
        is_short_number = stated.isdecimal() and len(stated) <= len(str(_LARGEST_REQUEST))
        return int(stated) if is_short_number and int(stated) <= _LARGEST_REQUEST else None
