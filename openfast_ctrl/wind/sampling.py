"""The wind at any point and time, by InflowWind's rules. x is measured from the tower's axis."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from openfast_ctrl.support.jit import HOT, INLINE, kernel
from openfast_ctrl.support.types import Array
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.wind.fields import Column, FullField, Wind

_FRAME = np.dtype(
    [(name, "f8") for name in "full periodic cos sin x_offset speed dt dy dz bottom height length".split()]  # noqa: SIM905
)
_TIME, _SPEED, _DIRECTION, _VERTICAL, _ACROSS, _EXPONENT, _UPWARDS, _GUST, _UPFLOW = map(int, Column)
_NOWHERE = (math.nan, math.nan, math.nan)


def sampler(wind: Wind, yaw_error: float = 0.0) -> tuple[Any, Any, Any, Any]:
    """The wind as `velocity_at` takes it, turned by `yaw_error` about the vertical."""
    frame = np.zeros(1, _FRAME).view(np.recarray)
    frame.cos, frame.sin = math.cos(yaw_error), math.sin(yaw_error)
    if isinstance(wind, FullField):
        frame.full, frame.periodic, frame.x_offset, frame.speed = (
            1,
            wind.periodic,
            wind.x_offset,
            wind.mean_speed,
        )
        frame.dt, frame.dy, frame.dz, frame.bottom = wind.dt, wind.dy, wind.dz, wind.bottom
        grid, tower = (np.ascontiguousarray(part, np.float32) for part in (wind.velocity, wind.tower))
        return frame.view(np.ndarray), grid, tower, np.zeros((1, len(Column)))
    frame.height, frame.length = wind.reference_height, wind.reference_length
    nothing = np.zeros((1, 1, 1, 3), np.float32)
    return frame.view(np.ndarray), nothing, nothing[0], np.ascontiguousarray(wind.rows, float)


@kernel(**INLINE)
def velocity_at(wind: Any, time: float, x: float, y: float, z: float) -> tuple[float, float, float]:
    """NaN beside or above a grid, and where its time has run out."""
    frames, grid, tower, rows = wind
    frame = frames[0]
    x, y = frame.cos * x + frame.sin * y, frame.cos * y - frame.sin * x
    u, v, w = (
        _in_grid(frame, grid, tower, time, x, y, z) if frame.full else _uniform(frame, rows, time, x, y, z)
    )
    return frame.cos * u - frame.sin * v, frame.sin * u + frame.cos * v, w


@kernel(**INLINE)
def _in_grid(frame: Any, grid: Any, tower: Any, time: float, x: float, y: float, z: float) -> Any:
    steps, rows, columns, _ = grid.shape
    when = (time + (frame.x_offset - x) / frame.speed) / frame.dt
    column, row = y / frame.dy + 0.5 * (columns - 1), (z - frame.bottom) / frame.dz
    if frame.periodic:
        when -= steps * np.floor(when / steps)
    if not (0 <= when <= steps and -1e-6 <= column <= columns - 1 + 1e-6 and row <= rows - 1 + 1e-6):
        return _NOWHERE
    now = min(int(when), steps - 1)
    later = now + 1 if now + 1 < steps else 0 if frame.periodic else now
    if row < -1e-6:
        return _below_grid(frame, tower, now, later, when - now, z)
    i, j = min(int(row), rows - 2), min(int(column), columns - 2)
    u = v = w = 0.0
    for corner in range(8):
        ahead, up, aside = corner >> 2, corner >> 1 & 1, corner & 1
        weight = when - now if ahead else 1 + now - when
        weight *= (row - i if up else 1 + i - row) * (column - j if aside else 1 + j - column)
        # Unsigned indices spare the test for negative ones.
        t, k, n = np.uint64(later if ahead else now), np.uint64(i + up), np.uint64(j + aside)
        u, v, w = u + weight * grid[t, k, n, 0], v + weight * grid[t, k, n, 1], w + weight * grid[t, k, n, 2]
    return u, v, w


@kernel(**HOT)
def _below_grid(frame: Any, tower: Any, now: int, later: int, share: float, z: float) -> Any:
    """Along the tower points, and from the last one down to still air at the ground."""
    last = tower.shape[1] - 1
    if last < 0:
        return _NOWHERE
    depth = (frame.bottom - z) / frame.dz
    upper = min(int(depth), last)
    fade = max(z, 0.0) / (frame.bottom - last * frame.dz)
    u = v = w = 0.0
    for point, weight in ((upper, 1 + upper - depth), (upper + 1, depth - upper)):
        if upper == last:
            point, weight = last, 0.5 * fade
        for t, part in ((now, weight * (1 - share)), (later, weight * share)):
            u, v, w = (
                u + part * tower[t, point, 0],
                v + part * tower[t, point, 1],
                w + part * tower[t, point, 2],
            )
    return u, v, w


@kernel(**INLINE)
def _between(rows: Any, row: int, share: float, column: int) -> float:
    return rows[row, column] + share * (rows[min(row + 1, len(rows) - 1), column] - rows[row, column])


@kernel(**HOT)
def _uniform(frame: Any, rows: Any, time: float, x: float, y: float, z: float) -> Any:
    row, end = 0, len(rows) - 1
    while end - row > 1:
        middle = (row + end) // 2
        row, end = (middle, end) if rows[middle, _TIME] <= time else (row, middle)
    share = min(max((time - rows[row, _TIME]) / max(rows[end, _TIME] - rows[row, _TIME], 1e-12), 0.0), 1.0)
    if z <= 0:
        return 0.0, 0.0, 0.0
    direction, upflow = _between(rows, row, share, _DIRECTION), _between(rows, row, share, _UPFLOW)
    cosine, sine = (math.cos(direction), math.sin(direction)) if direction else (1.0, 0.0)
    linear = _between(rows, row, share, _ACROSS) * (y * cosine + x * sine)
    linear += _between(rows, row, share, _UPWARDS) * (z - frame.height)
    profile = (z / frame.height) ** _between(rows, row, share, _EXPONENT) + linear / frame.length
    speed = _between(rows, row, share, _SPEED) * profile + _between(rows, row, share, _GUST)
    rising = _between(rows, row, share, _VERTICAL)
    if upflow:
        level, steep = math.cos(upflow), math.sin(upflow)
        speed, rising = level * speed - steep * rising, steep * speed + level * rising
    return speed * cosine, -speed * sine, rising


@kernel(**HOT)
def _project(wind: Any, times: Any, points: Any, weights: Any, sums: Any) -> None:
    for i in range(len(times)):
        for j in range(len(points)):
            u, v, w = velocity_at(wind, times[i], points[j, 0], points[j, 1], points[j, 2])
            for k in range(weights.shape[0]):
                sums[k, i] += weights[k, j, 0] * u + weights[k, j, 1] * v + weights[k, j, 2] * w


def weighted_sums(
    wind: Wind, times: ArrayLike, points: ArrayLike, weights: ArrayLike, yaw_error: float = 0.0
) -> Array:
    """Series of Σ weight · velocity, for `points` of shape (n, 3) and `weights` of shape (series, n, 3)."""
    times, points, weights = (np.ascontiguousarray(array, float) for array in (times, points, weights))
    if len(times) > 1 and not isinstance(wind, FullField) and _only_speed_varies(wind.rows):
        # The sums are then proportional to the speed, which spares days of wind a visit to every point.
        unit = wind.rows[:1].copy()
        unit[0, _SPEED] = 1.0
        shares = weighted_sums(replace(wind, rows=unit), [0.0], points, weights, yaw_error)
        return shares * np.interp(times, wind.rows[:, _TIME], wind.rows[:, _SPEED])
    sums = np.zeros((len(weights), len(times)))
    _project(sampler(wind, yaw_error), times, points, weights, sums)
    return sums


def _only_speed_varies(rows: Array) -> bool:
    return not rows[0, [_VERTICAL, _GUST]].any() and bool(
        (rows[:, _DIRECTION:] == rows[0, _DIRECTION:]).all()
    )


def rotor_disc(turbine: Turbine) -> Array:
    """Points of equal area on the plane of the rotor."""
    radius = turbine.radius * np.sqrt((np.arange(6) + 0.5) / 6)[:, None]
    angle = 2 * math.pi * (np.arange(16) + 0.5 * np.arange(6)[:, None]) / 16
    y, z = (radius * np.sin(angle)).ravel(), (radius * np.cos(angle)).ravel()
    return np.transpose([np.full_like(y, turbine.nacelle.overhang), y, turbine.hub_height + z])


def plane_fit(points: Array, turbine: Turbine) -> Array:
    """Weights that give the mean, the upward gradient and the leftward gradient of values at `points`."""
    return np.linalg.pinv(
        np.transpose([np.ones(len(points)), points[:, 2] - turbine.hub_height, points[:, 1]])
    )


def rotor_effective_wind(wind: Wind, turbine: Turbine, times: ArrayLike, yaw_error: float = 0.0) -> Array:
    """Rows of the disc's mean downwind speed, its vertical shear and its horizontal shear (1/s)."""
    points = rotor_disc(turbine)
    return weighted_sums(wind, times, points, plane_fit(points, turbine)[..., None] * (1, 0, 0), yaw_error)
