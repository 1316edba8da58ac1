"""Small files of every format, written without the code under test."""

import struct

import numpy as np
from hypothesis import strategies as st

CORNERS = np.array([[0, 0, 0], [1.5, 0, 0], [1.5, 1.25, 0], [0, 1.25, 0.5], [3, 0, -2.0]])
POLYGONS = [[0, 1, 2, 3], [1, 4, 2]]
TRIANGLES = CORNERS[[[0, 1, 2], [0, 2, 3], [1, 4, 2]]]
COLOURS = np.array([[255, 0, 0], [0, 255, 0], [0, 0, 255], [10, 20, 30], [200, 100, 50]])
SAVED_AS = {
    "utf-8": lambda text: text.encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "big-endian utf-16": lambda text: f"\ufeff{text}".encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "empty rows": lambda text: text.replace("\n", "\n\n").encode(),
    "no last line end": lambda text: text.rstrip("\n").encode(),
}
TABLES_SAVED_AS = SAVED_AS | {
    "european": lambda text: text.replace(",", ";").replace(".", ",").encode("cp1252"),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "title": lambda text: f"Séance 2; left, again\n,,,\n{text},,,\n".encode(),
    "quoted decimal commas": lambda text: "".join(
        '"' + line.replace(",", '","').replace(".", ",") + '"\n' for line in text.splitlines()
    ).encode(),
}


def lines(rows, between=" "):
    return "".join(between.join(map(str, row)) + "\n" for row in rows)


def obj():
    vertices = lines(["v", *at, *colour / 255] for at, colour in zip(CORNERS, COLOURS, strict=True))
    return f"# tête\nmtllib gone.mtl\n{vertices}vt 0 0\nvn 0 0 1\nf 1/1/1 2/1/1 3//1 4/1 # quad\n  f -4 -1 \\\n-3\n"


def ply_header(form):
    return (
        f"ply\nformat {form} 1.0\ncomment tête\nelement vertex 5\n"
        + lines(
            [["property float", axis] for axis in "xyz"] + [["property uchar", c] for c in ("red", "green", "blue")]
        )
        + "element face 2\nproperty list uchar int vertex_indices\nproperty uchar flags\nend_header\n"
    )


def text_ply():
    vertices = lines([*at, *colour] for at, colour in zip(CORNERS, COLOURS, strict=True))
    return ply_header("ascii") + vertices + lines([len(each), *each, 0] for each in POLYGONS)


def binary_ply(order):
    vertices = [struct.pack(f"{order}3f3B", *at, *colour) for at, colour in zip(CORNERS, COLOURS, strict=True)]
    faces = [struct.pack(f"{order}B{len(each)}iB", len(each), *each, 0) for each in POLYGONS]
    return ply_header(f"binary_{'little' if order == '<' else 'big'}_endian").encode() + b"".join(vertices + faces)


def text_stl():
    loops = (lines(["  vertex", *at] for at in triangle) for triangle in TRIANGLES)
    return (
        "solid a\n"
        + "".join(f"facet normal 0 0 0\nouter loop\n{each}endloop\nendfacet\n" for each in loops)
        + "endsolid\n"
    )


def binary_stl():
    facets = b"".join(struct.pack("<12fH", 0, 0, 0, *triangle.ravel(), 0) for triangle in TRIANGLES)
    return b"solid, but binary, with a facet".ljust(80) + struct.pack("<I", 3) + facets


