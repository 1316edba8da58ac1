"""Say what a file holds."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from twin.errors import InputError
from twin.face.landmarks.points import NAMES
from twin.formats.recordings import HOW_TO_NAME, TableLayout, Track, read_recording
from twin.formats.scans import read_scan_file
from twin.formats.text import naming
from twin.settings.regions import is_own_name
from twin.store.landmarks import read_picks
from twin.store.landmarks.areas import area_as_json, area_in_words
from twin.store.landmarks.names import by_our_names, is_landmark
from twin.workflows.file_kind import TABLE_SUFFIXES, kind_of

_LONGEST_NAME = 40  # characters of a track's name that its column makes room for
_MOST_LISTED = 20

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Contents:
    """What a file holds: as `facts` for programs, and as `lines` for people."""

    facts: dict[str, Any]
    lines: list[str]


def inspect(path: Path, units: str | None = None, layout: TableLayout | None = None) -> Contents:
    """Read any file of twin's. `units` is for a recording that names none, and `layout` for a bare table."""
    has_layout = layout not in (None, TableLayout())
    with naming(path):
        kind = "recording" if has_layout else kind_of(path)
    _log.info("Reading %s as: %s", path, kind)
    if kind == "recording":
        return _recording(path, units, layout)
    readers = {"scan": _scan, "landmarks": _landmarks, "skill": _skill, "settings": _settings, "run": _run}
    return readers[kind](path)


def _scan(path: Path) -> Contents:
    try:
        scan, notes = read_scan_file(path)
    except InputError as error:
        if path.suffix.lower() not in TABLE_SUFFIXES:
            raise
        raise InputError(f"{error} Or is it a motion? {HOW_TO_NAME}") from error
    size = np.ptp(scan.vertices, axis=0)
    coloured = scan.colours is not None
    counts = f"A point cloud of {len(scan.vertices):,} valid points"
    facts: dict[str, Any] = {"kind": "cloud", "points": len(scan.vertices)}
    if len(scan.faces):
        counts = f"A mesh of {len(scan.faces):,} triangles and {len(scan.vertices):,} vertices"
        facts = {"kind": "mesh", "triangles": len(scan.faces), "vertices": len(scan.vertices)}
    if scan.colours is not None:
        facts["first_colour"] = scan.colours[0].tolist()
    lines = [counts + (", with colours." if coloured else "."), f"It spans {_triple(size, ' × ')} in its own unit."]
    return Contents(facts | {"size": size.tolist(), "colours": coloured, "notes": notes}, [*lines, *notes])


def _recording(path: Path, units: str | None, layout: TableLayout | None) -> Contents:
    recording = read_recording(path, units, layout)
    tracks = {name: _track(track) for name, track in recording.tracks.items()}
    frames = len(recording.times)
    duration = float(np.ptp(recording.times))
    kind = "A synthetic recording" if recording.synthetic else "A recording"
    lines = [f"{kind} of {frames:,} frames at {recording.rate:.6g} Hz, {duration:.2f} s long. Its tracks:"]
    width = min(max(map(len, tracks)), _LONGEST_NAME)
    for name, track in tracks.items():
        first = "never seen" if track["first"] is None else f"first at {_triple(track['first'])} m"
        shape = "body" if track["body"] else "point"
        lines.append(f"  {name!r:<{width + 4}}{shape:<6}{track['missing']:6d} missing  {first}")
    facts = {"kind": "recording", "frames": frames, "rate": recording.rate, "duration": duration, "tracks": tracks}
    return Contents(facts | {"synthetic": recording.synthetic, "notes": recording.notes}, [*lines, *recording.notes])


def _track(track: Track) -> dict[str, Any]:
    seen = np.isfinite(track.positions[:, 0])
    first = track.positions[seen.argmax()].round(9).tolist() if seen.any() else None
    return {"missing": int((~seen).sum()), "first": first, "body": track.rotations is not None}


