"""Calls a DISCON function with recorded measurements, in place of a plant."""

import numpy as np

from openfast_ctrl.discon import swap
from openfast_ctrl.discon.chain import DisconFunction, c_string
from openfast_ctrl.discon.interface import EntryPoint
from openfast_ctrl.discon.signals import DEMANDS, MEASUREMENTS, wired
from openfast_ctrl.errors import InputError, RunError
from openfast_ctrl.timeseries.series import Timeseries
from openfast_ctrl.units import TO_SI

# Output channel -> its record, and the unit that OpenFAST writes it in.
RECORDED = {row.channel: (row.records, row.unit) for row in wired(MEASUREMENTS).values() if row.channel}
_DEMANDS = {row.channel: (row.records, row.unit) for row in wired(DEMANDS).values()}
_DEMANDS["PitchCmd"] = swap.COLLECTIVE_PITCH_DEMAND, "deg"
_SI = {"rpm": "rad/s", "deg": "rad", "kN-m": "N-m", "kW": "W"}


def play(entry: EntryPoint, recording: Timeseries) -> Timeseries:
    """The recorded measurements and the demands that they draw, one call a sample. Missing ones are NaN."""
    time = recording.time
    step = recording.duration / (len(time) - 1)
    if np.abs(np.diff(time) - step).max() > 0.05 * step:
        raise InputError("A recording must be evenly sampled to be replayed. Resample it.")
    records = [record for record, _ in RECORDED.values()]
    measured = np.transpose([_in_si(recording, name, unit) for name, (_, unit) in RECORDED.items()])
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
        channels[name], units[name] = demands[:, column] / TO_SI.get(unit, 1.0), unit
    return Timeseries(
        time, channels, units, "Recorded measurements replayed by openfast-ctrl, with no plant."
    )


def _in_si(recording: Timeseries, name: str, usual_unit: str) -> np.ndarray:
    if name not in recording:
        return np.full(len(recording.time), np.nan)
    unit = (recording.units.get(name) or usual_unit).replace("·", "-")
    if usual_unit not in _SI or unit == _SI[usual_unit]:
        return recording[name]
    if unit.lower().replace("-", "") != usual_unit.lower().replace("-", ""):
        raise InputError(f"The recorded {name} is in '{unit}'. Give it in {usual_unit} or {_SI[usual_unit]}.")
    return recording[name] * TO_SI[usual_unit]
