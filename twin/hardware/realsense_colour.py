"""A RealSense's colour image, brought to the pixels of its depth image."""

from typing import Any

import numpy as np

from twin.arrays import Ints
from twin.devices import Lens, pixel_rays

_SAME_IMAGER = 0.002  # m between the two images' origins
_SAME_EXPOSURE = 10.0  # ms between their stamps


class ColourStream:
    """A RealSense's colour stream.

    A D405 takes colour from the imager that its depth is measured from, so only the lens's distortion differs.
    """

    def __init__(self, rs: Any, profile: Any, depth_lens: Lens, turn: list[float]) -> None:
        self._rs = rs
        self._intrinsics = profile.as_video_stream_profile().get_intrinsics()
        self._channels = slice(None, None, -1 if profile.format() == rs.format.bgr8 else 1)
        self._depth_lens = depth_lens
        self._turn = np.reshape(turn, (3, 3))  # the library's is by columns, so this multiplies from the right
        self._pixels: dict[int, Ints] = {}

    @classmethod
    def of(cls, rs: Any, profiles: Any, depth_lens: Lens) -> "ColourStream | None":
        """None if there is no colour stream, or it is seen from elsewhere, as on a D435."""
        streams = {stream.stream_type(): stream for stream in profiles.get_streams()}
        colour = streams.get(rs.stream.color)
        if colour is None or colour.format() not in (rs.format.rgb8, rs.format.bgr8):
            return None
        try:
            between = streams[rs.stream.depth].get_extrinsics_to(colour)
        except RuntimeError:  # a recording that does not say
            return cls(rs, colour, depth_lens, np.eye(3).ravel().tolist())
        is_elsewhere = np.linalg.norm(between.translation) > _SAME_IMAGER
        return None if is_elsewhere else cls(rs, colour, depth_lens, between.rotation)

    def thinned(self, colour: Any, depth: Any, step: int) -> Ints | None:
        """A copy of one pixel in `step` each way. None if the library has paired the depth with an older image."""
        if not colour or abs(colour.get_timestamp() - depth.get_timestamp()) > _SAME_EXPOSURE:
            return None
        image = np.asarray(colour.get_data()).reshape(-1, 3)
        return np.asarray(image[self.pixels(step)][..., self._channels])

    def pixels(self, step: int) -> Ints:
        """(height, width): the number of the colour pixel that each depth pixel falls on."""
        if step not in self._pixels:
            lens = self._depth_lens.thinned(step)
            rays = (pixel_rays(lens) @ self._turn).tolist()
            places = np.rint([self._rs.rs2_project_point_to_pixel(self._intrinsics, ray) for ray in rays]).astype(int)
            shape = self._intrinsics.height, self._intrinsics.width
            numbers = np.ravel_multi_index((places[:, 1], places[:, 0]), shape, mode="clip")
            self._pixels[step] = numbers.reshape(lens.height, lens.width)
        return self._pixels[step]