def pcd(form):
    """The corners with their colours and a padding field, and then 100 points with no reading."""
    points = np.vstack([CORNERS, np.full((100, 3), np.nan)]).astype("<f4")
    packed = np.append(COLOURS @ [1 << 16, 1 << 8, 1], np.zeros(100)).astype("<u4")
    header = (
        "# .PCD\nVERSION .7\nFIELDS x y z _ rgb\nSIZE 4 4 4 1 4\nTYPE F F F U F\nCOUNT 1 1 1 2 1\n"
        f"WIDTH 35\nHEIGHT 3\nPOINTS 105\nDATA {form}\n"
    ).encode()
    if form == "ascii":
        return header + lines([*at, 0, 0, rgb] for at, rgb in zip(points, packed.view("<f4"), strict=True)).encode()
    if form == "binary":
        return header + b"".join(struct.pack("<3f2xI", *at, rgb) for at, rgb in zip(points, packed, strict=True))
    # LZF by hand: 24 literal bytes, then their last four repeated for 264, 128 and 4 bytes.
    repeats = bytes([0xE0, 255, 3, 0xE0, 119, 3, 0x40, 3])
    body = b"".join(bytes([23]) + column[:6].tobytes() + repeats for column in (*points.T, packed))
    return header + struct.pack("<2I", len(body), 105 * 16) + body


def motive(rotations, order="Quaternion", unit="Millimeters", frames=(0, 1, 2, 3)):
    """A body `Pièce` at (1200.5 + frame, -3.25, 7) at 360 Hz, with its times rounded to 1 ms."""
    axes = "XYZW" if order == "Quaternion" else "XYZ"
    width = len(axes) + 3
    header = [
        ["Format Version", 1.23, "Export Frame Rate", "360.000000", "Rotation Type", order, "Length Units", unit],
        [],
        ["", "Type", *["Rigid Body"] * width],
        ["", "Name", *["Pièce"] * width],
        ["", "ID", *["1A"] * width],
        ["", "", *["Rotation"] * len(axes), *["Position"] * 3],
        ["Frame", "Time (Seconds)", *axes, *"XYZ"],
    ]
    return lines(header + [[at, f"{at / 360:.3f}", *rotations, 1200.5 + at, -3.25, 7] for at in frames], ",")


def trc():
    header = (
        "PathFileType,4,(X/Y/Z),a\nDataRate,CameraRate,NumFrames,NumMarkers,Units\n360,360,4,2,mm\n"
        "Frame#,Time,Pièce,,,Lost,,\n,,X1,Y1,Z1,X2,Y2,Z2\n"
    )
    return header + lines(([at + 1, f"{at / 360:.3f}", 1200.5 + at, -3.25, 7, "", "", ""] for at in range(4)), ",")


def plain():
    return "Z [mm],time (ms),x_mm,Y (mm)\n" + lines(([7, at / 0.36, 1200.5 + at, -3.25] for at in range(4)), ",")


@st.composite
def damaged(draw, raw):
    """The bytes with a few pieces cut out, or replaced by what trips parsers."""
    tokens = [
        b"",
        b"-1",
        b"0",
        b"1e999",
        b"1e30",
        b"nan",
        b"9" * 12,
        b"\n",
        b",",
        b'"',
        b"\xff\xff\xff\x7f",
        b"[]",
        b"null",
    ]
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(raw)))
        cut = draw(st.sampled_from([0, 1, 1, 2, 4, 20, len(raw)]))
        raw = raw[:at] + draw(st.sampled_from(tokens) | st.binary(max_size=4)) + raw[at + cut :]
    return raw


def write_take(path, positions, rotations):
    """A Motive export of one rigid body, Handpiece, at 120 Hz."""
    frames = np.arange(len(positions))
    header = [
        "Format Version,1.23,Take Notes,synthetic,Export Frame Rate,120,Rotation Type,Quaternion,Length Units,Meters",
        "",
        ",Type" + ",Rigid Body" * 7,
        ",Name" + ",Handpiece" * 7,
        ",ID" + ",1" * 7,
        "," + ",Rotation" * 4 + ",Position" * 3,
        "Frame,Time (Seconds),X,Y,Z,W,X,Y,Z",
    ]
    rows = np.column_stack([frames, frames / 120, rotations.as_quat(), positions])
    np.savetxt(path, rows, ["%d"] + ["%.6f"] * 8, ",", header="\n".join(header), comments="")
    return path
