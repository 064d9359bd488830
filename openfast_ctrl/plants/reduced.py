"""The dissertations' low-order plants: Ma (2017) chapter 2, and Shaltout (2015) chapter 4."""

import math
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import PositiveFloat

from openfast_ctrl.discon import swap
from openfast_ctrl.discon.interface import Discon
from openfast_ctrl.discon.records import as_record
from openfast_ctrl.plants import calling
from openfast_ctrl.plants.calling import call_discon
from openfast_ctrl.plants.interface import Scenario
from openfast_ctrl.support.jit import HOT, INLINE, is_finite, kernel
from openfast_ctrl.support.paths import source_fingerprint
from openfast_ctrl.support.types import Progress
from openfast_ctrl.support.validation import Model
from openfast_ctrl.timeseries.series import Timeseries
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.modes import modal_properties
from openfast_ctrl.turbine.rotor_tables import rotor_tables
from openfast_ctrl.wind.sampling import rotor_effective_wind, weighted_sums

CHANNELS = {
    **dict.fromkeys(("Wind1VelX", "RtVAvgxh"), "m/s"),
    **dict.fromkeys(("Azimuth", "BldPitch1", "BldPitch2", "BldPitch3"), "deg"),
    **dict.fromkeys(("GenSpeed", "RotSpeed"), "rpm"),
    **{"RtAeroCp": "-", "RtAeroFxh": "N", "RtAeroMxh": "N-m", "RtTSR": "-", "GenPwr": "kW"},
    **dict.fromkeys(("GenTq", "RotTorq"), "kN-m"),
}
TOWER_CHANNELS = {"TTDspFA": "m", "YawBrTAxp": "m/s^2", "TwrBsMyt": "kN-m"}
_ROW = np.dtype([(name, "f8") for name in CHANNELS | TOWER_CHANNELS])
_WIND_STEP = 0.1


class ReducedSettings(Model):
    model: Literal["one-mass", "two-mass", "flexible-tower", "shaltout"] = "flexible-tower"
    """`flexible-tower` is the two-mass drivetrain on a fore-aft mode; `shaltout` is one mass on that mode."""
    time_step: PositiveFloat = 0.025
    cp_scale: PositiveFloat = 1.0
    """With `lambda_scale`, a rotor that differs from its controller's model: Cp is cp_scale × Cp(λ / lambda_scale)."""
    lambda_scale: PositiveFloat = 1.0


