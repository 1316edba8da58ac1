"""Serves the page of `twin deploy --watch`. It can only be read."""

import threading
import time
from http import HTTPStatus

import numpy as np

from twin.dosing.fluence import Pulses
from twin.face.face import Face
from twin.geometry.frames import inverse
from twin.log import Trigger
from twin.report.dose_view import DoseView
from twin.report.heading import prescription
from twin.report.page import TEMPLATES
from twin.robot.placement import kinematics_of
from twin.settings.scenario import Scenario
from twin.workflows.local_server import LocalRequest, LocalServer
from twin.workflows.watching.bulletin import Standing

_LINGER = 1.0  # s in which an open page asks again


class WatchPage(LocalServer):
    """Serves from the moment that it is made. The dose is worked out only when a page asks for it."""

    def __init__(self, face: Face, scenario: Scenario, live: bool, subject: str | None) -> None:
        super().__init__(_Request)
        self.standing = Standing()
        self.page = TEMPLATES.get_template("watch.html").render(
            live=live, subject=subject, prescription=prescription(scenario)
        )
        self.is_watched = False
        self._scenario = scenario
        self._view = DoseView(face, scenario)
        self._drawn: tuple[Trigger, ...] = ()
        self._stills = ""
        self._drawing = threading.Lock()
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def linger(self) -> None:
        time.sleep(_LINGER * self.is_watched)

    def stills(self, triggers: tuple[Trigger, ...]) -> str:
        """The report's pictures of the dose, as HTML."""
        with self._drawing:
            if triggers != self._drawn or not self._stills:
                if triggers[: len(self._drawn)] != self._drawn:
                    self._view.clear()
                    self._drawn = ()
                if new := triggers[len(self._drawn) :]:
                    self._view.add(self._pulses(new))
                self._drawn = triggers
                self._stills = TEMPLATES.get_template("stills.html").render(dose=self._view.shown())
            return self._stills

    def _pulses(self, triggers: tuple[Trigger, ...]) -> Pulses:
        times, joints, heads, spots = (
            np.array([getattr(one, name) for one in triggers]) for name in ("time", "joints", "base_from_scan", "spot")
        )
        energies = np.array([self._scenario.laser_in(one.region).pulse_energy for one in triggers])
        return Pulses(times, energies, inverse(heads) @ kinematics_of(self._scenario).forward_many(joints), spots)


class _Request(LocalRequest):
    server: WatchPage

    def do_GET(self) -> None:
        route = self.admitted(("/", "/state", "/dose"))
        now = self.server.standing
        if route == "/":
            self.send_page(self.server.page)
        elif route == "/state":
            told = {"state": now.state, "headline": now.headline, "progress": now.progress, "seconds": now.seconds}
            self.send_json(
                HTTPStatus.OK, told | {"pulses": len(now.triggers), "planned": now.planned, "pauses": now.pauses}
            )
            self.server.is_watched = True
        elif route == "/dose":
            self.send_page(self.server.stills(now.triggers))
