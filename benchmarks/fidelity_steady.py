"""Operating points and rotor tables against what a plant settles to, in per cent.

python benchmarks/fidelity_steady.py TURBINE... [--plant openfast] [--speeds 6,8,18] [--polars]
"""

import argparse
import warnings

import numpy as np

import openfast_ctrl as oc
from openfast_ctrl.turbine.modes import modal_properties

DURATION, SKIP = 70, 30


class Hold(oc.Controller):
    """Keeps the operating point's pitch, and its speed by a slow loop on the torque."""

    sample_time = 0.05
    held_wind: float = 10.0

    def start(self, turbine):
        self.point = oc.operating_point(turbine, self.held_wind)
        self.gain = 0.3 * modal_properties(turbine).drivetrain_inertia / turbine.drivetrain.gear_ratio
        self.error = self.integral = 0.0

    def step(self, m):
        self.error += 0.1 * (m.rotor_speed - self.point.rotor_speed - self.error)
        self.integral += 0.1 * m.dt * self.error
        return oc.Demand(
            self.point.pitch, self.point.generator_torque + self.gain * (self.error + self.integral)
        )


def errors(turbine, wind, plant):
    point, tables = oc.operating_point(turbine, wind), oc.rotor_tables(turbine)
    settings = {"held_wind": wind, "wind.shear": 0, "actuators.enabled": False}
    run = oc.run(turbine, Hold, wind, DURATION, plant=plant, settings=settings).series.after(SKIP)
    mean = {name: np.average(run[name], weights=np.hanning(len(run.time))) for name in run.channels}
    power, thrust = mean["RtAeroMxh"] * mean["RotSpeed"] * np.pi / 30, mean["RtAeroFxh"]
    force = 0.5 * turbine.air_density * turbine.swept_area * wind**2
    place = point.rotor_speed * turbine.radius / wind, point.pitch
    efficiency = turbine.drivetrain.gearbox_efficiency * turbine.drivetrain.generator_efficiency
    ratios = (
        point.power / (power * efficiency),
        point.thrust / thrust,
        force * wind * tables.at("cp", *place) / power,
        force * tables.at("ct", *place) / thrust,
    )
    gaps = point.blade_out_of_plane - mean["OoPDefl1"], point.tower_fore_aft - mean["TTDspFA"]
    return [100 * (ratio - 1) for ratio in ratios] + list(gaps)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("turbines", nargs="+")
    parser.add_argument("--plant", default="aeroelastic")
    parser.add_argument("--speeds", default="5,6,8,10,11,13,18,24")
    parser.add_argument("--polars", action="store_true", help="airfoil constants from the polars")
    options = parser.parse_args()
    warnings.simplefilter("ignore", oc.OpenfastCtrlWarning)
    print("| Turbine | Wind | Power | Thrust | Cp | Ct | Tip (m) | Tower (m) |")
    for source in options.turbines:
        turbine = oc.read_turbine(source)
        if options.polars:
            modelling = turbine.modelling.model_copy(update={"airfoil_constants": "polars"})
            turbine = turbine.model_copy(update={"modelling": modelling})
        for wind in map(float, options.speeds.split(",")):
            row = " | ".join(f"{error:+.2f}" for error in errors(turbine, wind, options.plant))
            print(f"| {turbine.name} | {wind:g} | {row} |", flush=True)
