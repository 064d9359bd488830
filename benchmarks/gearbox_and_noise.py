"""What `low-noise` and `vrg` do in class B turbulence.

python benchmarks/gearbox_and_noise.py [CASE...] [--plant aeroelastic] [--duration 630] [--seeds 3]
"""

import argparse

import numpy as np

import openfast_ctrl as oc
from openfast_ctrl.support.tables import as_text

SKIP = 30
BASELINE, QUIET = ("baseline", {}), ("low-noise", {})
LIMITED = ("low-noise", {"weight": 1, "limit_dba": 52})
GEARS = [("vrg", {"weight": 1}), ("vrg", {"weight": 0})]
# Turbine, wind and controllers.
CASES = {
    "quiet-100kw": ("ut100kw", 8, [BASELINE, QUIET]),
    "quiet-1.5mw": ("windpact1p5mw", 8, [BASELINE, QUIET]),
    "quiet-5mw": ("nrel5mw", 8, [BASELINE, QUIET, ("low-noise", {"min_rotor_speed_rpm": 8})]),
    "limit-100kw": ("ut100kw", 14, [BASELINE, LIMITED]),
    "limit-5mw": ("nrel5mw", 14, [BASELINE, LIMITED]),
    "gears-9": ("ut100kw", 9, GEARS),
    "gears-13": ("ut100kw", 13, GEARS),
    "gears-18": ("ut100kw", 18, GEARS[:1]),
}


def scores(result):
    window, metrics = result.series.after(SKIP), result.metrics
    values = {"kW": window["GenPwr"].mean(), "peak kW": window["GenPwr"].max(), "TFAM": metrics["tfam"]}
    if gearbox := result.summary.get("gearbox"):
        values |= {"force kN": window["ToothForce"].mean(), "shifts": gearbox["shifts"]}
        return values | {"damage": gearbox["worst_damage"], "most pitch": window["BldPitch1"].max()}
    state = (window[name][::10] for name in ("RtVAvgxh", "RotSpeed", "BldPitch1"))
    noise = oc.rotor_noise(result.summary["turbine"], *state)
    return values | {"LAeq": noise.equivalent_level, "loudest": noise.level.max()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=", ".join(CASES))
    parser.add_argument("--plant", default="aeroelastic")
    parser.add_argument("--duration", type=float, default=630)
    parser.add_argument("--seeds", type=int, default=3)
    options, rows = parser.parse_args(), []
    common = {"plant": options.plant, "turbulence": "B", "skip": SKIP}
    for case in options.cases or CASES:
        turbine, wind, controllers = CASES[case]
        for name, settings in controllers:
            given = settings | {"wind.generator": "builtin", "wind.grid": 11}
            runs = [
                scores(oc.run(turbine, name, wind, options.duration, seed=seed, settings=given, **common))
                for seed in range(1, options.seeds + 1)
            ]
            means = {key: float(np.mean([run[key] for run in runs])) for key in runs[0]}
            rows.append({"case": case, "controller": name, "settings": settings} | means)
    print(as_text(rows, "%.4g"))


if __name__ == "__main__":
    main()
