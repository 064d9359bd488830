"""Airfoil self-noise, after Brooks, Pope and Marcolini, NASA RP-1218 (1989), section 5.

Each mechanism gives mean-square pressures over (20 µPa)² in third-octave bands, at 1 m and for a
directivity of 1. Angles are in degrees, as in the fits.
"""

import numpy as np

from openfast_ctrl.noise.bands import FREQUENCIES, from_decibels
from openfast_ctrl.noise.section import VISCOSITY, BoundaryLayer, Section
from openfast_ctrl.support.types import Array

_LOG_FREQUENCIES = np.log10(FREQUENCIES)


class _Shape:
    """A spectrum's fall from its peak, between a narrow and a wide curve, by Reynolds number.

    Each curve is a cap up to its first bound, a line up to its second, and then a cubic.
    """

    def __init__(
        self,
        cap: tuple[float, float],
        curves: list[tuple[float, float, list[float], list[float]]],
        width: tuple[float, float, float],
    ) -> None:
        self._width = width
        self._distance = x = np.arange(0, 8, 0.002)
        top = np.sqrt(np.maximum(cap[0] - 886.788 * x**2, 0)) - cap[1]
        self._narrow, self._wide = (
            np.select([x < first, x <= second], [top, np.polyval(line, x)], np.polyval(cubic, x))
            for first, second, line, cubic in curves
        )

    def __call__(self, log_ratio: Array, reynolds: Array) -> Array:
        """In dB, at the logarithm of the Strouhal number over its peak."""
        least, bend, most = self._width
        width = np.where(reynolds < 9.52e4, least, most - bend * (np.minimum(reynolds, 8.57e5) - 8.57e5) ** 2)
        narrow, wide = self._curves(width)
        share = (-20 - narrow) / (wide - narrow)
        narrow, wide = self._curves(np.abs(log_ratio))
        return narrow + share * (wide - narrow)

    def _curves(self, distance: Array) -> tuple[Array, Array]:
        return np.interp(distance, self._distance, self._narrow), np.interp(
            distance, self._distance, self._wide
        )


# Equations 35 to 40, and 41 to 46.
_SHAPE_A = _Shape(
    (67.552, 8.219),
    [
        (0.204, 0.244, [-32.665, 3.981], [-142.795, 103.656, -57.757, 6.006]),
        (0.13, 0.321, [-15.901, 1.098], [-4.669, 3.491, -16.699, 1.149]),
    ],
    (0.57, 9.57e-13, 1.13),
)
_SHAPE_B = _Shape(
    (16.888, 4.109),
    [
        (0.13, 0.145, [-83.607, 8.138], [-817.81, 355.21, -135.024, 10.619]),
        (0.1, 0.187, [-31.33, 1.854], [-80.541, 44.174, -39.381, 2.344]),
    ],
    (0.3, 4.48e-13, 0.56),
)


def _log_strouhal(length: Array, speed: Array, peak: Array | float) -> Array:
    return _LOG_FREQUENCIES + np.log10(length / (speed * peak))


def turbulent_boundary_layer(section: Section, layer: BoundaryLayer) -> tuple[Array, Array, Array, Array]:
    """Equations 24 to 50: the pressure side, the suction side, separation, and stall, which replaces them."""
    speed, attack, mach, reynolds = section.speed, section.attack_deg, section.mach, section.reynolds
    pressure, suction = layer.pressure_displacement, layer.suction_displacement
    peak = 0.02 * mach**-0.6
    separated_peak = peak * np.where(attack > 12.5, 4.72, 10 ** (0.0054 * np.clip(attack - 1.33, 0, 12) ** 2))

    log = np.log10(reynolds)
    k1 = np.select([reynolds < 2.47e5, reynolds <= 8e5], [156.3 - 4.31 * log, 181.6 - 9 * log], 128.5)
    thin = pressure * speed / VISCOSITY
    delta_k1 = np.where(thin <= 5000, attack * (1.43 * np.log10(thin) - 5.29), 0.0)
    gamma, gamma0 = 27.094 * mach + 3.31, 23.43 * mach + 4.651
    arc = (72.65 * mach + 10.74) * np.sqrt(np.maximum(1 - ((attack - gamma0) / gamma) ** 2, 0))
    k2 = k1 + np.select(
        [attack < gamma0 - gamma, attack <= gamma0 + gamma], [-1000.0, arc - 34.19 * mach - 13.82], -12.0
    )

    stalled = attack >= np.minimum(gamma0, section.stall_deg)
    scale = mach**5 * section.span
    separated = _log_strouhal(suction, speed, separated_peak)
    on_pressure = _SHAPE_A(_log_strouhal(pressure, speed, peak), reynolds) + k1 - 3 + delta_k1
    on_suction = _SHAPE_A(_log_strouhal(suction, speed, (peak + separated_peak) / 2), reynolds) + k1 - 3
    return (
        ~stalled * scale * pressure * from_decibels(on_pressure),
        ~stalled * scale * suction * from_decibels(on_suction),
        ~stalled * scale * suction * from_decibels(_SHAPE_B(separated, reynolds) + k2),
        stalled * scale * suction * from_decibels(_SHAPE_A(separated, 3 * reynolds) + k2),
    )


