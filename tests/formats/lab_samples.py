"""One synthetic motion as other labs' programs export it, written without the code under test.

A body is at (1200.5 + frame, -3.25, 7) mm for four frames at 50 Hz, turned by `TURN`.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from tests.formats.samples import lines

RATE = 50
FRAMES = range(4)
MILLIMETRES = [[1200.5 + frame, -3.25, 7.0] for frame in FRAMES]
METRES = (np.array(MILLIMETRES) / 1000).round(9).tolist()
TURN = Rotation.from_euler("XYZ", [10, 50, -100], degrees=True)
QUATERNION = TURN.as_quat().round(9).tolist()
EPOCH = 1_700_000_000


def nanoseconds(frame):
    return EPOCH * 10**9 + frame * 10**9 // RATE


def workstation():
    header = "Take 1\nDate:,2025/04/22\n\nTRAJECTORIES\n50.000000,Hz\n,Pièce,,,LHipAngles\nField #,X,Y,Z,X,Y,Z\n"
    rows = lines(([frame + 1, *MILLIMETRES[frame], 1.5, 2.5, 3.5] for frame in FRAMES), ",")
    return header + rows + "\nANALOG\n1000.000000,Hz\nSample #,Fx,Fy\n1,0.5,0.5\n"


def nexus():
    devices = "Devices\n1000\n,,Plate\nFrame,Sub Frame,Fx\n,,N\n1,0,0.5\n1,1,0.5\n\n"
    segments = "Segments\n50\n,,Pièce,,,,,\nFrame,Sub Frame,RX,RY,RZ,TX,TY,TZ\n,,deg,deg,deg,mm,mm,mm\n"
    segments += lines(([7 + frame, 0, *TURN.as_rotvec(degrees=True), *MILLIMETRES[frame]] for frame in FRAMES), ",")
    markers = "\nTrajectories\n50\n,,Tip,,,,,\nFrame,Sub Frame,X,Y,Z,X',Y',Z'\n,,mm,mm,mm,mm/s,mm/s,mm/s\n"
    markers += "7,0,100.5,2,3,9,9,9\n8,0,,,,,,\n9,0,100.5,2,3,9,9,9\n10,0,100.5,2,3,9,9,9\n"
    return devices + segments + markers


def tracker():
    header = (
        "Objects\n50\n,,Global Angle (Quaternion) Pièce,,,,,,\nFrame,Sub Frame,RX,RY,RZ,RW,TX,TY,TZ\n,,,,,,mm,mm,mm\n"
    )
    return header + lines(([frame + 1, 0, *QUATERNION, *MILLIMETRES[frame]] for frame in FRAMES), ",")


def qualisys(bodies=False, headings=True, times=True, types=False):
    """Two tracks, of which the first is lost. Commas stand for its tabs."""
    names = ["Lost", "Pièce"]
    axes = ["Y", "Z", "Roll", "Pitch", "Yaw", "Residual", *(f"Rot[{at}]" for at in range(9)), ""]
    turn = [10, 50, -100, 0.4, *TURN.as_matrix().round(9).ravel(order="F"), ""]
    rest = turn if bodies else ["Measured"] * types
    header = [
        ["NO_OF_FRAMES", 4],
        ["FREQUENCY", RATE],
        ["DATA_INCLUDED", "6D" if bodies else "3D"],
        ["EVENT", "start", 1, 0.5],
        ["BODY_NAMES" if bodies else "MARKER_NAMES", *names],
    ]
    if headings:
        each = [[f"{n} X", *(axes if bodies else [f"{n} Y", f"{n} Z", *[f"{n} Type"] * types])] for n in names]
        header.append(["Frame", "Time"] * times + each[0] + each[1])
    rows = [[at + 1, at / RATE] * times + [0.0, 0.0, 0.0, *rest, *MILLIMETRES[at], *rest] for at in FRAMES]
    return lines(header + rows, ",")


def tum():
    return lines(([f"{EPOCH + frame / RATE:.4f}", *METRES[frame], *QUATERNION] for frame in FRAMES), ",")


def rostopic(stamped=True):
    fields = ["header.seq", "header.stamp", "header.frame_id"]
    fields += [f"pose.pose.position.{axis}" for axis in "xyz"] + [f"pose.pose.orientation.{axis}" for axis in "xyzw"]
    fields += [f"twist.twist.linear.{axis}" for axis in "xyz"]
    late = [0, 3_000_000, 0, 5_000_000] if stamped else [0] * 4
    rows = [
        [nanoseconds(at) + late[at], at, nanoseconds(at) * stamped, "world", *METRES[at], *QUATERNION, 9, 9, 9]
        for at in FRAMES
    ]
    return lines([["%time", *(f"field.{field}" for field in fields)], *rows], ",")


def rtde():
    fields = ["timestamp", *(f"{field}_{at}" for field in ("target_TCP_pose", "actual_TCP_pose") for at in range(6))]
    rows = [[4029.5 + frame / RATE, *[0.5] * 6, *METRES[frame], *TURN.as_rotvec()] for frame in FRAMES]
    return lines([fields, *rows], ",")


def quaternion_table():
    rows = ([frame / RATE, QUATERNION[3], *QUATERNION[:3], *METRES[frame]] for frame in FRAMES)
    return "t,qw,qx,qy,qz,x (m),y (m),z (m)\n" + lines(rows, ",")
