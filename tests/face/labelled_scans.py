"""The shared scans and ICT-FaceKit's heads, with their labels, and how far a proposal is from those."""

import runpy
from dataclasses import replace
from functools import cache

import numpy as np

from twin.face.landmarks.points import EYES, NAMES, Landmarks
from twin.formats.scans import read_scan
from twin.store.landmarks import read_picks, read_subject

SKIN_SCANS = ("james", "fran_cut", "perry_smith", "perry_smith_dark", "perry_smith_fringe")
FACES = ("ict", "nefertiti", "perry_smith")
EXPRESSIONS = ("brows_up", "frown", "squint", "smile", "pucker", "jaw_open")
LAUGH = ("smile", "jaw_open", "squint")


def labelled(scan):
    """A scan's surface and labelled landmarks, in metres."""
    subject = read_subject(scan, scan.with_suffix(".landmarks.json"))
    return subject.surface, subject.landmarks


def ict_head(shared, seed, folder):
    """The path of a head from `ict_head.py`. Its labels and its expressions lie beside it."""
    _ict_writer(shared)(seed, folder)
    return folder / "face.ply"


@cache
def _ict_writer(shared):
    return runpy.run_path(str(shared / "tools/ict_head.py"))["write_head"]


def with_expression(head, *expressions):
    """An ICT head's surface with those expressions at once, and its landmarks, which keep to their vertices."""
    neutral = read_scan(head)
    points = read_picks(head.with_suffix(".landmarks.json")).points
    rows = [np.square(neutral.vertices - dict(points)[name]).sum(axis=1).argmin() for name in NAMES]
    moves = [read_scan(head.with_stem(name)).vertices - neutral.vertices for name in expressions]
    surface = replace(neutral, vertices=neutral.vertices + sum(moves))
    return surface, Landmarks(surface.vertices[rows])


def eye_miss(points, truth):
    """Metres, in space, from the worse eye's centre to its label's. The centre is midway between the corners."""
    return max(np.linalg.norm((points[corners] - truth.points[corners]).mean(axis=0)) for corners in EYES)
