"""Rehearse one region with spots of several sizes at one fluence, and plot it: `python -m examples.spot_sweep`."""

import argparse
import math

from matplotlib.figure import Figure

import twin

FLUENCE = 1270  # J/m²: the default 100 mJ in a 10 mm spot


def rehearse_with(diameter: float, region: str) -> twin.RunResult:
    """`diameter` is in metres."""
    energy = FLUENCE * math.pi * diameter**2 / 4
    scenario = twin.Scenario(laser={"spot_diameter": diameter, "pulse_energy": energy})
    return twin.rehearse(scenario, regions=[region], seed=0)


def plot(runs: dict[float, twin.RunResult], region: str) -> Figure:
    """`runs` are by the spot's diameter in mm."""
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    shares, times = figure.subplots(1, 2, sharex=True)
    shares.plot(list(runs), [100 * run.regions[region].coverage for run in runs.values()], "o-", label="covered")
    shares.plot(list(runs), [100 * run.regions[region].overlap for run in runs.values()], "s-", label="hit twice")
    shares.set(xlabel="spot diameter, mm", ylabel=f"% of the {region}", ylim=(0, 105))
    shares.legend(loc="center right")
    times.plot(list(runs), [run.treatment_time for run in runs.values()], "o-")
    times.set(xlabel="spot diameter, mm", ylabel="treatment time, s", ylim=0)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--diameters", type=float, nargs="+", default=[6, 8, 10, 12, 14], help="in mm")
    parser.add_argument("--region", default="forehead")
    parser.add_argument("--out", default="spot_sweep.png")
    options = parser.parse_args()

    runs = {}
    for millimetres in options.diameters:
        runs[millimetres] = rehearse_with(millimetres / 1000, options.region)
        print(f"{millimetres:g} mm: {runs[millimetres]}")
    plot(runs, options.region).savefig(options.out)


if __name__ == "__main__":
    main()
