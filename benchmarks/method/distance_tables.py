"""Table II, and the accuracy and speed of spherelet distances."""

import time
from functools import partial
from itertools import cycle

import numpy as np

from benchmarks.harness import print_table
from benchmarks.method import geodesics
from benchmarks.method.patches import region_patch
from twin.settings.regions import PAPER_REGIONS

SHORTEST = 0.010
SOURCES = 20
HEAT = [partial(geodesics.heat, time_step=step) for step in (1, 0.03, 0.1, 0.3, 3)]
# Each method's settings to choose among, its published lengths on the forehead, cheek and chin, and its seconds.
TABLE_II = {
    "IsoMap": ([partial(geodesics.isomap, neighbours=k) for k in (8, 15, 30, 60)], "3.386/2.108/2.562", "0.37–0.82"),
    "MDS": ([partial(geodesics.mds, neighbours=k) for k in (8, 15, 30, 60)], "3.3746/2.0489/2.4433", "0.07–0.10"),
    "heat": ([*HEAT, *map(geodesics.on_split_mesh, HEAT)], "3.448/2.1831/2.564", "0.60–0.70"),
    "Eikonal": ([geodesics.eikonal, geodesics.on_split_mesh(geodesics.eikonal)], "3.3748/2.0583/2.4433", "0.46–0.60"),
    "1 sphere": (
        [partial(geodesics.printed_spherelets, spheres=1)],
        "3.2992/1.9616/2.4876",
        "0.017–0.018",
    ),
    "2 spheres": (
        [partial(geodesics.printed_spherelets, spheres=2)],
        "3.3128/2.0070/2.5196",
        "0.023–0.026",
    ),
    "3 spheres": (
        [partial(geodesics.printed_spherelets, spheres=3)],
        "3.3308/2.0223/2.5370",
        "0.023–0.027",
    ),
    "chord": ([geodesics.chord], "", ""),
    "**ours**": ([geodesics.spherelets], "", ""),
}


class Survey:
    """Exact distances from some of a region's vertices to the rest, to score a method against."""

    def __init__(self, patch):
        self.patch = patch
        self.sources = np.random.default_rng(0).choice(patch.inside, SOURCES, replace=False)
        self.exact = self._distances(geodesics.exact(patch.vertices, patch.faces))

    def errors(self, method):
        """The relative errors of the pairs that are over 10 mm apart."""
        # Spherelets are fitted to the region alone, as in the product. The others walk the mesh around it too.
        fitted = getattr(method, "func", method) in (geodesics.spherelets, geodesics.printed_spherelets)
        found = self._distances(method(self.patch.vertices, self.patch.own_faces if fitted else self.patch.faces))
        far = self.exact > SHORTEST
        return np.abs(found[far] / self.exact[far] - 1)

    def _distances(self, distances_from):
        return np.array([distances_from(source)[self.patch.inside] for source in self.sources])


def seconds(work, repeats=7):
    """The least CPU time of some runs, which is the one least disturbed."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def table_ii(scan):
    surveys = [Survey(region_patch(scan, name)) for name in ("forehead", "cheek_left", "chin")]
    forehead, rows = surveys[0].patch, []
    for name, (choices, lengths, published_time) in TABLE_II.items():
        errors = [min(survey.errors(method).mean() for method in choices) for survey in surveys]
        took = seconds(lambda method=choices[0]: method(forehead.vertices, forehead.faces)(0), 3)
        rows.append([name, lengths, published_time, _percentages(errors), f"{1e3 * took:.1f}"])
    print_table([f"head {scan}", "published lengths", "published s", "error, %", "ms"], rows)


def accuracy(scans):
    methods, rows, pooled = (geodesics.spherelets, geodesics.printed_spherelets, geodesics.chord), [], []
    for scan in scans:
        errors = [[Survey(region_patch(scan, name)).errors(method) for method in methods] for name in PAPER_REGIONS]
        rows.append([scan, *map(_percentages, errors)])
        pooled += errors
    print_table(["error, %: ours/three spheres/chord", *PAPER_REGIONS], rows)
    overall = _percentages(np.concatenate(errors) for errors in zip(*pooled, strict=True))
    print(f"Over all pairs: {overall}. Our aims are 1.2 % in each region, and 0.5 % over all.\n")


def _percentages(errors):
    return "/".join(f"{100 * each.mean():.2f}" for each in errors)


def speed(scans):
    """From one point to every vertex of a region, whose triangles are split until it has 2,000 vertices."""
    rows = []
    for scan, name in zip(scans, cycle(("forehead", "cheek_left", "chin"))):
        patch = region_patch(scan, name, least_vertices=2000, margin=0)
        methods = (geodesics.exact, geodesics.heat, geodesics.spherelets)
        (exact, _), (_, heat), (ours, with_fit) = (_query_and_total(method, patch) for method in methods)
        ratios = (f"{ratio:.1f}" for ratio in (exact / ours, heat / ours, heat / with_fit))
        rows.append([f"{scan} {name}", len(patch.vertices), f"{1e3 * ours:.2f}", *ratios])
    print_table(
        ["region", "vertices", "ours, ms", "exact ÷ ours", "heat with set-up ÷ ours", "÷ ours with its fit"], rows
    )
    print("Our aims are to be 20 times as fast as the exact method, and faster than the heat method.\n")


def _query_and_total(method, patch):
    ready, source = method(patch.vertices, patch.faces), patch.inside[len(patch.inside) // 2]
    return seconds(lambda: ready(source)), seconds(lambda: method(patch.vertices, patch.faces)(source))
