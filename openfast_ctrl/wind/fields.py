"""The two kinds of wind that plants take, laid out as InflowWind reads them."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True, eq=False)
class FullField:
    """A frozen turbulent box that moves downwind at `mean_speed`: the content of a `.bts` file."""

    velocity: NDArray[np.float32]
    """Shape (time, z, y, 3), mean and shear included. z rises from `bottom`; y rises, centred on 0."""
    tower: NDArray[np.float32]
    """Shape (time, points, 3), at y = 0, from `bottom` downwards by `dz`. There may be no points."""
    dt: float
    dy: float
    dz: float
    bottom: float
    mean_speed: float
    hub_height: float
    periodic: bool
    description: str = ""

    @property
    def width(self) -> float:
        return (self.velocity.shape[2] - 1) * self.dy

    @property
    def x_offset(self) -> float:
        """A point at x and time t reads the file at t + (x_offset − x) / mean_speed."""
        return 0.0 if self.periodic else self.width / 2


class Column(IntEnum):
    TIME = 0
    SPEED = 1
    DIRECTION = 2
    VERTICAL_SPEED = 3
    HORIZONTAL_SHEAR = 4
    EXPONENT = 5
    VERTICAL_SHEAR = 6
    GUST = 7
    UPFLOW = 8


@dataclass(frozen=True, eq=False)
class UniformWind:
    """A wind that changes everywhere at once: the content of a `.wnd` file. One row is a steady wind."""

    rows: NDArray[np.float64]
    """Laid out by `Column`, with angles in radians. The end rows are held."""
    reference_height: float
    reference_length: float
    description: str = ""
    is_record: bool | None = None
    """Whether it is a measured or turbulent series, which can run out. None where a file does not say."""


Wind = FullField | UniformWind


def uniform_wind(
    time: ArrayLike, height: float, length: float, description: str, **columns: ArrayLike
) -> UniformWind:
    """From the columns that are not zero, by their names in lower case."""
    rows = np.zeros((np.size(time), len(Column)))
    for name, values in {"time": time, **columns}.items():
        rows[:, Column[name.upper()]] = values
    return UniformWind(rows, height, length, description)
