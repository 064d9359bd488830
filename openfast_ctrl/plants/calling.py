"""How the built-in plants call DISCON from compiled code, step in chunks, and report failure."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from openfast_ctrl.discon import swap
from openfast_ctrl.discon.chain import DisconFunction, c_string
from openfast_ctrl.discon.interface import PRINT_FILE, Discon
from openfast_ctrl.errors import InputError, OpenfastCtrlWarning, RunError, suggest
from openfast_ctrl.plants.interface import Scenario
from openfast_ctrl.support.types import Progress
from openfast_ctrl.timeseries.series import Timeseries
from openfast_ctrl.units import TO_SI
from openfast_ctrl.wind.fields import Column, FullField

# What a plant's kernel returns, beside the number of the step that it reached.
RUNNING, CONTROLLER_SPOKE, NOT_FINITE, TOWER_STRIKE, OFF_GRID, BAD_DEMAND = range(6)
_CAUSES = {
    NOT_FINITE: "The simulation became unstable: its state is NaN or far out of range.",
    TOWER_STRIKE: "A blade struck the tower.",
    OFF_GRID: "A blade left the wind grid, or the wind file ran out.",
    BAD_DEMAND: "The controller's pitch or torque demand is not finite.",
}
_CHUNK = 2000

# (first step, step after the last, the six addresses of the call, swap array, fail flag) -> step, status
Advance = Callable[[int, int, Any, Any, Any], tuple[int, int]]


def _call_discon(context: Any, addresses: Any) -> Any:
    """Calls the function at `addresses[0]` with the five pointers that follow."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = ir.IntType(8).as_pointer()
        target, *values = (builder.extract_value(arguments[0], i) for i in range(6))
        function = builder.inttoptr(target, ir.FunctionType(ir.VoidType(), [pointer] * 5).as_pointer())
        builder.call(function, [builder.inttoptr(value, pointer) for value in values])
        return context.get_dummy_value()

    return types.none(addresses), generate


call_discon: Any = intrinsic(_call_discon)


def step_count(scenario: Scenario, longest: float) -> tuple[float, int, int]:
    """A step of at most `longest` that divides the output step; the steps to an output, and in all."""
    per_output = int(np.ceil(scenario.output_step / longest - 1e-9))
    outputs = int(scenario.duration / scenario.output_step + 1e-6)
    return scenario.output_step / per_output, per_output, outputs * per_output + 1


def run_steps(
    advance: Advance,
    steps: int,
    dt: float,
    scenario: Scenario,
    controller: Discon,
    folder: Path,
    progress: Progress,
) -> None:
    """Chunks return to Python often enough for progress and Ctrl-C."""
    fail, message = np.zeros(1, np.int32), c_string(b"", swap.MESSAGE_SIZE)
    with controller.load(folder) as entry:
        array = _initial_swap(scenario, dt)
        array[swap.INFILE_LENGTH], array[swap.OUTNAME_LENGTH] = (
            len(entry.infile),
            np.argmin(entry.outname) + 1,
        )
        pointers = [buffer.ctypes.data for buffer in (array, fail, entry.infile, entry.outname, message)]
        step = 0
        try:
            while step < steps:
                step, status = advance(
                    step, min(step + _CHUNK, steps), (entry.address, *pointers), array, fail
                )
                if status in _CAUSES:
                    raise RunError(_CAUSES[status], step * dt)
                if status == CONTROLLER_SPOKE:
                    said = message.tobytes().partition(b"\0")[0].decode(errors="replace").strip()
                    if fail[0] < 0:
                        raise RunError(said or "The controller stopped the run.", step * dt)
                    with (folder / PRINT_FILE).open("a", encoding="utf-8") as log:
                        print(said, file=log)
                progress((step - 1) * dt)
        finally:
            array[swap.STATUS] = swap.LAST_CALL
            DisconFunction(entry.address)(*pointers)
    if array[swap.YAW_RATE_DEMAND] or array[swap.BRAKE_MODE]:
        warnings.warn("The built-in plants ignore yaw and brake demands.", OpenfastCtrlWarning, stacklevel=2)


def _initial_swap(scenario: Scenario, dt: float) -> Any:
    wind = scenario.wind
    records = {
        swap.TIME_STEP: dt,
        swap.PREVIOUS_PITCH_DEMAND: scenario.start.pitch,
        swap.INDIVIDUAL_PITCH: 1,
        swap.GENERATOR_CONTACTOR: 1,
        swap.MESSAGE_LENGTH: swap.MESSAGE_SIZE,
        swap.OUTNAME_CAPACITY: swap.OUTNAME_SIZE,
        swap.BLADE_COUNT: 3,
        swap.LOGGING_CAPACITY: 300,
        swap.FIRST_LOGGING_RECORD: 165,
        swap.PLATFORM_BLOCK_START: 1001,
        swap.ARRAY_SIZE: swap.SIZE,
        swap.EXTENDED_VERSION: 1,
        swap.AIR_DENSITY: scenario.turbine.air_density,
        swap.MEAN_WIND_SPEED: wind.mean_speed
        if isinstance(wind, FullField)
        else wind.rows[:, Column.SPEED].mean(),
    }
    array = np.zeros(swap.SIZE, np.float32)
    array[list(records)] = list(records.values())
    return array


def check_scenario(scenario: Scenario, plant: str, channels: dict[str, str]) -> None:
    """Refuse what a built-in plant cannot run, and name what it leaves out."""
    modelling, name = scenario.turbine.modelling, scenario.turbine.name
    unsupported = [*modelling.unsupported, *(["two blades"] if scenario.turbine.rotor.blades != 3 else [])]
    if unsupported:
        raise InputError(
            f"The {plant} plant cannot run {name}: it has {'; '.join(unsupported)}. Use OpenFAST."
        )
    for channel in scenario.channels:
        if channel.lower() not in map(str.lower, channels):
            raise InputError(
                f"The {plant} plant has no channel '{channel}'; OpenFAST may. {suggest(channel, channels)}"
            )
    if scenario.deck_overrides:
        from openfast_ctrl.decks.turbines import unread_overrides

        if unread := unread_overrides(scenario.turbine, scenario.deck, scenario.deck_overrides):
            raise InputError(
                f"--deck-set {unread[0]} has no effect on the {plant} plant. Use --plant openfast."
            )
    if modelling.left_out:
        message = f"The {plant} plant runs {name} without: {'; '.join(modelling.left_out)}."
        warnings.warn(message, OpenfastCtrlWarning, stacklevel=2)


def as_timeseries(outputs: Any, channels: dict[str, str], scenario: Scenario, plant: str) -> Timeseries:
    """From records in SI to OpenFAST's units."""
    columns = {name: outputs[name] / TO_SI.get(unit, 1.0) for name, unit in channels.items()}
    description = f"Simulated by the {plant} plant of openfast-ctrl, not by OpenFAST."
    return Timeseries(np.arange(len(outputs)) * scenario.output_step, columns, channels, description)
