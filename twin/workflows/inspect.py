"""Say what a file holds."""

import itertools
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from twin.errors import InputError
from twin.face.landmarks import NAMES
from twin.files.landmarks import read_picks
from twin.files.landmarks.areas import area_as_json, area_in_words
from twin.files.landmarks.names import by_our_names, is_landmark
from twin.files.recordings import HOW_TO_NAME, TableLayout, Track, parser_of, read_recording
from twin.files.recordings.bag import is_bag, is_camera_bag
from twin.files.recordings.c3d import is_c3d
from twin.files.recordings.plain import TIME_HEADINGS
from twin.files.recordings.smoothness import moves_smoothly
from twin.files.scans import SUFFIXES, read_scan_file
from twin.files.scans.xyz import table_of_points
from twin.files.tables import Row, heading, is_number, position_columns, rows_of
from twin.files.text import LARGE_FILE, decode, naming, narrowed, read_bytes
from twin.settings.regions import is_own_name

_TABLES = (".csv", ".txt", ".tsv", ".dat", ".tum", ".log", "")
_BYTES_JUDGED = 4_000_000
_ROWS_JUDGED = 20_000  # enough for many lines of a cloud, and for a hand that rests at first to start moving
_KINDS = {".c3d": "recording", ".trc": "recording", ".pp": "landmarks", ".fcsv": "landmarks", ".toml": "settings"}


@dataclass(frozen=True)
class Contents:
    """`facts` are for programs, and `lines` for people."""

    facts: dict[str, Any]
    lines: list[str]


def inspect(path: Path, units: str | None = None, layout: TableLayout | None = None) -> Contents:
    """`units` is for a recording that names none, and `layout` for a table that does not explain itself."""
    with naming(path):
        kind = _kind(path) if layout in (None, TableLayout()) else "recording"
    if kind == "recording":
        return _recording(path, units, layout)
    return {"scan": _scan, "landmarks": _landmarks, "skill": _skill, "settings": _settings, "run": _run}[kind](path)


def _kind(path: Path) -> str:
    suffix = path.suffix.lower()
    if (path / "report.json").is_file():
        return "run"
    if is_bag(path):
        return "scan" if is_camera_bag(path) else "recording"
    if suffix in SUFFIXES and suffix not in _TABLES:
        return "scan"
    start = read_bytes(path, LARGE_FILE, first=_BYTES_JUDGED)
    if suffix in _KINDS or is_c3d(start):
        return _KINDS.get(suffix, "recording")
    if suffix == ".json":
        return "skill" if re.search(rb'"kind"\s*:\s*"skill"', narrowed(start)) else "landmarks"
    if suffix not in _TABLES:
        raise InputError(
            "is no kind of file that twin reads. Give a scan (OBJ, PLY, STL, GLB, glTF, PCD, XYZ, PNG, ZIP, BAG), "
            "a recording (CSV, TSV, TXT, C3D, TRC, a ROS bag), landmarks (JSON, CSV, PP, FCSV), a skill, a scenario, "
            "a cell file or a run folder."
        )
    return _kind_of_table(decode(start))


def _kind_of_table(text: str) -> str:
    if parser_of(text):
        return "recording"
    rows = [row.cells[: row.width] for row in itertools.islice(rows_of(text), 100)]
    if any(len(row) > 2 and heading(cell)[0] in (*TIME_HEADINGS, "frame", "field #") for row in rows for cell in row):
        return "recording"
    if any(is_landmark(cell) for row in rows for cell in row if not is_number(cell)):
        return "landmarks"
    last = rows[-2:][0] if rows else []  # the very last may be cut short
    if sum(map(is_number, last)) >= 3 and not is_number(last[0]):
        return "landmarks"
    is_headed = any(position_columns(Row(0, row))[0] for row in rows)
    if not is_headed and (len(last) in (4, 5) or not any(map(is_number, last))):
        return "recording"
    has_other_headings = not is_headed and any(len(row) > 2 and not any(map(is_number, row)) for row in rows)
    if _traces_a_path(text, anywhere=has_other_headings):
        raise InputError(
            f"moves smoothly from row to row, so it is a motion and no point cloud. {HOW_TO_NAME} "
            "If it is a cloud after all, give it the ending .xyz."
        )
    return "scan"


def _traces_a_path(text: str, anywhere: bool) -> bool:
    """In the columns that would be a cloud's x, y and z, or `anywhere` in three side by side."""
    whole_lines = text.rpartition("\n")[0]
    try:
        points, extra, _ = table_of_points(itertools.islice(rows_of(whole_lines), _ROWS_JUDGED))
    except InputError:  # the scan's reader will say what is wrong with it
        return False
    table = np.hstack([points, extra]) if anywhere else points
    return any(moves_smoothly(table[:, start : start + 3]) for start in range(table.shape[1] - 2))


