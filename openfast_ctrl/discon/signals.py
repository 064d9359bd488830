"""What a law sees and what it returns, by name and in SI units.

Each field's `Signal` is its whole row: the chain's links, the sensors and replay are made from these.
"""

from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple, Protocol, Self, TypedDict, Unpack, get_type_hints

import numpy as np
from numpy.typing import NDArray

from openfast_ctrl.discon import swap
from openfast_ctrl.errors import suggest

PREVIEW_STEP = 0.2
PREVIEW_SAMPLES = 128
_PLATFORM_MOTION = 1000  # record 1001 of ServoDyn's extended swap array


class Signal(NamedTuple):
    records: int | tuple[int, ...] = ()
    """Of the swap array: one, or one for each blade or axis. A signal that a feed or a companion gives has none."""
    channel: str = ""
    """In an output file. A signal of each blade adds the blade's number."""
    unit: str = "-"
    """Of that channel, and of the sensor's bias and noise."""
    sensor: str = ""
    """The group of settings, `sensors.NAME`, that spoils it."""
    neutral: float = 0.0
    """A demand's value until a law gives one."""
    samples: int = 1
    """The length of a preview."""

    @property
    def shape(self) -> tuple[int, ...]:
        length = self.samples * (1 if isinstance(self.records, int) else len(self.records) or 1)
        return (length,) if length > 1 else ()


def _blades(first: int) -> tuple[int, int, int]:
    return first, first + 1, first + 2


def _platform(derivative: int) -> tuple[int, ...]:
    first = _PLATFORM_MOTION + 6 * derivative
    return tuple(range(first, first + 6))


_NO_PLATFORM = np.broadcast_to(np.nan, 6)
Vector = NDArray[np.float64]
Preview = Annotated[Vector, Signal(samples=PREVIEW_SAMPLES)]


