"""The noise model for users: a rotor's spectra, its trade-off against power, and a farm's noise map."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import PositiveFloat

from openfast_ctrl.decks.turbines import read_turbine
from openfast_ctrl.errors import InputError
from openfast_ctrl.noise.bands import decibels
from openfast_ctrl.noise.farm import Layout, Place, seen_from_turbines
from openfast_ctrl.noise.results import NoiseMap, NoiseTradeoff, RotorNoise
from openfast_ctrl.noise.rotor import (
    A_WEIGHTS,
    Emission,
    NoiseSettings,
    heard_spectra,
    reference_observer,
    weighted_level,
)
from openfast_ctrl.noise.section import SPEED_OF_SOUND
from openfast_ctrl.noise.tradeoff import candidates, front
from openfast_ctrl.support.types import Array, PathLike
from openfast_ctrl.support.validation import Model, validate
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.turbine.steady import operating_point
from openfast_ctrl.units import DEGREE, RPM

_MAP_POINTS = 121
_MAX_MACH = 0.6
_MAX_WIND = 70.0


class _Site(Model):
    dwelling: Place | None = None
    layout: Layout = ((0.0, 0.0),)
    margin: PositiveFloat = 1.0

    def observers(self, turbine: Turbine) -> Array:
        if self.dwelling is None and len(self.layout) > 1:
            raise InputError("A layout needs a dwelling at which to hear it.")
        if self.dwelling is None:
            return reference_observer(turbine)
        return np.array(seen_from_turbines(self.dwelling, self.layout))


def rotor_noise(
    turbine: PathLike | Turbine,
    wind: ArrayLike,
    rotor_speed: ArrayLike | None = None,
    pitch: ArrayLike | None = None,
    *,
    dwelling: Place | None = None,
    layout: Sequence[Place] = ((0, 0),),
    settings: Mapping[str, Any] | None = None,
) -> RotorNoise:
    """Work out the noise of a rotor at one operating point or many, such as the samples of a run.

    Args:
        turbine: A built-in name, a turbine file, an OpenFAST `.fst` or a `Turbine`.
        wind: Over the rotor (m/s).
        rotor_speed: In rpm. By default the baseline's in this wind.
        pitch: In degrees. By default the baseline's in this wind.
        dwelling: Metres downwind and to the left. By default IEC 61400-11's place behind the turbine.
        layout: Where the turbines stand, in metres downwind and to the left. All run alike.
        settings: Of the noise model, as `low-noise` takes them under `noise.*`.

    Returns:
        The overall level and the third-octave spectrum of each mechanism, in dB(A).

    Example:
        >>> quiet, loud = oc.rotor_noise("ut100kw", [6, 10]).level
        >>> bool(loud > quiet)
        True
    """
    machine, model = _machine_and_model(turbine, settings)
    observers = validate(_Site, {"dwelling": dwelling, "layout": layout}, "The site").observers(machine)
    winds, speeds, pitches = _operating_points(machine, wind, rotor_speed, pitch)
    spectra = heard_spectra(machine, model, winds, speeds, pitches, observers)
    return RotorNoise(weighted_level(spectra), {name: decibels(s * A_WEIGHTS) for name, s in spectra.items()})


def noise_tradeoff(
    turbine: PathLike | Turbine,
    wind: float,
    *,
    dwelling: Place | None = None,
    layout: Sequence[Place] = ((0, 0),),
    settings: Mapping[str, Any] | None = None,
) -> NoiseTradeoff:
    """Find the most power that a turbine can make for each noise level, in a steady wind.

    Args:
        turbine: A built-in name, a turbine file, an OpenFAST `.fst` or a `Turbine`.
        wind: Over the rotor (m/s).
        dwelling: Metres downwind and to the left. By default IEC 61400-11's place behind the turbine.
        layout: Where the turbines stand, in metres downwind and to the left. All run alike.
        settings: Of the noise model, as `low-noise` takes them under `noise.*`.

    Returns:
        The front of power (kW) against level (dB(A)), with the rotor speed and pitch of each point.

    Example:
        >>> oc.noise_tradeoff("ut100kw", 8).to_dataframe()["power_kw"].is_monotonic_increasing
        True
    """
    machine, model = _machine_and_model(turbine, settings)
    observers = validate(_Site, {"dwelling": dwelling, "layout": layout}, "The site").observers(machine)
    speed, *_ = _one_point(machine, wind, None, None)
    points = front(candidates(machine, model, tuple(map(tuple, observers)), float(speed), 200))
    return NoiseTradeoff(f"{machine.name} at {speed:g} m/s", points)


def noise_map(
    turbine: PathLike | Turbine,
    wind: float,
    rotor_speed: float | None = None,
    pitch: float | None = None,
    *,
    layout: Sequence[Place] = ((0, 0),),
    dwellings: Sequence[Place] = (),
    margin: float = 600.0,
    settings: Mapping[str, Any] | None = None,
) -> NoiseMap:
    """Map the noise level on the ground around one turbine or a farm.

    Args:
        turbine: A built-in name, a turbine file, an OpenFAST `.fst` or a `Turbine`.
        wind: Over the rotor (m/s).
        rotor_speed: In rpm. By default the baseline's in this wind.
        pitch: In degrees. By default the baseline's in this wind.
        layout: Where the turbines stand, in metres downwind and to the left. All run alike.
        dwellings: Further places at which to give the level, in the same axes.
        margin: How far the map reaches beyond the turbines (m).
        settings: Of the noise model, as `low-noise` takes them under `noise.*`.

    Returns:
        The level on a grid and at the dwellings, in dB(A).

    Example:
        >>> near, far = oc.noise_map("ut100kw", 8, dwellings=[(100, 0), (400, 0)]).dwelling_levels
        >>> bool(near > far)
        True
    """
    machine, model = _machine_and_model(turbine, settings)
    towers = np.array(validate(_Site, {"layout": layout, "margin": margin}, "The site").layout)
    homes = np.reshape([validate(_Site, {"dwelling": at}, "The site").dwelling for at in dwellings], (-1, 2))
    point = _one_point(machine, wind, rotor_speed, pitch)
    emission = Emission(machine, model, *point)

    def levels(places: Array) -> Array:
        return emission.level(np.pad(places[:, None] - towers, ((0, 0), (0, 0), (0, 1))))

    shown = np.vstack([towers - margin, towers + margin, homes - margin / 10, homes + margin / 10])
    x, y = np.linspace(shown.min(axis=0), shown.max(axis=0), _MAP_POINTS).T
    level = np.array([levels(np.column_stack(np.broadcast_arrays(x, row))) for row in y])
    title = f"{len(towers)} × {machine.name} at {point[0]:g} m/s and {point[1] / RPM:.1f} rpm"
    return NoiseMap(title, x, y, level, towers, homes, levels(homes) if len(homes) else np.empty(0))


def _machine_and_model(
    turbine: PathLike | Turbine, settings: Mapping[str, Any] | None
) -> tuple[Turbine, NoiseSettings]:
    machine = turbine if isinstance(turbine, Turbine) else read_turbine(turbine)
    return machine, validate(NoiseSettings, settings or {}, "Settings of the noise model")


def _operating_points(
    turbine: Turbine, wind: ArrayLike, rotor_speed: ArrayLike | None, pitch: ArrayLike | None
) -> list[Array]:
    """In SI."""
    winds = _within(wind, "wind", 0.0, _MAX_WIND, "m/s")
    if rotor_speed is None or pitch is None:
        steady = np.vectorize(lambda speed: operating_point(turbine, max(speed, 0.1))[1:3])(winds)
        rotor_speed = steady[0] / RPM if rotor_speed is None else rotor_speed
        pitch = steady[1] / DEGREE if pitch is None else pitch
    fastest = math.floor(_MAX_MACH * SPEED_OF_SOUND / turbine.radius / RPM)
    speeds = _within(rotor_speed, "rotor speed", 0.0, fastest, "rpm") * RPM
    pitches = _within(pitch, "pitch", -15.0, 95.0, "deg") * DEGREE
    try:
        return list(np.broadcast_arrays(winds, speeds, pitches))
    except ValueError:
        sizes = ", ".join(str(np.size(values)) for values in (winds, speeds, pitches))
        raise InputError(f"The wind, rotor speed and pitch differ in length: {sizes}.") from None


def _one_point(turbine: Turbine, wind: float, rotor_speed: float | None, pitch: float | None) -> list[Array]:
    point = _operating_points(turbine, wind, rotor_speed, pitch)
    if point[0].ndim:
        raise InputError("This takes one operating point, not a series.")
    return point


def _within(values: ArrayLike, name: str, low: float, high: float, unit: str) -> Array:
    try:
        numbers = np.asarray(values, float)
    except (TypeError, ValueError):
        raise InputError(f"The {name} must be a number or an array of them, in {unit}.") from None
    if not numbers.size or not np.all((numbers >= low) & (numbers <= high)):
        raise InputError(f"The {name} must lie from {low:g} to {high:g} {unit} for the noise model.")
    return numbers
