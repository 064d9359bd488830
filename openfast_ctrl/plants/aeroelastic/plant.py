"""The time loop: predict the motion, ask the controller, load the blades, and balance the forces."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from openfast_ctrl.discon import swap
from openfast_ctrl.discon.interface import Discon
from openfast_ctrl.plants import calling
from openfast_ctrl.plants.aeroelastic import layout, model
from openfast_ctrl.plants.aeroelastic.aerodynamics import load_blades, meet_wind
from openfast_ctrl.plants.aeroelastic.layout import GENERATOR
from openfast_ctrl.plants.aeroelastic.signals import EXTRAPOLATED, find_loads, measure_motion, record_motion
from openfast_ctrl.plants.aeroelastic.structure import correct, place_blades, place_tower_top, predict
from openfast_ctrl.plants.calling import call_discon
from openfast_ctrl.plants.interface import Scenario
from openfast_ctrl.support.jit import HOT, is_finite, kernel
from openfast_ctrl.support.paths import source_fingerprint
from openfast_ctrl.support.types import Progress
from openfast_ctrl.timeseries.series import Timeseries
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.induction import induction_table
from openfast_ctrl.turbine.modes import modal_properties
from openfast_ctrl.wind.sampling import sampler


class AeroelasticPlant:
    name = "aeroelastic"

    @property
    def version(self) -> str:
        return source_fingerprint("plants/aeroelastic", "plants/calling.py", "turbine", "wind/sampling.py")[
            :12
        ]

    def model_of(self, turbine: Turbine) -> Turbine:
        return turbine

    def check(self, scenario: Scenario) -> None:
        calling.check_scenario(scenario, self.name, layout.CHANNELS)

    def simulate(
        self, scenario: Scenario, controller: Discon, folder: Path, progress: Progress
    ) -> Timeseries:
        turbine = scenario.turbine
        dt, per_output, steps = calling.step_count(scenario, longest_step(turbine))
        constants = model.structure_model(turbine, dt)
        outputs = np.zeros(steps // per_output + 2, layout.ROW)  # the last row is for steps between outputs
        arguments = (
            constants,
            model.initial_state(constants, scenario.start),
            model.mass_points(turbine),
            model.aerodynamic_nodes(turbine),
            induction_table(turbine),
            model.polar_tables(turbine),
            sampler(scenario.wind, scenario.yaw_error),
            np.zeros((2, max(EXTRAPOLATED) + 1)),
            outputs,
            per_output,
        )
        calling.run_steps(
            lambda *call: _advance(*call, *arguments), steps, dt, scenario, controller, folder, progress
        )
        rows = outputs[: (steps - 1) // per_output + 1].view(layout.OUTPUT)
        return calling.as_timeseries(rows, layout.CHANNELS, scenario, self.name)


def longest_step(turbine: Turbine) -> float:
    """Forty steps to a cycle of the edgewise mode, the quickest one that carries much fatigue."""
    return min(0.0125, 2 * math.pi / modal_properties(turbine).blade_edge_frequency / 40)


@kernel(**HOT)
def _advance(
    begin: int,
    end: int,
    call: Any,
    array: Any,
    fail: Any,
    constants: Any,
    state: Any,
    points: Any,
    nodes: Any,
    induction: Any,
    polars: Any,
    wind: Any,
    past: Any,
    outputs: Any,
    per_output: int,
) -> tuple[int, int]:
    p, s = constants[0], state[0]
    for step in range(begin, end):
        time = step * p.dt
        row = outputs[step // per_output if step % per_output == 0 else len(outputs) - 1]
        if step:
            predict(p, s)
        place_tower_top(p, s)
        # Step 0 is solved twice: the first time gives the controller loads to measure.
        for asking in range(min(step, 1), 2):
            if asking:
                for record in EXTRAPOLATED:
                    latest = past[(step + 1) % 2, record]
                    array[record] = 2 * latest - past[step % 2, record] if step > 1 else latest
                measure_motion(p, s, wind, time, array)
                array[swap.STATUS], fail[0] = min(step, swap.LATER_CALL), 0
                call_discon(call)
                if fail[0] < 0:
                    return step, calling.CONTROLLER_SPOKE
                for blade in range(3):
                    s.pitch[blade] = array[swap.PITCH_DEMANDS + blade]
                s.torque = array[swap.TORQUE_DEMAND] if array[swap.GENERATOR_CONTACTOR] else 0.0
                if not is_finite(s.pitch[0] + s.pitch[1] + s.pitch[2] + s.torque):
                    return step, calling.BAD_DEMAND
            place_blades(p, s)
            status = meet_wind(p, s, nodes, wind, time)
            if status != calling.RUNNING:
                return step, status
            load_blades(p, s, nodes, induction, polars, step == 0)
            correct(p, s, points, p.dt if step else 0.0)
            find_loads(p, s, points, row, past[(step + 1 - asking) % 2])
        if not abs(s.velocity[GENERATOR]) * p.radius < 1000:
            return step, calling.NOT_FINITE
        efficiency = p.generator_efficiency if s.torque > 0 else 1 / p.generator_efficiency
        s.electrical_power = s.torque * p.gear_ratio * s.velocity[GENERATOR] * efficiency
        if step % per_output == 0:
            record_motion(p, s, wind, time, row)
        if fail[0]:
            return step + 1, calling.CONTROLLER_SPOKE
    return end, calling.RUNNING
