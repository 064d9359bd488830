"""The time loop: ask the controller, load the blades, balance the forces, and predict the next step."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from openfast_ctrl.discon import swap
from openfast_ctrl.discon.interface import EntryPoint
from openfast_ctrl.errors import InputError
from openfast_ctrl.plants import calling
from openfast_ctrl.plants.aeroelastic import model, stages
from openfast_ctrl.plants.aeroelastic.freedoms import GENERATOR, N_BLADES
from openfast_ctrl.plants.aeroelastic.gauges import fill_gauges, gauges_of
from openfast_ctrl.plants.aeroelastic.kinematics import hub_place
from openfast_ctrl.plants.aeroelastic.lags import SETTLING
from openfast_ctrl.plants.aeroelastic.loads import electrical_power, measure_loads, measure_motion
from openfast_ctrl.plants.aeroelastic.newmark import predict
from openfast_ctrl.plants.aeroelastic.outputs import fill_channels
from openfast_ctrl.plants.aeroelastic.vectors import get, put
from openfast_ctrl.plants.interface import Scenario, check_built_in
from openfast_ctrl.plants.recording import chosen_channels, keep_row
from openfast_ctrl.plants.stepper import BuiltInPlant, Stepper
from openfast_ctrl.plants.timing import check_work, timing_of
from openfast_ctrl.support.jit import HOT, is_finite, kernel
from openfast_ctrl.support.paths import code_fingerprint
from openfast_ctrl.timeseries.channels import CHANNELS, MAX_GAUGES, Channel, standard_channels
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.modes import modal_properties
from openfast_ctrl.turbine.structure import gauge_nodes
from openfast_ctrl.wind.sampling import sampler, velocity_at

_LONGEST_STEP = 0.0125  # s: 80 Hz, twice the step of the NREL 5 MW's own deck
_STEPS_PER_CYCLE = 40  # of the edgewise mode, the quickest one that carries much fatigue
_MAX_STEPS = 100_000_000  # about half an hour of one core
# Records that follow from accelerations. Like OpenFAST 5, the plant extrapolates them over the step.
_FORECAST = (
    *(
        first + i
        for first in (swap.ROOT_OUT_OF_PLANE_MOMENTS, swap.ROOT_IN_PLANE_MOMENTS)
        for i in range(N_BLADES)
    ),
    *(swap.FORE_AFT_ACCELERATION, swap.SIDE_SIDE_ACCELERATION, swap.SHAFT_TORQUE, swap.SHAFT_POWER),
    *range(swap.SHAFT_FORCES, swap.SHAFT_FORCES + 3),
    *range(swap.HUB_ROTATING_MY, swap.YAW_BEARING_MZ + 1),
    *range(swap.NACELLE_ROLL_ACCELERATION, swap.NACELLE_YAW_ACCELERATION + 1),
)


class AeroelasticPlant(BuiltInPlant):
    name = "aeroelastic"

    @property
    def version(self) -> str:
        return code_fingerprint("plants.aeroelastic.plant")[:12]

    def model_of(self, turbine: Turbine) -> Turbine:
        return turbine

    def check(self, scenario: Scenario) -> None:
        check_built_in(scenario, self.name)
        check_work(
            scenario, longest_step(scenario.turbine), _MAX_STEPS, len(self._channels(scenario)), self.name
        )

    def _channels(self, scenario: Scenario) -> dict[str, Channel]:
        channels = chosen_channels(standard_channels(), scenario.channels, CHANNELS, self.name)
        for name, channel in channels.items():
            if channel.gauge:
                _check_gauge(scenario.turbine, name, channel)
        return channels

    def stepper(self, scenario: Scenario, entry: EntryPoint, folder: Path) -> Stepper:
        turbine, channels = scenario.turbine, self._channels(scenario)
        timing, arrays = timing_of(scenario, longest_step(turbine)), model.arrays_of(turbine)
        model.set_start(arrays, scenario.start)
        arrays.model["factor_recency"] = 0.5 - 0.5 * min(
            turbine.time_step / (timing.dt * timing.per_solve), 1
        )
        gauged = any(channel.gauge or channel.family.startswith("TipAL") for channel in channels.values())
        # The last three solutions' measurements, and the hub's place at the last.
        past, hub = np.zeros((3, max(_FORECAST) + 1)), np.zeros(3)
        arguments = (
            arrays,
            sampler(scenario.wind, scenario.yaw_error),
            past,
            hub,
            gauges_of(turbine) if gauged else None,
        )
        states = arrays.state, arrays.flow, past, hub
        return Stepper(self.name, scenario, entry, folder, timing, channels, _advance, arguments, states)


def _check_gauge(turbine: Turbine, name: str, channel: Channel) -> None:
    part, where, key = (
        (turbine.blade, "blade", "NBlGages") if channel.blade else (turbine.tower, "tower", "NTwGages")
    )
    nodes = gauge_nodes(part)
    if channel.gauge > len(nodes):
        raise InputError(
            f"The channel '{name}' is of gauge {channel.gauge}, but the {where} of {turbine.name} has "
            f"{len(nodes)} ({where}.gauges, or ElastoDyn's {key})."
        )
    if max(nodes) > part.elements or len(nodes) > MAX_GAUGES:
        raise InputError(
            f"{where}.gauges is {list(nodes)}: it takes at most {MAX_GAUGES} of the elements 1 to {part.elements}."
        )


def longest_step(turbine: Turbine) -> float:
    return min(_LONGEST_STEP, math.tau / modal_properties(turbine).blade_edge_frequency / _STEPS_PER_CYCLE)


@kernel(**HOT)
def _sample_wind(nodes: Any, wind: Any, time: float) -> None:
    for blade in range(N_BLADES):
        for n in range(nodes.shape[1]):
            x, y, z = get(nodes[blade, n].place)
            put(nodes[blade, n].air, velocity_at(wind, time, x, y, z))


@kernel(**HOT)
def _sample_point(air: Any, wind: Any, time: float, place: Any) -> None:
    put(air, velocity_at(wind, time, place[0], place[1], place[2]))


@kernel(**HOT)
def _advance(
    begin: int, end: int, servo: Any, recorder: Any, m: Any, wind: Any, past: Any, hub: Any, gauges: Any
) -> tuple[int, int]:
    """Time 0 is solved twice, as steps −1 and 0: the first time gives the controller loads to measure."""
    p, s, w, rules, acting = m.model[0], m.state[0], m.work[0], servo.rules[0], servo.state[0]
    per_solve, per_output = int(rules.per_solve), int(rules.per_output)
    for step in range(begin, end):
        if step >= 0:
            status = calling.command(servo, step)
            if status != calling.RUNNING:
                return step, status
            put(s.pitch, get(acting.pitch))
            s.torque, s.brake = acting.torque, acting.brake
        time, (solved, since) = max(step, 0) * rules.dt, divmod(max(step, 0), per_solve)
        if since == 0:
            dt = per_solve * rules.dt if solved else 0.0
            stages.place(m)
            _sample_wind(m.nodes, wind, time)
            if stages.meet_air(m, dt if solved else SETTLING, False):
                return step, calling.TOWER_STRIKE
            if not is_finite(w.disc_speed):
                return step, calling.OFF_GRID
            stages.balance(m, dt if solved else SETTLING, dt, solved == 0)
            if not abs(s.velocity[GENERATOR]) * p.radius < calling.MAX_TIP_SPEED:
                return step, calling.NOT_FINITE
            for ring in range(solved % 3, solved % 3 + 1 if solved else 3):
                measure_loads(p, s, w, past[ring])
            put(hub, hub_place(p, w))
        if step >= 0 and step % per_output == 0:
            _sample_point(w.fixed_wind, wind, time, (0.0, 0.0, p.hub_height))
            _sample_point(w.hub_wind, wind, time, get(hub))
            fill_channels(p, s, w, recorder.row[0])
            if gauges is not None:
                fill_gauges(p, s, w, m.nodes, gauges, recorder.row[0])
            keep_row(recorder, step // per_output)
        power = electrical_power(p, s)
        if step >= 0:
            predict(s, rules.dt)
        if step < rules.last_step and calling.prepare_call(servo, step + 1):
            _sample_point(w.hub_wind, wind, (step + 1) * rules.dt, get(hub))
            measure_motion(p, s, w, servo.array)
            servo.array[swap.ELECTRICAL_POWER] = power
            for record in _FORECAST:
                servo.array[record] = calling.forecast(
                    past, solved, record, rules.load_order, (since + 1) / per_solve
                )
        if servo.fail[0]:
            return step + 1, calling.CONTROLLER_SPOKE
    return end, calling.RUNNING
