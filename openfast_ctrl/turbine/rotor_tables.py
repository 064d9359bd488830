"""Power, thrust and root-moment coefficients against tip-speed ratio and pitch."""

import os
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from openfast_ctrl.errors import InputError, unknown
from openfast_ctrl.support.cache import cached
from openfast_ctrl.support.paths import replacing, source_fingerprint
from openfast_ctrl.support.text import fortran_float, read_text
from openfast_ctrl.support.types import Array
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.steady_loads import rotor_loads
from openfast_ctrl.units import DEGREE

TIP_SPEED_RATIOS = np.arange(0.25, 20.01, 0.25)
PITCHES = np.arange(-5.0, 90.1, 1.0) * DEGREE
_WIND = 10.0  # m/s. ROSCO's format needs one, and ROSCO does not read it
_NOMINAL_RATIO = 8.0  # of a modern rotor: it only places the wind in which the best ratio is sought
_PEAK = 0.998  # of the greatest Cp: wider than the ripple that the polars' corners make
_BLEND = 0.1  # of the best ratio, either side of which the tables' rotor speed goes from rated to least


@dataclass(frozen=True, eq=False)
class RotorTables:
    """Hold a rotor's steady coefficients of power, thrust, torque and root moment. `rotor_tables` gives them.

    Rows are tip-speed ratios and columns pitches (rad). The power is the air's, before any loss.

    Example:
        >>> tables = oc.rotor_tables("nrel5mw")
        >>> tables.cp.shape == (len(tables.tip_speed_ratio), len(tables.pitch))
        True
        >>> tables.write("Cp_Ct_Cq.txt")
    """

    tip_speed_ratio: Array
    pitch: Array
    cp: Array
    ct: Array
    cm: Array | None = None
    """One blade's out-of-plane root moment over ½ ρ V² A R. ROSCO's files do not hold it."""

    def __repr__(self) -> str:
        size = f"{len(self.tip_speed_ratio)} tip-speed ratios by {len(self.pitch)} pitches"
        return f"<RotorTables of {size}, peak Cp {self.cp.max():.3f}>"

    @property
    def cq(self) -> Array:
        return self.cp / self.tip_speed_ratio[:, None]

    def at(self, coefficient: str, tip_speed_ratio: ArrayLike, pitch: ArrayLike) -> Array:
        """Interpolate `cp`, `ct`, `cq` or `cm` by a cubic spline, held at the table's edges. Pitch is in rad."""
        from scipy.interpolate import RectBivariateSpline

        axes = self.tip_speed_ratio, self.pitch
        points = (
            np.clip(x, axis[0], axis[-1]) for x, axis in zip((tip_speed_ratio, pitch), axes, strict=True)
        )
        rows, columns = (min(3, len(axis) - 1) for axis in axes)
        spline = RectBivariateSpline(*axes, self._table(coefficient), kx=rows, ky=columns)
        return spline.ev(*np.broadcast_arrays(*points))

    def _table(self, coefficient: str) -> Array:
        held = ["cp", "ct", "cq", *(["cm"] if self.cm is not None else [])]
        if coefficient not in held:
            raise unknown("coefficient", coefficient, held)
        return getattr(self, coefficient)

    def sensitivities(self, coefficient: str) -> tuple[Array, Array]:
        """Give tables of the derivatives with respect to tip-speed ratio and pitch."""
        by_ratio, by_pitch = np.gradient(self._table(coefficient), self.tip_speed_ratio, self.pitch)
        return by_ratio, by_pitch

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the text format of ROSCO's rotor performance files, which is read by line position."""
        lines = ["# Rotor performance tables", "# Written by openfast-ctrl", ""]
        lines += [f"# Pitch angle vector, {len(self.pitch)} entries (deg)", _row(self.pitch / DEGREE)]
        lines += [f"# TSR vector, {len(self.tip_speed_ratio)} entries (-)", _row(self.tip_speed_ratio)]
        lines += ["# Wind speed vector (m/s)", _row([_WIND])]
        for title, table in (("Power", self.cp), ("Thrust", self.ct), ("Torque", self.cq)):
            lines += ["", f"# {title} coefficient", "", *map(_row, table), ""]
        with replacing(Path(path)) as scratch:
            scratch.write_text("\n".join(lines) + "\n")

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "RotorTables":
        """Read ROSCO's text format."""
        rows = []
        for number, line in enumerate(read_text(path, "rotor table").split("\n"), 1):
            try:
                rows += [[*map(fortran_float, words)]] if (words := re.split("[#!]", line)[0].split()) else []
            except ValueError:
                raise InputError(f"{path}, line {number}: '{line[:40]}' is not a row of numbers.") from None
        pitch, ratio, _, *tables = rows if len(rows) > 3 else ([], [], [], [])
        if len(tables) != 3 * len(ratio) or any(len(row) != len(pitch) for row in tables):
            raise InputError(
                f"{path} does not hold three tables of {len(ratio)} rows by {len(pitch)} columns."
            )
        cp, ct, _ = np.split(np.array(tables), 3)
        return cls(np.array(ratio), np.array(pitch) * DEGREE, cp, ct)