def _landmarks(path: Path) -> Contents:
    picks = read_picks(path)
    with naming(path):
        if not picks.points:
            raise InputError("holds no named point. Pick the nine landmarks with `twin landmarks`.")
        found = by_our_names(picks.points)
    ours = {name: found[name].tolist() for name in NAMES if name in found}
    missing = [name for name in NAMES if name not in found]
    others = [label for label, _ in picks.points if not is_landmark(label)]
    unit = f"{picks.metres_per_unit:g} m to the unit" if picks.metres_per_unit else "no unit named"
    lines = [
        f"{len(picks.points)} picked points, with {unit}.",
        *(f"  {name:<17}{_triple(at)}" for name, at in ours.items()),
    ]
    if missing:
        lines.append(f"Missing: {', '.join(missing)}.")
    if others:
        lines.append(f"Not used: {', '.join(map(repr, others[:_MOST_LISTED]))}.")
    lines += [f"Keep-out: {zone.name!r}." for zone in picks.keep_outs]
    lines += [area_in_words(name, area) for name, area in picks.areas.items()]
    if not picks.confirmed:
        lines.append("They are a proposal, which nobody has confirmed.")
    facts = {"kind": "landmarks", "points": len(picks.points), "landmarks": ours, "missing": missing}
    more = {"metres_per_unit": picks.metres_per_unit, "confirmed": picks.confirmed, "keep_outs": len(picks.keep_outs)}
    areas = [area_as_json(name, area, picks.metres_per_unit or 1.0) for name, area in picks.areas.items()]
    return Contents(facts | more | {"areas": areas}, lines)


def _skill(path: Path) -> Contents:
    from twin.store.skill_file import read_skill

    skill = read_skill(path)
    facts = {"kind": "skill", "period": skill.period, "kernel": skill.kernel, "region": skill.region}
    lines = [
        "A skill, learnt from a synthetic recording." if skill.synthetic else "A skill.",
        skill.describe("mm", 1000, "s"),
    ]
    return Contents(facts | {"synthetic": skill.synthetic}, [*lines, *skill.warnings])


def _settings(path: Path) -> Contents:
    from twin.store.inputs.cell_file import is_cell_file, read_cell
    from twin.store.inputs.scenario_file import read_scenario

    if is_cell_file(path):
        cell = read_cell(path)
        arm = cell.arm.model
        host = cell.robot.host
        board = cell.relay.board
        line = f"A cell file: a {arm} at {host}, and a {board} relay board. `twin check` tries its devices."
        return Contents({"kind": "cell", "arm": arm, "host": host, "board": board}, [line])
    scenario = read_scenario(path)
    regions = scenario.treatment.regions
    face = scenario.face.scan or f"generated head {scenario.face.seed}"
    lines = [f"A scenario that treats {', '.join(regions)} on {face}."]
    if scenario.description:
        lines.append(scenario.description)
    return Contents({"kind": "scenario", "regions": regions, "description": scenario.description}, lines)


def _run(path: Path) -> Contents:
    from twin.store.run.folder import read_run

    run = read_run(path)
    regions = [region["name"] for region in run.report["regions"]]
    verdict = run.report["verdict"]
    reasons = run.report["reasons"]
    lines = [
        f"An unaltered run on {', '.join(regions)}, with the verdict {verdict}.",
        *(f"  - {each}" for each in reasons),
    ]
    if not run.job.confirmed:
        lines.append("Its landmarks are a proposal, which nobody has confirmed.")
    own = {name: area for name, area in run.job.scenario.region.items() if is_own_name(name)}
    lines += [area_in_words(name, area) for name, area in own.items()]
    areas = [area_as_json(name, area, 1.0) for name, area in own.items()]
    return Contents({"kind": "run", "verdict": verdict, "reasons": reasons, "regions": regions, "areas": areas}, lines)


def _triple(values: Any, between: str = ", ") -> str:
    return between.join(f"{value:.5g}" for value in values)
