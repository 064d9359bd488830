"""Power, thrust and root-moment coefficients against tip-speed ratio and pitch."""

import os
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from openfast_ctrl.errors import InputError
from openfast_ctrl.support.paths import replacing
from openfast_ctrl.support.text import fortran_float, read_text
from openfast_ctrl.support.types import Array
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.steady_loads import rotor_loads
from openfast_ctrl.units import DEGREE

TIP_SPEED_RATIOS = np.arange(0.25, 20.01, 0.25)
PITCHES = np.arange(-5.0, 90.1, 1.0) * DEGREE
_WIND = 10.0  # the coefficients do not depend on it


@dataclass(frozen=True, eq=False)
class RotorTables:
    """Steady coefficients of the rigid rotor. Rows are tip-speed ratios and columns pitches (rad)."""

    tip_speed_ratio: Array
    pitch: Array
    cp: Array
    ct: Array
    cm: Array | None = None
    """One blade's out-of-plane root moment over ½ ρ V² A R. ROSCO's files do not hold it."""

    @property
    def cq(self) -> Array:
        return self.cp / self.tip_speed_ratio[:, None]

    def at(self, coefficient: str, tip_speed_ratio: ArrayLike, pitch: ArrayLike) -> Array:
        """`cp`, `ct`, `cq` or `cm` by linear interpolation, held at the table's edges."""
        from scipy.interpolate import RegularGridInterpolator

        axes = self.tip_speed_ratio, self.pitch
        points = tuple(
            np.clip(x, axis[0], axis[-1]) for x, axis in zip((tip_speed_ratio, pitch), axes, strict=True)
        )
        return RegularGridInterpolator(axes, getattr(self, coefficient))(points)

    def sensitivities(self, coefficient: str) -> tuple[Array, Array]:
        """Tables of the derivatives with respect to tip-speed ratio and pitch."""
        by_ratio, by_pitch = np.gradient(getattr(self, coefficient), self.tip_speed_ratio, self.pitch)
        return by_ratio, by_pitch

    def write(self, path: str | os.PathLike[str]) -> None:
        """In the text format of ROSCO's rotor performance files, which is read by line position."""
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
        """From ROSCO's text format."""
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
def rotor_tables(turbine: Turbine) -> RotorTables:
    """From the aerodynamics that the aeroelastic plant uses."""
    ratio = TIP_SPEED_RATIOS[:, None]
    torque, thrust, moment = rotor_loads(turbine, _WIND, ratio * _WIND / turbine.radius, PITCHES)
    force = 0.5 * turbine.air_density * turbine.swept_area * _WIND**2
    lever = force * turbine.radius
    return RotorTables(TIP_SPEED_RATIOS, PITCHES, torque * ratio / lever, thrust / force, moment / lever)


@lru_cache(maxsize=8)
def best_power_point(turbine: Turbine) -> tuple[float, float]:
    """The best tip-speed ratio at the minimum pitch, and its power coefficient."""
    ratio = np.arange(1, 16, 0.05)
    torque = rotor_loads(turbine, _WIND, ratio * _WIND / turbine.radius, turbine.operation.min_pitch).torque
    cp = torque * ratio / (0.5 * turbine.air_density * turbine.swept_area * _WIND**2 * turbine.radius)
    if cp.max() < 0.05:
        raise InputError(f"The rotor of {turbine.name} makes no power at its minimum pitch. Check its blade.")
    # The peak is flat and the polars have corners, so take the middle of its top.
    return float(ratio[cp > 0.998 * cp.max()].mean()), float(cp.max())
