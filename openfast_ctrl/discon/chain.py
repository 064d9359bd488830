"""A chain of stages as a DISCON function in this process. chain.c does the stepping."""

import ctypes
import os
import sys
from collections.abc import Sequence
from ctypes import POINTER, c_char_p, c_double, c_float, c_int, c_longlong, c_void_p
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from openfast_ctrl.discon import swap
from openfast_ctrl.discon.compiler import shim_library
from openfast_ctrl.discon.interface import EntryPoint
from openfast_ctrl.discon.log import LOG_FILE, LogChannel, log_channels, log_header
from openfast_ctrl.discon.records import blank_record, flat, position
from openfast_ctrl.discon.signals import DEMANDED, DEMANDS, MEASURED, MEASUREMENTS, wired
from openfast_ctrl.discon.stages import FeedStage, KernelStage, LibraryStage, PythonStage, Stage

ACTUATORS = "actuators"
LINKS = [(signal.records, position(MEASURED, path)) for path, signal in wired(MEASUREMENTS).items()]
DisconFunction = ctypes.CFUNCTYPE(None, *[c_void_p] * 5)
_StepFunction = ctypes.CFUNCTYPE(c_int, *[c_void_p] * 4)


class _Stage(ctypes.Structure):
    _fields_ = (
        *((name, c_void_p) for name in ("step", "parameters", "state")),
        ("sample_time", c_double),
        ("name", c_char_p),
    )


class _Channel(ctypes.Structure):
    _fields_ = (("value", c_void_p), ("factor", c_double))


class _DemandLink(ctypes.Structure):
    _fields_ = (
        *((name, c_int) for name in ("record", "asked", "applied")),
        ("neutral", c_double),
        ("name", c_char_p),
        ("outside", c_float),
    )


class _Chain(ctypes.Structure):
    _fields_ = (
        *((name, c_int) for name in ("stage_count", "link_count", "demand_count", "channel_count")),
        *((name, c_int) for name in ("azimuth", "start_pitch")),
        ("stages", POINTER(_Stage)),
        ("links", POINTER(c_int)),
        ("demand_links", POINTER(_DemandLink)),
        ("channels", POINTER(_Channel)),
        ("measured", c_void_p),
        ("demand", c_void_p),
        ("log_header", c_char_p),
        ("log_step", c_double),
        ("outside", c_void_p),
        ("outside_infile", c_char_p),
        ("calls", c_longlong),
        ("start_time", c_double),
        ("dt", c_double),
        ("outside_collective", c_float),
        ("log", c_void_p),
    )


def chain_counts(stages: Sequence[Stage]) -> dict[str, int]:
    """The integer fields of chain.h's `Chain`."""
    return {
        "stage_count": len(stages),
        "link_count": len(LINKS),
        "demand_count": len(wired(DEMANDS)),
        "channel_count": len(log_channels(stages)),
        "azimuth": position(MEASURED, "azimuth"),
        "start_pitch": position(MEASURED, "start_pitch"),
    }


def demand_links(stages: Sequence[Stage]) -> list[tuple[Any, int, int, float, str]]:
    """The rows of chain.h's `DemandLink`. The blades' pitches come first."""
    links = []
    for path, signal in wired(DEMANDS).items():
        actuated = stages[-1].name == ACTUATORS and f"applied_{path.partition('[')[0]}" in (
            DEMANDED.names or ()
        )
        places = position(DEMANDED, path), position(DEMANDED, f"applied_{path}" if actuated else path)
        links.append((signal.records, *places, signal.neutral, path))
    return links


def c_string(text: bytes, size: int = 0) -> Any:
    """A NUL-terminated buffer of at least `size` bytes."""
    return np.frombuffer(bytearray(text.ljust(max(size, len(text) + 1), b"\0")), np.uint8)


def function_address(library: ctypes.CDLL, name: str) -> int:
    return ctypes.cast(getattr(library, name), c_void_p).value or 0


@cache
def _runtime() -> ctypes.CDLL:
    return ctypes.CDLL(str(shim_library()))


class Chain:
    """Owns the memory of one run's control step. `error` holds what a Python stage raised."""

    def __init__(self, stages: Sequence[Stage], log_step: float, folder: Path) -> None:
        self.stages = stages
        self.error: BaseException | None = None
        self._measured = flat(blank_record(MEASURED))
        self._demand = np.zeros(DEMANDED.itemsize // 8)
        self._callbacks: list[Any] = []
        channels = log_channels(stages)
        demands = [_DemandLink(*numbers, path.encode()) for *numbers, path in demand_links(stages)]
        self._chain = _Chain(
            **chain_counts(stages),
            stages=(_Stage * len(stages))(*map(self._stage, stages)),
            links=(c_int * (2 * len(LINKS)))(*np.ravel(LINKS)),
            demand_links=(_DemandLink * len(demands))(*demands),
            channels=(_Channel * len(channels))(*map(self._channel, channels)),
            measured=self._measured.ctypes.data,
            demand=self._demand.ctypes.data,
            log_header=log_header(channels).encode(),
            log_step=log_step,
        )
        for stage in stages:
            if isinstance(stage, LibraryStage):
                self._chain.outside, self._chain.outside_infile = stage.address, stage.input_file
        handle = ctypes.addressof(self._chain).to_bytes(ctypes.sizeof(c_void_p), sys.byteorder)
        self.entry = EntryPoint(
            function_address(_runtime(), "chain_discon"),
            c_string(handle + os.fsencode(folder / LOG_FILE)),
            c_string(b"case.SrvD", swap.OUTNAME_SIZE),
        )

    def close(self) -> None:
        """Close the log, if the plant stopped short of its last call."""
        if self._chain.log:
            self._chain.outside = None
            last = np.full(swap.SIZE, swap.LAST_CALL, np.float32)
            DisconFunction(self.entry.address)(
                last.ctypes.data, None, self.entry.infile.ctypes.data, None, None
            )

    def _channel(self, channel: LogChannel) -> _Channel:
        state = flat(self.stages[channel.stage].state)
        return _Channel(state.ctypes.data + 8 * channel.position, channel.factor)

    def _stage(self, stage: Stage) -> _Stage:
        memory = flat(stage.parameters).ctypes.data, flat(stage.state).ctypes.data
        return _Stage(self._step(stage), *memory, stage.sample_time, stage.name.encode())

    def _step(self, stage: Stage) -> int | None:
        if isinstance(stage, KernelStage):
            from openfast_ctrl.discon.machine_code import address_of

            return address_of(stage.kernel, stage.layouts)
        if isinstance(stage, FeedStage):
            return function_address(_runtime(), "chain_feed")
        if isinstance(stage, PythonStage):
            self._callbacks.append(self._callback(stage))
            return ctypes.cast(self._callbacks[-1], c_void_p).value
        return None

    def _callback(self, stage: PythonStage) -> Any:
        function, measured, demand = stage.function, self._measured, self._demand

        def step(*pointers: int) -> int:
            try:
                function(measured, demand)
            except BaseException as error:  # Ctrl-C and sys.exit too: nothing may unwind through C
                self.error = error
            return self.error is not None

        return _StepFunction(step)

    @property
    def time(self) -> float:
        return float(self._measured[0])