class Measurements(NamedTuple):
    """Hold one step's measurements, in SI units. What nothing provides is NaN, never 0.

    Speeds are in rad/s, angles in rad, moments in N m and powers in W. `pitch` and the root moments
    are arrays with a value for each blade.

    Example:
        >>> def step(measured: oc.Measurements) -> oc.Demand:
        ...     return oc.Demand(measured.start_pitch, 2.3 * measured.generator_speed**2)
        >>> oc.run("nrel5mw", step, 8, 5, plant="reduced").series["GenPwr"][-1] > 1000
        np.True_
    """

    # Users unpack and build this tuple, so a new row goes last, with the default NaN.
    time: float
    """The simulated time (s)."""
    dt: float
    """The time since this controller's previous step (s)."""
    first: float
    """1 on the first step, and on the first after each start by the supervisor; else 0."""
    generator_speed: Annotated[float, Signal(swap.GENERATOR_SPEED, "GenSpeed", "rpm", "generator_speed")]
    """The generator's speed (rad/s)."""
    rotor_speed: Annotated[float, Signal(swap.ROTOR_SPEED, "RotSpeed", "rpm", "rotor_speed")]
    """The rotor's speed (rad/s)."""
    azimuth: Annotated[float, Signal(swap.AZIMUTH, "Azimuth", "deg", "azimuth")]
    """The azimuth of blade 1 (rad), from 0 (up) to 2π, clockwise looking downwind. Blade 2 leads it by 120°."""
    pitch: Annotated[Vector, Signal((swap.PITCH_1, swap.PITCH_2, swap.PITCH_3), "BldPitch", "deg", "pitch")]
    """The pitch of each blade, positive towards feather (rad)."""
    generator_torque: Annotated[float, Signal(swap.GENERATOR_TORQUE, "GenTq", "kN-m", "generator_torque")]
    """The generator's torque, on the high-speed side (N m)."""
    electrical_power: Annotated[float, Signal(swap.ELECTRICAL_POWER, "GenPwr", "kW", "electrical_power")]
    """The electrical power (W)."""
    shaft_torque: Annotated[float, Signal(swap.SHAFT_TORQUE, "RotTorq", "kN-m", "shaft_torque")]
    """The shaft's torque, on the low-speed side (N m)."""
    root_out_of_plane: Annotated[
        Vector, Signal(_blades(swap.ROOT_OUT_OF_PLANE_MOMENTS), "RootMyc", "kN-m", "root_moment")
    ]
    """Each blade's out-of-plane root moment, positive for a downwind load (N m). It does not turn with
    pitch."""
    root_in_plane: Annotated[
        Vector, Signal(_blades(swap.ROOT_IN_PLANE_MOMENTS), "RootMxc", "kN-m", "root_moment")
    ]
    """Each blade's in-plane root moment (N m). It does not turn with pitch."""
    fore_aft_acceleration: Annotated[
        float, Signal(swap.FORE_AFT_ACCELERATION, "YawBrTAxp", "m/s^2", "acceleration")
    ]
    """The tower top's acceleration, positive downwind (m/s²)."""
    side_side_acceleration: Annotated[
        float, Signal(swap.SIDE_SIDE_ACCELERATION, "YawBrTAyp", "m/s^2", "acceleration")
    ]
    """The tower top's acceleration, positive to the left looking downwind (m/s²)."""
    yaw_error: Annotated[float, Signal(swap.YAW_ERROR, "", "deg", "yaw_error")]
    """The angle from the nacelle's axis to the wind at the hub, positive about the upward axis (rad)."""
    hub_wind_speed: Annotated[float, Signal(swap.HUB_WIND_SPEED, "Wind1VelX", "m/s", "hub_wind_speed")]
    """The reading of an anemometer at the hub (m/s): one point, and free of the rotor's own wake."""
    start_pitch: float
    """The true pitch at the step at which `first` was 1 (rad)."""
    power_setpoint: float
    """The power that the grid asks for (W)."""
    state_of_charge: float
    """The battery's state of charge, from 0 to 1."""
    grid_frequency: float
    """The grid's frequency (Hz)."""
    reference: float
    """The controller's own signal: a trajectory worked out before the run, or a companion's request."""
    preview_lead: float
    """How many seconds of the previews are known; later entries repeat the last known one."""
    preview_speed: Preview
    """The rotor-effective wind that meets the rotor now, in 0.2 s, in 0.4 s and so on (m/s)."""
    preview_vertical_shear: Preview
    """That wind's gradient upwards (1/s)."""
    preview_horizontal_shear: Preview
    """That wind's gradient to the left (1/s)."""
    platform_displacement: Annotated[Vector, Signal(_platform(0))] = _NO_PLATFORM
    """Surge, sway and heave (m), then roll, pitch and yaw (rad), in ground axes. On land they are 0."""
    platform_velocity: Annotated[Vector, Signal(_platform(1))] = _NO_PLATFORM
    """The rates of those six (m/s and rad/s)."""
    platform_acceleration: Annotated[Vector, Signal(_platform(2))] = _NO_PLATFORM
    """The accelerations of those six (m/s² and rad/s²)."""
    nacelle_yaw: Annotated[float, Signal(swap.NACELLE_YAW)] = np.nan
    """The nacelle's angle, positive about the upward axis (rad). With `yaw_error` added, it is the wind's
    direction."""
    supervisor_state: float = np.nan
    """0 parked, 1 idling, 2 start-up, 3 production, 4 normal stop, 5 emergency stop; NaN with no supervisor."""


class _PitchAndTorque(NamedTuple):
    pitch: Annotated[Any, Signal(_blades(swap.PITCH_DEMANDS), "PitchCmd", "deg")]
    """One angle for all blades, or one for each (rad)."""
    torque: Annotated[float, Signal(swap.TORQUE_DEMAND, "TorqueCmd", "kN-m")]
    """Of the generator, on the high-speed side (N m); positive brakes the rotor."""


