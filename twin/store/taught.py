"""The table that `twin teach` writes. It is read as any other table of time, position and quaternion."""

from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from twin.arrays import Floats
from twin.store.single import replacing

_HEADINGS = "t (s),x (m),y (m),z (m),qx,qy,qz,qw"


def write_taught(path: Path, times: Floats, base_from_tool: Floats, synthetic: bool) -> None:
    """Write a take that was recorded on the arm.

    Args:
        path: The CSV file, which appears whole or not at all.
        times: (n,) seconds.
        base_from_tool: (n, 4, 4) poses, in metres.
        synthetic: Whether the arm was simulated. The file then says so, and so will its skill.
    """
    arm = "a simulated arm, so the take is synthetic" if synthetic else "an arm that was guided by hand"
    quaternions = Rotation.from_matrix(base_from_tool[:, :3, :3]).as_quat()
    table = np.column_stack([times, base_from_tool[:, :3, 3], quaternions])
    with replacing(path) as draft:
        np.savetxt(draft, table, "%.6f", ",", header=f"# The tool in the base frame of {arm}\n{_HEADINGS}", comments="")
