"""A new policy, rehearsed beside ours on the same heads in the same worlds: `python -m examples.compare_policies`."""

import argparse

import numpy as np

import twin

STRIDE = 0.01  # m by which an action of 1 moves the aim
CELL = 0.003  # m between the cells of the observation's maps
MIDDLE = 7  # the cell under the aim, of 15 each way
PITCH = 0.008  # m between spots: a little under the 8.7 mm at which 10 mm discs just cover a plane


class Honeycomb:
    """Fires once on each point of a honeycomb that it has seen to be treatable, going always to the nearest."""

    def __init__(self) -> None:
        rows, columns = np.mgrid[-12:13, -12:13].reshape(2, -1)
        self.points = PITCH * np.column_stack([columns + rows % 2 / 2, rows * np.sqrt(3) / 2])
        self.treatable = np.zeros(len(self.points), bool)
        self.done = np.zeros(len(self.points), bool)

    def __call__(self, observation: dict[str, np.ndarray]) -> list[float] | None:
        """The action [u, v, fire], or None when it has finished."""
        is_treating = observation["status"][0]
        if not is_treating:
            return [0, 0, -1]
        offsets = self.points - observation["pose"][:2]
        self.look(observation, offsets)
        waiting = np.flatnonzero(self.treatable & ~self.done)
        if len(waiting) == 0:
            return None
        strides = np.linalg.norm(offsets, axis=1) / STRIDE
        nearest = waiting[strides[waiting].argmin()]
        arrives = strides[nearest] <= 1
        self.done[nearest] = arrives
        move = offsets[nearest] / STRIDE / max(strides[nearest], 1)
        return [*move, 1 if arrives else -1]

    def look(self, observation: dict[str, np.ndarray], offsets: np.ndarray) -> None:
        """Note which of the points on the local maps are in the region, and clear of the keep-outs."""
        allowed = (observation["region"] > observation["keep_out"]).reshape(15, 15)
        cells = np.rint(offsets / CELL).astype(int)
        in_view = (np.abs(cells) <= MIDDLE).all(axis=1)
        u, v = (cells[in_view] + MIDDLE).T
        self.treatable[in_view] = allowed[v, u]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--heads", type=int, default=3, help="how many generated heads")
    parser.add_argument("--region", default="forehead")
    options = parser.parse_args()

    print("head  policy     verdict  covered  hit twice    time  in keep-outs")
    for head in range(options.heads):
        scenario = twin.Scenario(face={"seed": head}, treatment={"regions": [options.region]})
        for name, policy in {"ours": "ours", "honeycomb": Honeycomb}.items():
            run = twin.rehearse(scenario, policy=policy, seed=head)
            region = run.regions[options.region]
            print(
                f"{head:4d}  {name:<9}  {run.verdict:<7}  {region.coverage:7.1%}  {region.overlap:9.1%}"
                f"  {run.treatment_time:4.1f} s  {run.report['keep_out_shots']:12d}"
            )


if __name__ == "__main__":
    main()
