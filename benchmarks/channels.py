"""Every channel of the aeroelastic plant against OpenFAST's, under the same demands in turbulent, yawed wind.

python benchmarks/channels.py TURBINE [--wind 16] [--duration 60] [--keep FOLDER] [--deck-set Module.Key=VALUE]...

For each family it prints the worst blade or gauge: the RMS difference over OpenFAST's standard deviation,
and the errors of the mean (over the RMS value) and of the DEL, in per cent.
"""

import argparse
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np

import openfast_ctrl as oc
from openfast_ctrl.decks.turbines import load_turbine
from openfast_ctrl.timeseries.channels import CHANNELS
from openfast_ctrl.turbine.structure import gauge_nodes

SKIP = 10


class Cyclic(oc.Controller):
    """Holds the rated torque, and the speed by a slow pitch loop with a cycle on top."""

    sample_time = 0.0

    def start(self, turbine):
        self.torque, self.rated = turbine.rated_generator_torque, turbine.operation.rated_rotor_speed
        self.error = self.integral = 0.0

    def step(self, m):
        self.error += m.dt * (m.rotor_speed / self.rated - 1 - self.error)
        self.integral += m.dt * self.error
        cycle = 0.01 * np.cos(m.azimuth + 2 * np.pi / 3 * np.arange(3))
        return oc.Demand(m.start_pitch + 0.3 * self.error + 0.1 * self.integral + cycle, self.torque)


def errors(ours, theirs, duration):
    size = np.sqrt(np.mean(theirs**2))
    if theirs.std() <= 1e-5 * size or size < 1e-12:
        return (0.0, 0.0, 0.0) if np.allclose(ours, theirs, rtol=1e-3, atol=1e-9) else (np.inf,) * 3
    loads = [oc.damage_equivalent_load(values, 4, duration) for values in (ours, theirs)]
    gap = ours - theirs
    return 100 * gap.std() / theirs.std(), 100 * gap.mean() / size, 100 * (loads[0] / loads[1] - 1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("turbine")
    parser.add_argument("--wind", type=float, default=16)
    parser.add_argument("--duration", type=float, default=60)
    parser.add_argument("--deck-set", action="append", default=[])
    parser.add_argument(
        "--keep", type=Path, help="a folder for OpenFAST's run, which is used again if it is there"
    )
    options = parser.parse_args()
    warnings.simplefilter("ignore", oc.OpenfastCtrlWarning)
    deck_set = dict(pair.split("=") for pair in options.deck_set)
    turbine = load_turbine(options.turbine, deck_set)[0]
    counts = {True: len(gauge_nodes(turbine.blade)), False: len(gauge_nodes(turbine.tower))}
    wanted = [row for row in CHANNELS.values() if row.gauge <= counts[bool(row.blade)]]
    wanted = [row for row in wanted if not (row.gauge and row.blade == 3)]  # ElastoDyn takes about 1000
    wanted = [row for row in wanted if len(row.name) <= 10]  # and OpenFAST cuts longer names

    def run(plant, out=None):
        return oc.run(
            options.turbine,
            Cyclic,
            options.wind,
            options.duration,
            plant=plant,
            turbulence="B",
            yaw_error=8,
            channels=[f"{row.module}.{row.name}" for row in wanted],
            settings={"wind.generator": "builtin", "wind.grid": 11},
            deck_set=deck_set,
            out=out,
        ).series

    kept = options.keep and options.keep / "result.outb"
    theirs = oc.read_timeseries(kept) if kept and kept.exists() else run("openfast", options.keep)
    ours, theirs = run("aeroelastic").after(SKIP), theirs.after(SKIP)
    families = defaultdict(list)
    for row in wanted:
        families[row.family].append(errors(ours[row.name], theirs[row.name], ours.duration))
    print("family RMS mean DEL")
    for family, rows in families.items():
        print(family, *(f"{max(column, key=abs):+.1f}" for column in zip(*rows, strict=True)))
