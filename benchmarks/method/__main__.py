"""The paper's four tables, and the method's own aims. `generalisation` and `adaptation` redraw their pictures."""

from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.harness import Options, heads_of
from benchmarks.method import digit_table, distance_tables, figures, hand_tables, kernel_tables
from benchmarks.shared import PLAIN_SCANS

IMAGES = Path(__file__).parents[2] / "docs/images"


def main():
    options = Options(__doc__, heads=3, shared="real scans and recordings in place of synthetic ones")
    options.add_argument("parts", nargs="*", help="by default, all")
    options.add_argument("--seeds", type=int, default=20, help="of the noise")
    given = options.given()
    faces = PLAIN_SCANS if given.shared else heads_of(given)
    seeds = range(given.first_head, given.first_head + given.seeds)
    parts = {
        "kernels": [partial(kernel_tables.table_i, seeds)],
        "generalisation": [
            partial(kernel_tables.generalisation, seeds),
            partial(figures.continuation, IMAGES / "continuation.png", seeds[0]),
        ],
        "mappings": [partial(kernel_tables.mappings, seeds)],
        "distances": [partial(distance_tables.table_ii, faces[0])],
        "accuracy": [partial(distance_tables.accuracy, faces)],
        "speed": [partial(distance_tables.speed, faces)],
        "digits": [partial(digit_table.table_iii, seeds)],
        "takes": [partial(hand_tables.table_iv, given.shared), *[hand_tables.recordings] * given.shared],
        "scaling": [hand_tables.scaling],
        "adaptation": [partial(figures.adaptation, IMAGES / "adaptation.png", given.first_head)],
    }
    if not set(given.parts) <= set(parts):
        options.error(f"the parts are {', '.join(parts)}.")
    with threadpool_limits(1):
        for name in given.parts or parts:
            for step in parts[name]:
                step()


if __name__ == "__main__":
    main()
