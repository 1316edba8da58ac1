"""Table II, and the accuracy and speed of spherelet distances on every shared face."""

import time
from functools import partial

import numpy as np

from benchmarks.method import geodesics
from benchmarks.method.markdown import table
from benchmarks.method.patches import SCANS, region_patch
from twin.settings.regions import PAPER_REGIONS

SHORTEST = 0.010
SOURCES = 20
HEAT = [partial(geodesics.heat, time_step=step) for step in (1, 0.03, 0.1, 0.3, 3)]
# Each method's settings to choose among, its published lengths on the forehead, cheek and chin, and its seconds.
TABLE_II = {
    "IsoMap": ([partial(geodesics.isomap, neighbours=k) for k in (8, 15, 30, 60)], "3.386, 2.108, 2.562", "0.37–0.82"),
    "MDS": ([partial(geodesics.mds, neighbours=k) for k in (8, 15, 30, 60)], "3.3746, 2.0489, 2.4433", "0.07–0.10"),
    "heat": ([*HEAT, *map(geodesics.on_split_mesh, HEAT)], "3.448, 2.1831, 2.564", "0.60–0.70"),
    "Eikonal": ([geodesics.eikonal, geodesics.on_split_mesh(geodesics.eikonal)], "3.3748, 2.0583, 2.4433", "0.46–0.60"),
    "1 sphere, as printed": (
        [partial(geodesics.printed_spherelets, spheres=1)],
        "3.2992, 1.9616, 2.4876",
        "0.017–0.018",
    ),
    "2 spheres, as printed": (
        [partial(geodesics.printed_spherelets, spheres=2)],
        "3.3128, 2.0070, 2.5196",
        "0.023–0.026",
    ),
    "3 spheres, as printed": (
        [partial(geodesics.printed_spherelets, spheres=3)],
        "3.3308, 2.0223, 2.5370",
        "0.023–0.027",
    ),
    "straight chord": ([geodesics.chord], "", ""),
    "**our default**": ([geodesics.spherelets], "", ""),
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
    """The shortest of some runs, which is the one least disturbed."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def table_ii():
    surveys = [Survey(region_patch("nefertiti", name)) for name in ("forehead", "cheek_left", "chin")]
    forehead, rows = surveys[0].patch, []
    for name, (choices, lengths, published_time) in TABLE_II.items():
        errors = [min(survey.errors(method).mean() for method in choices) for survey in surveys]
        took = seconds(lambda method=choices[0]: method(forehead.vertices, forehead.faces)(0), 3)
        rows.append([name, lengths, published_time, *(f"{100 * error:.2f}" for error in errors), f"{1e3 * took:.1f}"])
    return table(["method", "published lengths", "published s", "forehead %", "cheek %", "chin %", "ms"], rows)


def accuracy():
    methods, rows, pooled = (geodesics.spherelets, geodesics.printed_spherelets, geodesics.chord), [], []
    for scan in SCANS:
        errors = [[Survey(region_patch(scan, name)).errors(method) for method in methods] for name in PAPER_REGIONS]
        rows.append([f"`{scan}`", *map(_percentages, errors)])
        pooled += errors
    overall = _percentages(np.concatenate(errors) for errors in zip(*pooled, strict=True))
    return table(["scan", *PAPER_REGIONS], rows) + f"\n\nOver all pairs: {overall}."


def _percentages(errors):
    ours, *others = (f"{100 * each.mean():.2f}" for each in errors)
    return " / ".join([f"**{ours}**", *others])


def speed():
    rows = []
    for scan, name in (("nefertiti", "forehead"), ("perry_smith", "cheek_left"), ("ict", "chin")):
        patch = region_patch(scan, name, least_vertices=2000, margin=0)
        methods = (geodesics.exact, geodesics.heat, geodesics.spherelets)
        (exact, _), (_, heat), (ours, with_fit) = (_query_and_total(method, patch) for method in methods)
        ratios = (f"{ratio:.1f} ×" for ratio in (exact / ours, heat / ours, heat / with_fit))
        rows.append([f"`{scan}` {name}", len(patch.vertices), f"{1e3 * ours:.2f}", *ratios])
    return table(
        ["region", "vertices", "ours, ms", "exact", "heat with set-up", "the same, against ours with its fit"], rows
    )


def _query_and_total(method, patch):
    ready, source = method(patch.vertices, patch.faces), patch.inside[len(patch.inside) // 2]
    return seconds(lambda: ready(source)), seconds(lambda: method(patch.vertices, patch.faces)(source))
