"""Regenerate the tables and figures of docs/method-results.md."""

import argparse
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.method import digit_table, distance_tables, figures, hand_tables, kernel_tables
from benchmarks.method.markdown import fill
from benchmarks.method.patches import SHARED

DOCS = Path(__file__).parents[2] / "docs"
PARTS = {
    "table-1": kernel_tables.table_i,
    "generalisation": kernel_tables.generalisation,
    "constructions": kernel_tables.constructions,
    "continuation": partial(figures.continuation, DOCS / "images" / "continuation.png"),
    "table-3": digit_table.table_iii,
    "scaling": hand_tables.scaling,
}
PARTS_ON_SHARED_DATA = {
    "table-2": distance_tables.table_ii,
    "accuracy": distance_tables.accuracy,
    "speed": distance_tables.speed,
    "table-4": hand_tables.table_iv,
    "recordings": hand_tables.recordings,
    "adaptation": partial(figures.adaptation, DOCS / "images" / "adaptation.png"),
}


def main():
    parts = PARTS | PARTS_ON_SHARED_DATA
    parser = argparse.ArgumentParser(prog="python -m benchmarks.method", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts, metavar="PART", help=", ".join(parts))
    page = DOCS / "method-results.md"
    for name in parser.parse_args().only:
        if name in PARTS_ON_SHARED_DATA and not SHARED.is_dir():
            print(f"{name}: skipped, since it needs the scans and recordings in ../shared\n")
            continue
        with threadpool_limits(1):
            text = parts[name]()
        print(f"{name}\n\n{text}\n", flush=True)
        page.write_text(fill(page.read_text(encoding="utf-8"), name, text), encoding="utf-8")


if __name__ == "__main__":
    main()