class _FurtherDemands(TypedDict, total=False):
    yaw_rate: Annotated[float, Signal(swap.YAW_RATE_DEMAND, "YawRateCmd", "deg/s")]
    brake: Annotated[float, Signal(swap.BRAKE_MODE, "BrakeCmd")]
    contactor: Annotated[float, Signal(swap.GENERATOR_CONTACTOR, "ContactorCmd", neutral=1)]


class Demand(_PitchAndTorque):
    """Say what a Python controller asks of the turbine. It unpacks as `pitch, torque = demand`.

    Args:
        pitch: One angle for all blades, or one for each (rad).
        torque: Of the generator, on the high-speed side (N m). Positive brakes the rotor.
        **further: `yaw_rate` (rad/s, positive about the upward axis; 0 by default), `brake` (true applies
            the shaft brake) and `contactor` (false takes the generator off the grid).

    Example:
        >>> demand = oc.Demand(0.1, 40e3, yaw_rate=0.005)
        >>> pitch, torque = demand
        >>> pitch, demand.yaw_rate, demand.brake
        (0.1, 0.005, 0.0)
    """

    def __new__(
        cls, pitch: float | Sequence[float] | Vector, torque: float, **further: Unpack[_FurtherDemands]
    ) -> Self:
        demand = tuple.__new__(cls, (pitch, torque))
        if further:
            if strange := further.keys() - FURTHER_DEMANDS.keys():
                name = strange.pop()
                raise TypeError(f"There is no demand '{name}'. {suggest(name, FURTHER_DEMANDS)}")
            vars(demand).update(further)
        return demand

    def __getattr__(self, name: str) -> float:
        if name not in FURTHER_DEMANDS:
            raise AttributeError(f"There is no demand '{name}'.")
        return float(FURTHER_DEMANDS[name].neutral)

    def _replace(self, **changes: Any) -> Self:  # type: ignore[misc]
        return type(self)(**self._asdict() | vars(self) | changes)

    def __repr__(self) -> str:
        return f"Demand({', '.join(f'{name}={value!r}' for name, value in (self._asdict() | vars(self)).items())})"


class Demands(Protocol):
    """Give a native law's `d` a type. The law writes its fields, which are held between its steps.

    They are those of `Demand`, in SI units. `m` has the type `Measurements`.

    Example:
        >>> @oc.kernel
        ... def law(p, s, m: oc.Measurements, d: oc.Demands) -> None:
        ...     d.pitch[:] = m.start_pitch
        ...     d.torque = p.gain * m.generator_speed**2
    """

    pitch: Vector
    torque: float
    yaw_rate: float
    brake: float
    contactor: float


def _table(rows: type) -> dict[str, Signal]:
    hints = get_type_hints(rows, include_extras=True)
    return {name: getattr(hint, "__metadata__", [Signal()])[0] for name, hint in hints.items()}


MEASUREMENTS = _table(Measurements)
FURTHER_DEMANDS = _table(_FurtherDemands)
DEMANDS = _table(_PitchAndTorque) | FURTHER_DEMANDS

# The same as kernels see them: records of float64.
MEASURED = np.dtype([(name, "f8", signal.shape) for name, signal in MEASUREMENTS.items()])
# What the actuators make of a demand is its `applied_` twin. One that has no actuator has no twin.
DEMANDED = np.dtype(
    [(name, "f8", signal.shape) for name, signal in DEMANDS.items()]
    + [(f"applied_{name}", "f8", DEMANDS[name].shape) for name in _PitchAndTorque._fields]
)


def wired(table: dict[str, Signal]) -> dict[str, Signal]:
    """A row for each record of the swap array, under paths such as `pitch[1]`."""
    rows = {}
    for name, signal in table.items():
        if isinstance(signal.records, int):
            rows[name] = signal
            continue
        for index, record in enumerate(signal.records):
            channel = signal.channel and f"{signal.channel}{index + 1}"
            rows[f"{name}[{index}]"] = signal._replace(records=record, channel=channel)
    return rows
