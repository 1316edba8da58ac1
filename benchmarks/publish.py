"""Measure the manual's tables again, and write them into it. All of them take some hours of two cores.

A page asks for a table by its number among those that a command prints:

    <!-- table 2 of: python -m benchmarks.tracking -->
    <!-- end -->

What is done is kept in `runs/figures-COMMIT`, so it goes on from there if it is stopped.
"""

import argparse
import hashlib
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
_WANTED = re.compile(r"(<!-- table (\d+) of: ([^\n]*?) -->\n).*?(<!-- end -->)", re.S)
_TABLE = re.compile(r"(?:^ *\|.*\n)+", re.M)


def tables_in(printed: str) -> list[str]:
    """The Markdown tables, without the spaces that align them in a terminal."""
    tidy = (re.sub(r"-{4,}", "---", re.sub(r"  +", " ", table)) for table in _TABLE.findall(printed + "\n"))
    return ["".join(line.strip() + "\n" for line in table.splitlines()) for table in tidy]


def printed_by(command: str, folder: Path) -> str:
    """An exit status of 1 is a benchmark's word that a bound was missed, and its figures are published all the same."""
    kept = folder / f"{hashlib.sha256(command.encode()).hexdigest()[:12]}.txt"
    if not kept.exists():
        program, *words = shlex.split(command)
        arguments = [sys.executable, *(["-m", program] if program == "twin" else []), *words]
        environment = os.environ | {"PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"}
        print(command, flush=True)
        done = subprocess.run(arguments, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True, check=False)
        print(done.stdout)
        if done.returncode > 1 or not tables_in(done.stdout):
            sys.exit(f"{command} failed.")
        kept.write_text(done.stdout, encoding="utf-8")
    return kept.read_text(encoding="utf-8")


def filled(page: str, folder: Path, only: list[str]) -> str:
    def table(wanted: re.Match[str]) -> str:
        opening, number, command, closing = wanted.groups()
        if only and not any(word in command for word in only):
            return wanted[0]
        return f"{opening}{tables_in(printed_by(command, folder))[int(number) - 1]}\nFrom `{command}`.\n{closing}"

    return _WANTED.sub(table, page)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("only", nargs="*", help="words, of which a command must have one; by default all are run")
    only = parser.parse_args().only
    commit = subprocess.check_output(["git", "rev-parse", "--short", "HEAD"], cwd=ROOT, text=True).strip()
    (folder := ROOT / "runs" / f"figures-{commit}").mkdir(parents=True, exist_ok=True)
    for page in sorted((ROOT / "docs").glob("*.md")):
        page.write_text(filled(page.read_text(encoding="utf-8"), folder, only), encoding="utf-8")


if __name__ == "__main__":
    main()
