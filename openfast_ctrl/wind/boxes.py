"""Turns a box of bare turbulence into a wind, by InflowWind's rules: scale, mean profile and height."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from openfast_ctrl.errors import InputError
from openfast_ctrl.support.types import Array
from openfast_ctrl.wind.fields import FullField
from openfast_ctrl.wind.iec import KAIMAL_SHARES, normal_deviation

NORMAL_SHEAR = 0.2  # IEC 61400-1, edition 3, equation 10
_MOST_TOWER_POINTS = 1000


class Box(NamedTuple):
    velocity: Array
    """Shape (x, z, y, 3). The first plane meets the rotor first."""
    dx: float
    dy: float
    dz: float


@dataclass(frozen=True)
class Placement:
    """What a box does not say of itself. The fields down to `spacing` are the wind's settings of those names."""

    speed: float | None = None
    height: float | None = None
    """Of the box's centre."""
    shear: float | None = None
    turbulence: str | None = None
    points: tuple[int, ...] | None = None
    spacing: tuple[float, ...] | None = None
    hub_height: float | None = None
    """Where the centre goes if no height is given."""
    deviations: tuple[float, ...] | None = None
    factors: tuple[float, ...] = (1.0, 1.0, 1.0)
    roughness: float | None = None
    """Makes the profile logarithmic."""
    offset: float = 0.0
    """How far downwind the box starts."""

    def given(self) -> str | None:
        """The first of the user's settings."""
        return next((field.name for field in fields(self)[:6] if getattr(self, field.name) is not None), None)

    def under(self, user: "Placement") -> "Placement":
        """These values from a file, with the user's in their place."""
        given = {
            field.name: value
            for field in fields(self)[:6]
            if (value := getattr(user, field.name)) is not None
        }
        merged = replace(self, hub_height=self.hub_height or user.hub_height, **given)
        return merged if user.shear is None else replace(merged, roughness=None)

    def mean_speed(self, heights: Array, centre: float) -> Array:
        above = np.maximum(heights, 1e-9)
        if self.roughness:
            shape = np.log(above / self.roughness) / math.log(centre / self.roughness)
        else:
            shape = (above / centre) ** (NORMAL_SHEAR if self.shear is None else self.shear)
        return np.where(heights > 0, (self.speed or 0.0) * shape, 0.0)


def field_from_box(box: Box, placement: Placement, description: str) -> FullField:
    """It takes over the box's array."""
    velocity, speed, centre = box.velocity, placement.speed, placement.height or placement.hub_height
    if not speed:
        raise InputError(
            "the box holds no mean wind. Give it as wind.speed (--speed, for the `wind` command)."
        )
    if not centre:
        raise InputError(
            "the box holds no height. Name a turbine, or give that of its centre as wind.height."
        )
    sizes = np.array([speed, centre, *box[1:], centre - (placement.roughness or 0)])
    scales = [*placement.factors, *(placement.deviations or ()), placement.offset, placement.shear or 0]
    if not (np.isfinite([*sizes, *scales]).all() and sizes.min() > 0):
        raise InputError(
            "its mean speed, height and spacing must be positive numbers, and its scales finite."
        )
    _, rows, columns, _ = velocity.shape
    deviations: Any = placement.deviations
    if placement.turbulence:
        deviations = normal_deviation(placement.turbulence, speed) * np.array(KAIMAL_SHARES)
    if deviations is None:
        velocity *= np.array(placement.factors, np.float32)
    else:
        actual = velocity[:, (rows - 1) // 2, (columns - 1) // 2].std(axis=0, dtype=float)
        velocity *= (deviations / np.where(actual > 0, actual, np.inf)).astype(np.float32)
    if placement.offset:
        whole, part = divmod(placement.offset / box.dx % len(velocity), 1)
        velocity = np.roll(velocity, -int(whole), axis=0)
        velocity += np.float32(part) * (np.roll(velocity, -1, axis=0) - velocity)
    bottom = centre - box.dz * (rows - 1) / 2
    tower = tower_below(velocity, bottom, box.dz)
    velocity[..., 0] += placement.mean_speed(bottom + box.dz * np.arange(rows), centre)[:, None].astype(
        np.float32
    )
    tower[..., 0] += placement.mean_speed(bottom - box.dz * np.arange(tower.shape[1]), centre).astype(
        np.float32
    )
    hub = (
        placement.hub_height
        if placement.hub_height and abs(placement.hub_height - centre) < centre - bottom
        else centre
    )
    return FullField(velocity, tower, box.dx / speed, box.dy, box.dz, bottom, speed, hub, True, description)


def tower_below(velocity: Array, bottom: float, dz: float) -> Array:
    """Tower points for a grid that has none: the middle of its lowest row, fading to nothing at the ground."""
    columns, count = (
        velocity.shape[2],
        min(max(math.ceil(bottom / dz - 1e-3), int(bottom > 0)), _MOST_TOWER_POINTS),
    )
    middle = (velocity[:, 0, (columns - 1) // 2] + velocity[:, 0, columns // 2]) / 2
    return (middle[:, None] * (1 - dz * np.arange(count) / (bottom or 1))[:, None]).astype(np.float32)


def incline(upflow: float, direction: float, *parts: Any) -> None:
    """Turn velocities in place, upwards and then anticlockwise, by angles in radians."""
    for angle, other in ((upflow, 2), (direction, 1)):
        cosine, sine = math.cos(angle), math.sin(angle)
        for part in parts if angle else ():
            for block in np.array_split(part, 64):
                u, across = block[..., 0].copy(), block[..., other]
                block[..., 0] = cosine * u - sine * across
                block[..., other] = sine * u + cosine * across
