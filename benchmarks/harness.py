"""What the benchmarks have in common: their options, heads, progress files and tables."""

import argparse
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from benchmarks.shared import SHARED
from twin.assessment.job import Job
from twin.planning.plan import Plan
from twin.policies.controllers import plan_for
from twin.robot.placement import lying
from twin.settings.scenario import Scenario
from twin.store.progress import ProgressFile, Row
from twin.workflows.batch import Work, run_batch
from twin.workflows.prepare import prepare

FIRST_HEAD = 40_000  # nothing was tuned on these heads or seeds. Move it on if that changes


class Options(argparse.ArgumentParser):
    """A benchmark's command line. `shared` says what `../shared` adds, and `out` names its progress file."""

    def __init__(self, about: str | None, heads: int = 0, shared: str = "", out: str = "") -> None:
        super().__init__(description=about, formatter_class=argparse.RawDescriptionHelpFormatter)
        self.set_defaults(shared=False)
        self.add_argument("--first-head", type=int, default=FIRST_HEAD)
        if heads:
            self.add_argument("--heads", type=int, default=heads, help="how many (default: %(default)s)")
        if shared:
            self.add_argument("--shared", action="store_true", help=f"{shared}, from ../shared, which is not published")
        if out:
            self.add_argument("--jobs", type=int, default=1)
            self.add_argument("--out", type=Path, default=Path(f"runs/{out}.jsonl"), help="it resumes from this")

    def given(self) -> argparse.Namespace:
        given = self.parse_args()
        if given.shared and not SHARED.is_dir():
            self.error(f"--shared needs the scans and tools in {SHARED}.")
        return given


def heads_of(given: argparse.Namespace) -> range:
    return range(given.first_head, given.first_head + given.heads)


def rows_of(work: Work, cases: Iterable[Any], given: argparse.Namespace, **how: Any) -> list[Row]:
    """A row for each case, of which those in the progress file are not run again."""
    given.out.parent.mkdir(parents=True, exist_ok=True)
    store = ProgressFile(given.out, {"job": "benchmark", "shared": given.shared})
    return run_batch(work, {str(case): case for case in cases}, store, given.jobs, **how)


def planned(scenario: Scenario) -> tuple[Job, Plan]:
    job = prepare(scenario)
    return job, plan_for(job, lying(job.scenario, job.face.scan_from_head))


def span(rows: Iterable[Mapping[str, Any]], key: str, scale: float = 1, digits: int = 1) -> str:
    """The least and the most, of the rows that have a value."""
    values = [scale * row[key] for row in rows if row.get(key) is not None]
    return "–".join(dict.fromkeys(f"{end(values):.{digits}f}" for end in (min, max) if values))


def tally(answers: Iterable[object]) -> str:
    """How many are true, out of how many."""
    truths = [bool(answer) for answer in answers]
    return f"{sum(truths)}/{len(truths)}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, and only once it is whole, so that a benchmark which breaks down publishes no part of it."""
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows]]
    print(*lines, "", sep="\n", flush=True)