def _scan(path: Path) -> Contents:
    try:
        scan, notes = read_scan_file(path)
    except InputError as error:
        if path.suffix.lower() not in _TABLES:
            raise
        raise InputError(f"{error} Or is it a motion? {HOW_TO_NAME}") from error
    size, coloured = np.ptp(scan.vertices, axis=0), scan.colours is not None
    counts = f"A point cloud of {len(scan.vertices):,} valid points"
    facts: dict[str, Any] = {"kind": "cloud", "points": len(scan.vertices)}
    if len(scan.faces):
        counts = f"A mesh of {len(scan.faces):,} triangles and {len(scan.vertices):,} vertices"
        facts = {"kind": "mesh", "triangles": len(scan.faces), "vertices": len(scan.vertices)}
    lines = [counts + (", with colours." if coloured else "."), f"It spans {_triple(size, ' × ')} in its own unit."]
    return Contents(facts | {"size": size.tolist(), "colours": coloured, "notes": notes}, [*lines, *notes])


def _recording(path: Path, units: str | None, layout: TableLayout | None) -> Contents:
    recording = read_recording(path, units, layout)
    tracks = {name: _track(track) for name, track in recording.tracks.items()}
    frames, duration = len(recording.times), float(np.ptp(recording.times))
    kind = "A synthetic recording" if recording.synthetic else "A recording"
    lines = [f"{kind} of {frames:,} frames at {recording.rate:.6g} Hz, {duration:.2f} s long. Its tracks:"]
    width = min(max(map(len, tracks)), 40)
    for name, track in tracks.items():
        first = "never seen" if track["first"] is None else f"first at {_triple(track['first'])} m"
        lines.append(
            f"  {name!r:<{width + 4}}{'body' if track['body'] else 'point':<6}{track['missing']:6d} missing  {first}"
        )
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
    lines += [f"Missing: {', '.join(missing)}."] if missing else []
    lines += [f"Not used: {', '.join(map(repr, others[:20]))}."] if others else []
    lines += [f"Keep-out: {zone.name!r}." for zone in picks.keep_outs]
    lines += [area_in_words(name, area) for name, area in picks.areas.items()]
    lines += [] if picks.confirmed else ["They are a proposal, which nobody has confirmed."]
    facts = {"kind": "landmarks", "points": len(picks.points), "landmarks": ours, "missing": missing}
    more = {"metres_per_unit": picks.metres_per_unit, "confirmed": picks.confirmed, "keep_outs": len(picks.keep_outs)}
    areas = [area_as_json(name, area, picks.metres_per_unit or 1.0) for name, area in picks.areas.items()]
    return Contents(facts | more | {"areas": areas}, lines)


def _skill(path: Path) -> Contents:
    from twin.files.skill_file import read_skill

    skill = read_skill(path)
    facts = {"kind": "skill", "period": skill.period, "kernel": skill.kernel, "region": skill.region}
    lines = [
        "A skill, learnt from a synthetic recording." if skill.synthetic else "A skill.",
        skill.describe("mm", 1000, "s"),
    ]
    return Contents(facts | {"synthetic": skill.synthetic}, [*lines, *skill.warnings])


def _settings(path: Path) -> Contents:
    from twin.files.cell_file import is_cell_file, read_cell
    from twin.files.scenario_file import read_scenario

    if is_cell_file(path):
        cell = read_cell(path)
        arm, host, board = cell.arm.model, cell.robot.host, cell.relay.board
        line = f"A cell file: a {arm} at {host}, and a {board} relay board. `twin check` tries its devices."
        return Contents({"kind": "cell", "arm": arm, "host": host, "board": board}, [line])
    scenario = read_scenario(path)
    regions, face = scenario.treatment.regions, scenario.face.scan or f"generated head {scenario.face.seed}"
    lines = [f"A scenario that treats {', '.join(regions)} on {face}.", *filter(None, [scenario.description])]
    return Contents({"kind": "scenario", "regions": regions, "description": scenario.description}, lines)


def _run(path: Path) -> Contents:
    from twin.files.run_folder import read_run

    run = read_run(path)
    regions, verdict, reasons = list(run.job.face.regions), run.report["verdict"], run.report["reasons"]
    lines = [
        f"An unaltered run on {', '.join(regions)}, with the verdict {verdict}.",
        *(f"  - {each}" for each in reasons),
    ]
    lines += [] if run.job.confirmed else ["Its landmarks are a proposal, which nobody has confirmed."]
    own = {name: area for name, area in run.job.scenario.region.items() if is_own_name(name)}
    lines += [area_in_words(name, area) for name, area in own.items()]
    areas = [area_as_json(name, area, 1.0) for name, area in own.items()]
    return Contents({"kind": "run", "verdict": verdict, "reasons": reasons, "regions": regions, "areas": areas}, lines)


def _triple(values: Any, between: str = ", ") -> str:
    return between.join(f"{value:.5g}" for value in values)
