"""Calls an exported library as a solver would, with nothing of the package in between."""

import ctypes
import os

import numpy as np

RPM, DEGREE = np.pi / 30, np.pi / 180
# Channel -> its record in the swap array, counted from 1, and its factor to SI.
RECORDS = {
    "BldPitch1": (4, DEGREE),
    "BldPitch2": (33, DEGREE),
    "BldPitch3": (34, DEGREE),
    "GenPwr": (15, 1e3),
    "GenSpeed": (20, RPM),
    "RotSpeed": (21, RPM),
    "GenTq": (23, 1e3),
    "Wind1VelX": (27, 1),
    "YawBrTAxp": (53, 1),
    "YawBrTAyp": (54, 1),
    "Azimuth": (60, DEGREE),
}


def demands(library, input_file, recording):
    """The collective pitch (rad) and torque (N m) that are asked for at every tenth sample."""
    discon = ctypes.CDLL(str(library)).DISCON
    swap, fail = np.zeros(3301, np.float32), ctypes.c_int(0)
    name, root = os.fsencode(input_file), os.fsencode(input_file.with_name("case.SrvD"))
    outname, message = ctypes.create_string_buffer(root, 12601), ctypes.create_string_buffer(8197)
    swap[[3, 28, 49, 50, 51, 61]] = 0.05, 1, len(message), len(name) + 1, len(root) + 1, 3
    asked = []
    for row, time in enumerate([*recording.time, None]):
        swap[1] = -1 if time is None else min(row, 1)
        for channel, (record, factor) in RECORDS.items() if time is not None else ():
            swap[[2, record]] = time, recording[channel][row] * factor
        discon(ctypes.c_void_p(swap[1:].ctypes.data), ctypes.byref(fail), name, outname, message)
        assert fail.value >= 0, message.value.decode()
        asked.append(swap[[45, 47]].tolist())
    return asked[:-1:10]
