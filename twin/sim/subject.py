"""The living subject as the simulated camera sees it."""

import numpy as np

from twin.arrays import Floats
from twin.face.face import Face
from twin.geometry.surface import Target
from twin.log import Event
from twin.sim.colour import ColourSensor
from twin.truth.subject import LivingSubject
from twin.truth.values import Truth


class SimSubject:
    """The subject's shape and colour at each time. Until it `begins`, it is as at the truth's time zero.

    With `many_rays`, its resting shape gets an index of its own.
    """

    def __init__(self, face: Face, truth: Truth, rng: np.random.Generator, many_rays: bool) -> None:
        self.living = LivingSubject(face, truth)
        self.colour_sensor = ColourSensor(truth.camera, face, rng)
        self.begins = 0.0
        self._many_rays = many_rays
        self._truth = truth

    @property
    def events(self) -> list[Event]:
        expressions = [(one.at, "expression", f"held for {one.hold:g} s") for one in self._truth.expression]
        fingers = [(one.at, "finger", f"on the skin for {one.lasts:g} s") for one in self._truth.finger]
        return [Event(self.begins + at, kind, detail) for at, kind, detail in (*expressions, *fingers)]

    def shape(self, time: float) -> Target:
        state = self.living.state(max(time - self.begins, 0.0))
        posed = self.living.posed(state)
        return posed.joined if self._many_rays and state == self.living.resting else posed

    def colours(self, time: float, scan_from_camera: Floats, rays: Floats, smear: Floats) -> Floats:
        """(n, 3) from 0 to 255, of what each of the camera's rays meets while that moves by `smear` metres."""
        posed = self.living.at(max(time - self.begins, 0.0))
        landing = posed.land(scan_from_camera[:3, 3], rays @ scan_from_camera[:3, :3].T)
        return self.colour_sensor.surface_colours(landing, scan_from_camera[:3, 2], smear)
