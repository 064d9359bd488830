"""A built-in plant's step, and when it calls the controller and writes a row."""

from typing import NamedTuple

from openfast_ctrl.discon.timing import common_step, divides, fitted_step
from openfast_ctrl.errors import InputError
from openfast_ctrl.plants.interface import Scenario

# Beyond these a run would take hours, or gigabytes for its results.
SHORTEST_STEP = 1e-5  # s
MAX_VALUES = 250_000_000
# Hz. Above it ServoDyn's pitch filter passes more than 99.9 % of a demand within a step of 10 ms.
_NO_FILTER = 110.0


class Timing(NamedTuple):
    """A run goes in steps of `dt`. It calls the controller, solves the turbine and writes a row on some."""

    dt: float
    per_solve: int
    per_call: int
    per_output: int
    steps: int
    """Those at time 0 and at the end included."""

    @property
    def rows(self) -> int:
        return (self.steps - 1) // self.per_output + 1


def timing_of(scenario: Scenario, longest: float) -> Timing:
    """The longest step on which every call and every output falls, with solutions at most `longest` apart."""
    interval, time_step = _call_interval(scenario), scenario.turbine.time_step
    # ServoDyn ramps and filters the pitch at OpenFAST's step.
    servo_step = time_step if interval and divides(time_step, interval) else 0.0
    dt = fitted_step(longest, scenario.output_step, interval, servo_step, *scenario.sample_times)
    per_output = max(1, round(scenario.output_step / dt))
    dt, outputs = scenario.output_step / per_output, int(scenario.duration / scenario.output_step + 1e-6)
    # A deck's short step serves OpenFAST's integrator, not ours, so only the controller keeps to it.
    most = int(longest / dt + 1e-6) if interval else 1
    per_solve = next(count for count in range(max(most, 1), 0, -1) if per_output % count == 0)
    return Timing(dt, per_solve, max(1, round(interval / dt)), per_output, outputs * per_output + 1)


def _call_interval(scenario: Scenario) -> float:
    """ServoDyn's, for a library or where the deck makes it matter. Otherwise 0, for a call at every step."""
    turbine, servo = scenario.turbine, scenario.turbine.servo
    if not (scenario.outside_library or servo.control_step or servo.ramp or servo.pitch_cutoff < _NO_FILTER):
        return 0.0
    interval = servo.control_step or turbine.time_step
    if all(divides(interval, sample_time) for sample_time in scenario.sample_times):
        return interval
    # As the OpenFAST plant shortens a deck's step to serve the controller.
    return fitted_step(interval, scenario.output_step, common_step(*scenario.sample_times))


def check_work(scenario: Scenario, longest: float, max_steps: int, channels: int, plant: str) -> None:
    """Refuse a run that could not end in reasonable time or memory."""
    timing = timing_of(scenario, longest) if min(longest, scenario.output_step) >= SHORTEST_STEP else None
    if timing is None or timing.dt < SHORTEST_STEP * (1 - 1e-9):
        intervals = {
            "the output step": scenario.output_step,
            "the plant's longest step (plant.time_step on the reduced plant)": longest,
            "the controller's calls (DLL_DT)": _call_interval(scenario) if timing else 0,
        }
        raise InputError(
            f"The {plant} plant would need a step under {SHORTEST_STEP:g} s to fit "
            f"{', '.join(f'{name}, {value:g} s' for name, value in intervals.items() if value)}. "
            "Lengthen them, or make them multiples of each other."
        )
    if timing.steps > max_steps:
        raise InputError(
            f"A duration of {scenario.duration:g} s is {timing.steps:.3g} steps of {timing.dt:g} s, and the "
            f"{plant} plant takes at most {max_steps:.3g}. Shorten the duration, or lengthen the step."
        )
    if timing.rows * channels > MAX_VALUES:
        raise InputError(
            f"{timing.rows:,} output steps of {channels} channels are more than {MAX_VALUES:,} values. "
            "Shorten the duration, or lengthen the output step."
        )
