"""Calls a DISCON function with recorded measurements, in place of a plant."""

import warnings
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from openfast_ctrl.discon import swap
from openfast_ctrl.discon.chain import DisconFunction, c_string
from openfast_ctrl.discon.interface import EntryPoint
from openfast_ctrl.discon.signals import DEMANDS, MEASUREMENTS, wired
from openfast_ctrl.discon.timing import common_step, control_step, divides
from openfast_ctrl.errors import InputError, OpenfastCtrlWarning, RunError
from openfast_ctrl.timeseries.columns import in_si
from openfast_ctrl.timeseries.series import Timeseries
from openfast_ctrl.units import TO_SI

# Output channel -> its record, and the unit that OpenFAST writes it in.
RECORDED = {row.channel: (row.records, row.unit) for row in wired(MEASUREMENTS).values() if row.channel}
_DEMANDS = {row.channel: (row.records, row.unit) for row in wired(DEMANDS).values()}
_DEMANDS["PitchCmd"] = swap.COLLECTIVE_PITCH_DEMAND, "deg"


def play(entry: EntryPoint, recording: Timeseries, sample_times: Sequence[float] = ()) -> Timeseries:
    """The recorded measurements and the demands that they draw. Missing measurements are NaN.

    There is one call for each sample, or as many as it takes to keep the controller's `sample_times`.
    """
    interval = _interval(recording)
    needed = control_step(sample_times, interval, "the recording's step")
    step = interval if divides(interval, needed) else common_step(interval, needed)
    calls = round(interval / step)
    records = [record for record, _ in RECORDED.values()]
    columns = {name: _in_si(recording, name, unit) for name, (_, unit) in RECORDED.items()}
    time = recording.time
    if calls > 1:
        warnings.warn(
            f"The controller's sample_time falls between the recording's samples, which are {interval:g} s "
            f"apart. They are interpolated to {step:g} s.",
            OpenfastCtrlWarning,
            stacklevel=2,
        )
        places, samples = np.arange((len(time) - 1) * calls + 1) / calls, np.arange(len(time))
        columns["Azimuth"] = np.unwrap(columns["Azimuth"])
        columns = {name: np.interp(places, samples, values) for name, values in columns.items()}
        columns["Azimuth"] %= 2 * np.pi
        time = np.interp(places, samples, time)
    measured = np.transpose(list(columns.values()))
    outputs = [record for record, *_ in _DEMANDS.values()]
    demands = np.empty((len(time), len(outputs)))

    array, fail, message = (
        np.zeros(swap.SIZE, np.float32),
        np.zeros(1, np.int32),
        c_string(b"", swap.MESSAGE_SIZE),
    )
    array[[swap.TIME_STEP, swap.INDIVIDUAL_PITCH, swap.BLADE_COUNT, swap.GENERATOR_CONTACTOR]] = step, 1, 3, 1
    array[[swap.MESSAGE_LENGTH, swap.INFILE_LENGTH]] = len(message), len(entry.infile)
    array[swap.OUTNAME_LENGTH] = np.argmin(entry.outname) + 1
    discon = DisconFunction(entry.address)
    pointers = [buffer.ctypes.data for buffer in (array, fail, entry.infile, entry.outname, message)]
    try:
        for row, now in enumerate(time):
            array[[swap.STATUS, swap.TIME]] = swap.LATER_CALL if row else swap.FIRST_CALL, now
            array[records], fail[0] = measured[row], 0
            discon(*pointers)
            if fail[0] < 0:
                cause = message.tobytes().partition(b"\0")[0].decode(errors="replace")
                lacks = ", ".join(name for name in RECORDED if name not in recording)
                raise RunError(cause + (f" The recording lacks {lacks}." if lacks else ""), float(now))
            demands[row] = array[outputs]
    finally:
        array[swap.STATUS] = swap.LAST_CALL
        discon(*pointers)
    channels = {name: recording[name] for name in RECORDED if name in recording}
    units = {name: recording.units.get(name) or RECORDED[name][1] for name in channels}
    for column, (name, (_, unit)) in enumerate(_DEMANDS.items()):
        channels[name], units[name] = demands[::calls, column] / TO_SI.get(unit, 1.0), unit
    return Timeseries(
        recording.time, channels, units, "Recorded measurements replayed by openfast-ctrl, with no plant."
    )


def _interval(recording: Timeseries) -> float:
    step = recording.duration / (len(recording.time) - 1)
    if np.abs(np.diff(recording.time) - step).max() > 0.05 * step:
        raise InputError("A recording must be evenly sampled to be replayed. Resample it.")
    # Files round their times, so the step is taken as the simplest that fits the whole recording as well.
    fractions = (Fraction(step).limit_denominator(10**digits) for digits in range(1, 8))
    slack = min(1e-4 * step, 0.05 * step / len(recording.time))
    return next((float(fraction) for fraction in fractions if abs(fraction - step) <= slack), step)


def _in_si(recording: Timeseries, name: str, usual_unit: str) -> np.ndarray:
    return in_si(recording, name, usual_unit) if name in recording else np.full(len(recording.time), np.nan)
