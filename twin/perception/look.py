"""One frame laid on the scan: what the checks of the eyewear and of the skin work from."""

from typing import NamedTuple

from twin.arrays import Floats, Ints
from twin.devices import DepthFrame


class Matched(NamedTuple):
    """Those of a frame's points that the tracker matched: their numbers, and their `cells` in its map.

    In metres along the scan's `normals`, `misfits` are how far each lies outside the scan, `deviations` how far the
    camera's noise moves it, and `stretches` how far a depth that was twice as long would.
    """

    numbers: Ints
    cells: Ints
    normals: Floats
    misfits: Floats
    deviations: Floats
    stretches: Floats


class Look(NamedTuple):
    """One frame, laid on the scan.

    The (n, 3) `points` beyond the handpiece, in the head's frame, and the frame's `pixels` that they are of.
    """

    frame: DepthFrame
    head_from_tool: Floats
    points: Floats
    pixels: Ints
    matched: Matched
