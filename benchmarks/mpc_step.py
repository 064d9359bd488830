"""The cost of a whole MPC control step on one core, and of the same step through cvxpy.

python benchmarks/mpc_step.py [SECONDS]

Times are the CPU time of the thread (`time.thread_time`), so that other work on the machine does not count.
The run is turbulent and crosses rated wind on the 5 MW turbine. A step is posing, solving, inverting for
pitch and correcting. Through cvxpy it runs from the compiled statement, with PIQP on both sides.
"""

import sys

import numpy as np

import openfast_ctrl as oc

CASES = (
    ("empc", {}),
    ("cempc", {}),
    ("cempc-ipc", {"variant": "objective"}),
    ("cempc-ipc", {"variant": "soft"}),
)


def run(name, settings, duration):
    settings = settings | {"wind.generator": "builtin"}
    return oc.run("nrel5mw", name, 13, duration, plant="aeroelastic", turbulence="A", settings=settings)


def main(duration=60.0):
    print(
        "controller | median ms | p99 ms | p99 share | through cvxpy / direct | failures | largest pitch gap (deg)"
    )
    for name, settings in CASES:
        runs = [run(name, settings | own, duration) for own in ({}, {"solver": "PIQP"})]
        direct, stated = (result.summary["solver"] for result in runs)
        gap = np.abs(runs[0].series["BldPitch1"] - runs[1].series["BldPitch1"]).max()
        print(
            f"{' '.join([name, *settings.values()])} | {direct['median_ms']:.1f} | {direct['p99_ms']:.1f} | "
            f"{100 * direct['p99_ms'] / direct['sample_ms']:.1f} % | {stated['median_ms'] / direct['median_ms']:.1f} | "
            f"{direct['failures']}, {stated['failures']} | {gap:.0e}"
        )


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