def _row(values: ArrayLike) -> str:
    # ROSCO reads at most 1024 characters of an axis.
    return "  ".join(f"{value:.6g}" for value in np.asarray(values).round(9))


@lru_cache(maxsize=8)
def rotor_tables(turbine: Turbine, wind_speed: float | None = None) -> RotorTables:
    """Bending makes the coefficients depend on the wind, so each row is for the wind that brings its ratio."""
    name = f"{turbine.fingerprint}{source_fingerprint('turbine')[:16]}-tables.npy"
    if wind_speed is None:
        cp, ct, cm = np.load(
            cached("rotors", name, lambda scratch: np.save(scratch, _tables(turbine, _winds(turbine))))
        )
    else:
        cp, ct, cm = _tables(turbine, np.full_like(TIP_SPEED_RATIOS, wind_speed))
    return RotorTables(TIP_SPEED_RATIOS, PITCHES, cp, ct, cm)


def _tables(turbine: Turbine, winds: Array) -> Array:
    # Row by row, since arrays that fit the processor's cache are quicker.
    rows = [_coefficients(turbine, *row, PITCHES) for row in zip(winds, TIP_SPEED_RATIOS, strict=True)]
    return np.stack(rows, axis=1)


def _coefficients(turbine: Turbine, wind: float, ratio: ArrayLike, pitch: ArrayLike) -> Array:
    torque, thrust, moment = rotor_loads(turbine, wind, np.multiply(ratio, wind / turbine.radius), pitch)
    force = 0.5 * turbine.air_density * turbine.swept_area * wind**2
    return np.array([torque * ratio / turbine.radius, thrust, moment / turbine.radius]) / force


def _speed_range(turbine: Turbine) -> tuple[float, float]:
    """Where the rotor may all but stop, it is taken to run from a third of its rated speed."""
    operation = turbine.operation
    return max(operation.min_rotor_speed, operation.rated_rotor_speed / 3), operation.rated_rotor_speed


def _winds(turbine: Turbine) -> Array:
    """The rotor is at its rated speed below the best tip-speed ratio, and at its least speed above."""
    best, (least, rated) = best_power_point(turbine)[0], _speed_range(turbine)
    # The loads that bend the rotor go with the square of the speed.
    speeds = np.sqrt(np.interp(TIP_SPEED_RATIOS / best, (1 - _BLEND, 1 + _BLEND), (rated**2, least**2)))
    return np.minimum(speeds * turbine.radius / TIP_SPEED_RATIOS, turbine.operation.cut_out_wind)


@lru_cache(maxsize=8)
def best_power_point(turbine: Turbine) -> tuple[float, float]:
    """The best tip-speed ratio at the minimum pitch and its power coefficient, midway through region 2."""
    ratio, wind = (
        np.arange(1, 16, 0.05),
        float(np.mean(_speed_range(turbine))) * turbine.radius / _NOMINAL_RATIO,
    )
    cp = _coefficients(turbine, wind, ratio, turbine.operation.min_pitch)[0]
    # The peak is flat and the polars are piecewise linear, so take the middle of its top.
    return float(ratio[cp > _PEAK * cp.max()].mean()), float(cp.max())