def laminar_shedding(section: Section, layer: BoundaryLayer) -> Array:
    """Equations 53 to 60, for a boundary layer that is not tripped. G1 and G2 are even in the logarithm."""
    attack, reynolds = section.attack_deg, section.reynolds
    peak = np.select([reynolds <= 1.3e5, reynolds <= 4e5], [0.18, 0.001756 * reynolds**0.3931], 0.28)
    e = np.abs(_log_strouhal(layer.pressure_thickness, section.speed, peak * 10 ** (-0.04 * attack)))
    cap = np.sqrt(np.maximum(2.484 - 506.25 * e**2, 0)) - 5.076
    g1 = np.select([e <= np.log10(1.17), e <= np.log10(1.674)], [cap, 2 - 98.409 * e], -39.8 * e - 11.12)
    d = np.abs(np.log10(reynolds) - np.where(attack <= 3, 0.215 * attack + 4.978, 0.12 * attack + 5.263))
    g2 = np.select(
        [d <= np.log10(1.7579), d <= np.log10(3.0889)],
        [-114.052 * d**2, 9.125 - 65.188 * d],
        15.328 - 77.852 * d,
    )
    scale = layer.pressure_thickness * section.mach**5 * section.span
    return scale * from_decibels(g1 + g2 + 171.04 - 3.03 * attack)


def tip_vortex(section: Section) -> Array:
    """Equations 61 to 64, for a rounded tip."""
    attack = np.clip(np.abs(section.attack_deg), 1e-3, 25.0)
    extent, speed_up = 0.008 * attack * section.chord, 1 + 0.036 * attack
    shape = 126 - 30.5 * (_log_strouhal(extent, speed_up * section.speed, 1.0) + 0.3) ** 2
    return section.mach**5 * speed_up**3 * extent**2 * from_decibels(shape)


def blunt_edge(section: Section, layer: BoundaryLayer, thickness: float, angle_deg: float) -> Array:
    """Equations 70 to 82, for a trailing edge whose sides meet at `angle_deg`."""
    ratio = 2 * thickness / (layer.pressure_displacement + layer.suction_displacement)
    thick = np.maximum(ratio, 0.2)
    peak = np.where(
        ratio >= 0.2,
        (0.212 - 0.0045 * angle_deg) / (1 + 0.235 / thick - 0.0132 / thick**2),
        0.1 * ratio + 0.095 - 0.00243 * angle_deg,
    )
    eta = _log_strouhal(np.asarray(thickness), section.speed, peak)
    g4 = np.where(ratio <= 5, 17.5 * np.log10(ratio) + 157.5, 169.7) - 1.114 * angle_deg
    flat, wedge = _blunt_shape(eta, 6.724 * ratio**2 - 4.019 * ratio + 1.107), _blunt_shape(eta, ratio)
    g5 = flat + 0.0714 * angle_deg * (wedge - flat)
    return thickness * section.mach**5.5 * section.span * from_decibels(g4 + g5)


def _blunt_shape(eta: Array, ratio: Array) -> Array:
    """G5 for an edge of 14°."""
    mu = np.select(
        [ratio < 0.25, ratio < 0.62, ratio < 1.15],
        [0.1221, 0.1755 - 0.2175 * ratio, 0.0596 - 0.0308 * ratio],
        0.0242,
    )
    slope = np.select(
        [ratio <= bound for bound in (0.02, 0.5, 0.62, 1.15, 1.2)],
        [
            0.0,
            68.724 * ratio - 1.35,
            308.475 * ratio - 121.23,
            224.811 * ratio - 69.35,
            1583.28 * ratio - 1631.59,
        ],
        268.344,
    )
    knee = -slope * mu**2 / np.sqrt(6.25 + (slope * mu) ** 2)
    rising = 2.5 * np.sqrt(1 - (np.clip(eta, knee, 0) / mu) ** 2) - 2.5 + slope * np.minimum(eta - knee, 0)
    cap = np.sqrt(np.maximum(1.5625 - 1194.99 * eta**2, 0)) - 1.25
    return np.select([eta < 0, eta < 0.03616], [rising, cap], 4.375 - 155.543 * eta)
