"""A whole rotor's noise: each blade node's inflow, through each mechanism, to an observer."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, NonNegativeFloat, PositiveFloat

from openfast_ctrl.noise import self_noise
from openfast_ctrl.noise.bands import FREQUENCIES, a_weighting, decibels, from_decibels
from openfast_ctrl.noise.directivity import reach
from openfast_ctrl.noise.inflow_noise import turbulent_inflow
from openfast_ctrl.noise.section import Section, Trip, boundary_layer
from openfast_ctrl.support.types import Array
from openfast_ctrl.support.validation import Model
from openfast_ctrl.turbine.description import Airfoil, Turbine
from openfast_ctrl.turbine.induction import blade_nodes
from openfast_ctrl.turbine.steady_loads import node_inflow

# Further in, the sections are slow, and are cylinders or too thick for the fits.
NOISY_SPAN = 0.7
A_WEIGHTS = from_decibels(a_weighting(FREQUENCIES))
_LATEST_STALL_DEG = 12.5
_POINTS_AT_ONCE = 256


class NoiseSettings(Model):
    trip: Trip = "light"
    """Of the boundary layer. `light` suits a blade in service; only `none` sheds laminar vortices."""
    turbulence_intensity: Annotated[float, Field(ge=0, le=1)] = 0.1
    """As a fraction, for the inflow noise."""
    intensity_of: Literal["wind", "section"] = "wind"
    """The speed that it is a fraction of. A code for one airfoil knows only the section's."""
    length_scale: PositiveFloat = 40.0
    """Of that turbulence (m)."""
    edge_thickness: Annotated[float, Field(ge=0, le=0.1)] = 0.001
    """Of the trailing edge (m); 0 is sharp."""
    edge_angle_deg: Annotated[float, Field(ge=0, le=14)] = 10.0
    """Between the trailing edge's two sides."""
    tip_vortex: bool = False
    """Off as in the text, since it hangs on an angle of attack that momentum theory hardly knows."""
    absorption: NonNegativeFloat = 0.005
    """By the air (dB/m), in every band."""
    ground_gain: float = 3.0
    """By reflection (dB). With 3, sound spreads over a hemisphere."""
    offset: float = 0.0
    """Added to every level (dB), to calibrate the model to a measurement."""


class Emission:
    """The sound that a rotor's sections give off at some operating points, before it travels."""

    def __init__(
        self, turbine: Turbine, settings: NoiseSettings, wind: Array, rotor_speed: Array, pitch: Array
    ) -> None:
        nodes = blade_nodes(turbine)
        through, across, attack = node_inflow(turbine, wind, rotor_speed, pitch)
        # Momentum theory stops the flow at the very tip, which leaves no angle there.
        attack[..., -1] = attack[..., -2]
        # A cambered section stays attached at Region 3's negative angles. Further down, its sides swap.
        attack = np.degrees(np.where(attack < -np.radians(_LATEST_STALL_DEG), -attack, attack))
        noisy = nodes.span >= (1 - NOISY_SPAN) * nodes.span[-1]
        stall = np.array([_stall_angle(airfoil) for airfoil in turbine.airfoils.values()])[nodes.airfoil]
        fields = (
            np.maximum(np.hypot(through, across), 0.1),
            attack,
            nodes.chord,
            nodes.width,
        )
        section = Section(*(values[..., noisy, None] for values in (*fields, stall)))

        self._turbine, self._settings = turbine, settings
        self._sections = nodes.radius[noisy], nodes.twist[noisy] + pitch[..., None], section.mach[..., 0]
        self._sources = list(_sources(section, settings, wind[..., None, None], turbine.air_density))

    def spectra(self, observers: Array) -> dict[str, Array]:
        """Mean-square pressures by mechanism, with bands on the last axis, summed over `observers`."""
        settings = self._settings
        distance = np.linalg.norm(observers - [0, 0, self._turbine.hub_height], axis=-1)
        carried = from_decibels(settings.offset + settings.ground_gain - settings.absorption * distance)
        gains = reach(self._turbine, *self._sections, observers, carried)
        spectra: dict[str, Array] = {}
        for mechanism, pattern, power in self._sources:
            heard = np.einsum("...sb,...s->...b", power, getattr(gains, pattern))
            spectra[mechanism] = spectra.get(mechanism, 0.0) + heard
        return spectra

    def level(self, observers: Array) -> Array:
        """Overall, in dB(A)."""
        return weighted_level(self.spectra(observers))


def weighted_level(spectra: Mapping[str, Array]) -> Array:
    """Of all mechanisms and bands, in dB(A)."""
    return decibels(sum(spectrum @ A_WEIGHTS for spectrum in spectra.values()))


def heard_spectra(
    turbine: Turbine,
    settings: NoiseSettings,
    wind: ArrayLike,
    rotor_speed: ArrayLike,
    pitch: ArrayLike,
    observers: Array,
) -> dict[str, Array]:
    """`Emission.spectra` for any number of operating points. A farm is one turbine heard from several places."""
    points = np.array(np.broadcast_arrays(wind, rotor_speed, pitch), float)
    batches = np.array_split(points.reshape(3, -1), points[0].size // _POINTS_AT_ONCE + 1, axis=1)
    parts = [Emission(turbine, settings, *batch).spectra(observers) for batch in batches]
    shape = *points[0].shape, len(FREQUENCIES)
    return {name: np.concatenate([part[name] for part in parts]).reshape(shape) for name in parts[0]}


def reference_observer(turbine: Turbine) -> Array:
    """IEC 61400-11's place: on the ground, downwind by the hub's height and the rotor's radius."""
    return np.array([[turbine.hub_height + turbine.radius, 0.0, 0.0]])


def _sources(
    section: Section, settings: NoiseSettings, wind: Array, density: float
) -> Iterator[tuple[str, str, Array]]:
    """Each mechanism's name, its field of `Reach`, and its spectra."""
    layer = boundary_layer(section, settings.trip)
    pressure, suction, separation, stall = self_noise.turbulent_boundary_layer(section, layer)
    yield "trailing_edge", "trailing_edge", pressure + suction
    yield "separation", "trailing_edge", separation
    yield "separation", "dipole", stall
    if settings.trip == "none":
        yield "laminar", "trailing_edge", self_noise.laminar_shedding(section, layer)
    if settings.edge_thickness:
        blunt = self_noise.blunt_edge(section, layer, settings.edge_thickness, settings.edge_angle_deg)
        yield "bluntness", "trailing_edge", blunt
    if settings.tip_vortex:
        tip = np.zeros_like(pressure)
        tip[..., -1:, :] = self_noise.tip_vortex(Section(*(field[..., -1:, :] for field in section)))
        yield "tip", "trailing_edge", tip
    gust = settings.turbulence_intensity * (wind if settings.intensity_of == "wind" else section.speed)
    compact, above = turbulent_inflow(section, gust, settings.length_scale, density)
    yield "inflow", "dipole", compact
    yield "inflow", "leading_edge", above


def _stall_angle(airfoil: Airfoil) -> float:
    """In degrees: the stated one, or that of the first peak in lift."""
    angle, lift = np.array(airfoil.polar).T[:2]
    falling = angle[:-1][(angle[:-1] > 0) & (np.diff(lift) < 0)]
    return airfoil.unsteady.get("alpha1") or float(falling.min(initial=_LATEST_STALL_DEG))