class ReducedPlant:
    name = "reduced"

    def __init__(self, settings: ReducedSettings) -> None:
        self.settings = settings
        self._flexible_tower = settings.model in ("flexible-tower", "shaltout")
        self._channels = CHANNELS | (TOWER_CHANNELS if self._flexible_tower else {})

    @property
    def version(self) -> str:
        code = source_fingerprint("plants/reduced.py", "plants/calling.py", "turbine", "wind/sampling.py")
        return f"{code[:12]} ({self.settings})"

    def model_of(self, turbine: Turbine) -> Turbine:
        if turbine.rotor.analytic_cp is None:
            return turbine
        return turbine.model_copy(
            update={"modelling": turbine.modelling.model_copy(update={"analytic_power": True})}
        )

    def check(self, scenario: Scenario) -> None:
        calling.check_scenario(scenario, self.name, self._channels)

    def simulate(
        self, scenario: Scenario, controller: Discon, folder: Path, progress: Progress
    ) -> Timeseries:
        turbine, start = scenario.turbine, scenario.start
        dt, per_output, steps = calling.step_count(scenario, self.settings.time_step)
        times = np.minimum(np.arange(scenario.duration // _WIND_STEP + 3) * _WIND_STEP, scenario.duration)
        hub = weighted_sums(
            scenario.wind, times, [[0, 0, turbine.hub_height]], np.eye(3)[:2, None], scenario.yaw_error
        )
        wind = np.vstack(
            [rotor_effective_wind(scenario.wind, turbine, times, scenario.yaw_error), hub]
        ).T.copy()
        state = dict.fromkeys(
            ("azimuth", "twist", "tower_velocity", "tower_acceleration", "shaft_torque"), 0.0
        )
        state |= {
            "rotor_speed": start.rotor_speed,
            "generator_speed": start.rotor_speed,
            "torque": 0.0,
            "power": 0.0,
        }
        state |= {"tower": start.tower_fore_aft * self._flexible_tower}
        records = self._constants(turbine, dt), as_record(state | {"pitch": np.full(3, start.pitch)})
        tables = rotor_tables(turbine)
        coefficients = np.stack([tables.cp * self.settings.cp_scale, tables.ct, tables.cm])  # type: ignore[list-item]
        outputs = np.zeros((steps - 1) // per_output + 1, _ROW)
        arguments = *records, coefficients, wind, outputs, per_output
        calling.run_steps(
            lambda *call: _advance(*call, *arguments), steps, dt, scenario, controller, folder, progress
        )
        return calling.as_timeseries(outputs, self._channels, scenario, self.name)

    def _constants(self, turbine: Turbine, dt: float) -> Any:
        modes, tables = modal_properties(turbine), rotor_tables(turbine)
        ratios = tables.tip_speed_ratio * self.settings.lambda_scale
        return as_record(
            {
                "dt": dt,
                "radius": turbine.radius,
                "hub_height": turbine.hub_height,
                "half_density_area": 0.5 * turbine.air_density * turbine.swept_area,
                **turbine.drivetrain.model_dump(),
                "rotor_inertia": modes.rotor_inertia,
                "two_masses": self.settings.model in ("two-mass", "flexible-tower"),
                "flexible_tower": self._flexible_tower,
                "tower": modes.fore_aft._asdict(),
                "ratio_axis": (ratios[0], ratios[1] - ratios[0]),
                "pitch_axis": (tables.pitch[0], tables.pitch[1] - tables.pitch[0]),
            }
        )


@kernel(**INLINE)
def _coefficient(p: Any, table: Any, tip_speed_ratio: float, pitch: float) -> float:
    """Cubic along the tip-speed ratio, so that the peak of Cp is round; linear in pitch."""
    row = min(max((tip_speed_ratio - p.ratio_axis[0]) / p.ratio_axis[1], 0.0), table.shape[0] - 1.0)
    column = min(max((pitch - p.pitch_axis[0]) / p.pitch_axis[1], 0.0), table.shape[1] - 1.001)
    i, j = min(max(int(row), 1), table.shape[0] - 3), int(column)
    x, value = row - i, 0.0
    weights = (
        -x * (x - 1) * (x - 2) / 6,
        (x + 1) * (x - 1) * (x - 2) / 2,
        -(x + 1) * x * (x - 2) / 2,
        (x + 1) * x * (x - 1) / 6,
    )
    for k in range(4):
        value += weights[k] * (
            table[i - 1 + k, j] + (column - j) * (table[i - 1 + k, j + 1] - table[i - 1 + k, j])
        )
    return value


@kernel(**INLINE)
def _wind_at(wind: Any, time: float, column: int) -> float:
    i = int(time / _WIND_STEP)
    return wind[i, column] + (time / _WIND_STEP - i) * (wind[i + 1, column] - wind[i, column])


@kernel(**HOT)
def _measure(p: Any, s: Any, moments: Any, wind: Any, time: float, array: Any) -> None:
    """Root moments are quasi-steady, from the wind at 70 % of each blade."""
    array[swap.TIME], array[swap.AZIMUTH] = time, s.azimuth
    array[swap.GENERATOR_SPEED], array[swap.ROTOR_SPEED] = p.gear_ratio * s.generator_speed, s.rotor_speed
    array[swap.PITCH_1], array[swap.PITCH_2], array[swap.PITCH_3] = s.pitch[0], s.pitch[1], s.pitch[2]
    array[swap.PREVIOUS_PITCH_DEMAND], array[swap.FORE_AFT_ACCELERATION] = s.pitch[0], s.tower_acceleration
    array[swap.GENERATOR_TORQUE], array[swap.ELECTRICAL_POWER] = s.torque, s.power
    array[swap.SHAFT_TORQUE], array[swap.SHAFT_POWER] = s.shaft_torque, s.shaft_torque * s.rotor_speed
    u, v = _wind_at(wind, time, 3), _wind_at(wind, time, 4)
    array[swap.HUB_WIND_SPEED], array[swap.YAW_ERROR] = math.hypot(u, v), math.atan2(v, u)
    for blade in range(3):
        angle = s.azimuth + blade * 2 * math.pi / 3
        shear = _wind_at(wind, time, 1) * math.cos(angle) - _wind_at(wind, time, 2) * math.sin(angle)
        speed = max(_wind_at(wind, time, 0) + 0.7 * p.radius * shear - s.tower_velocity, 0.1)
        moment = _coefficient(p, moments, s.rotor_speed * p.radius / speed, s.pitch[blade])
        array[swap.ROOT_OUT_OF_PLANE_MOMENTS + blade] = p.half_density_area * speed**2 * p.radius * moment
        array[swap.ROOT_IN_PLANE_MOMENTS + blade] = s.shaft_torque / 3


@kernel(**INLINE)
def _oscillate(
    position: float, velocity: float, force: float, mass: float, damping: float, stiffness: float, dt: float
) -> Any:
    """One step of the trapezoidal rule, which is stable however stiff the spring."""
    change = dt * (force - damping * velocity - stiffness * (position + 0.5 * dt * velocity))
    change /= mass + 0.5 * dt * (damping + 0.5 * dt * stiffness)
    return position + dt * (velocity + 0.5 * change), velocity + change


@kernel(**HOT)
def _step(p: Any, s: Any, driving: float, thrust: float, first: bool) -> None:
    """Ma's equations 2.3 to 2.9."""
    generator_inertia = p.generator_inertia * p.gear_ratio**2
    total = p.rotor_inertia + generator_inertia
    braking = p.gear_ratio * s.torque / p.gearbox_efficiency
    speed = (
        p.rotor_inertia * s.rotor_speed + generator_inertia * s.generator_speed + p.dt * (driving - braking)
    ) / total
    s.shaft_torque, slip = (generator_inertia * driving + p.rotor_inertia * braking) / total, 0.0
    if p.two_masses:
        if first:
            s.twist = s.shaft_torque / p.stiffness
        inertia, slip = p.rotor_inertia * generator_inertia / total, s.rotor_speed - s.generator_speed
        s.twist, slip = _oscillate(s.twist, slip, s.shaft_torque, inertia, p.damping, p.stiffness, p.dt)
        s.shaft_torque = p.stiffness * s.twist + p.damping * slip
    s.rotor_speed, s.generator_speed = (
        speed + slip * generator_inertia / total,
        speed - slip * p.rotor_inertia / total,
    )
    s.azimuth = (s.azimuth + p.dt * s.rotor_speed) % (2 * math.pi)
    if p.flexible_tower:
        mode = p.tower
        s.tower, s.tower_velocity = _oscillate(
            s.tower, s.tower_velocity, thrust, mode.mass, mode.damping, mode.stiffness, p.dt
        )
        s.tower_acceleration = (
            thrust - mode.damping * s.tower_velocity - mode.stiffness * s.tower
        ) / mode.mass


@kernel(**HOT)
def _advance(
    begin: int,
    end: int,
    call: Any,
    array: Any,
    fail: Any,
    p: Any,
    s: Any,
    tables: Any,
    wind: Any,
    outputs: Any,
    per_output: int,
) -> tuple[int, int]:
    for step in range(begin, end):
        time = step * p.dt
        _measure(p, s, tables[2], wind, time, array)
        array[swap.STATUS], fail[0] = min(step, swap.LATER_CALL), 0
        call_discon(call)
        if fail[0] < 0:
            return step, calling.CONTROLLER_SPOKE
        for blade in range(3):
            s.pitch[blade] = array[swap.PITCH_DEMANDS + blade]
        s.torque = array[swap.TORQUE_DEMAND] if array[swap.GENERATOR_CONTACTOR] else 0.0
        pitch = (s.pitch[0] + s.pitch[1] + s.pitch[2]) / 3
        if not is_finite(pitch + s.torque):
            return step, calling.BAD_DEMAND
        s.power = s.torque * p.gear_ratio * s.generator_speed * p.generator_efficiency ** np.sign(s.torque)
        speed = max(_wind_at(wind, time, 0) - s.tower_velocity, 0.1)
        ratio = max(s.rotor_speed * p.radius / speed, p.ratio_axis[0])
        cp, force = _coefficient(p, tables[0], ratio, pitch), p.half_density_area * speed**2
        driving, thrust = force * p.radius * cp / ratio, force * _coefficient(p, tables[1], ratio, pitch)
        if step == 0 and s.tower:  # a steady start, for a tower that carries no overhang
            s.tower = thrust / p.tower.stiffness
        row = outputs[step // per_output]
        if step % per_output == 0:
            row.Wind1VelX, row.RtVAvgxh, row.Azimuth = _wind_at(wind, time, 3), speed, s.azimuth
            row.BldPitch1, row.BldPitch2, row.BldPitch3 = s.pitch[0], s.pitch[1], s.pitch[2]
            row.GenSpeed, row.RotSpeed, row.GenTq, row.GenPwr = (
                p.gear_ratio * s.generator_speed,
                s.rotor_speed,
                s.torque,
                s.power,
            )
            row.RtAeroCp, row.RtAeroFxh, row.RtAeroMxh, row.RtTSR = cp, thrust, driving, ratio
            row.TTDspFA, row.YawBrTAxp, row.RotTorq = s.tower, s.tower_acceleration, s.shaft_torque
            row.TwrBsMyt = p.hub_height * p.tower.stiffness * s.tower
        _step(p, s, driving, thrust, step == 0)
        if step == 0:
            row.RotTorq = s.shaft_torque
        if not abs(s.rotor_speed) * p.radius < 1000:
            return step, calling.NOT_FINITE
        if fail[0]:
            return step + 1, calling.CONTROLLER_SPOKE
    return end, calling.RUNNING
