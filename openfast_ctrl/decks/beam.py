"""A BeamDyn blade as the assumed modes of ElastoDyn, for a deck that has no ElastoDyn blade."""

from typing import Any

import numpy as np

from openfast_ctrl.decks.deck import Deck
from openfast_ctrl.decks.input_file import InputFile
from openfast_ctrl.decks.values import is_number
from openfast_ctrl.errors import InputError
from openfast_ctrl.support.text import fortran_float
from openfast_ctrl.support.types import Array

# Rows of BeamDyn's 6 by 6 matrices.
_AXIAL, _EDGE, _FLAP = 2, 3, 4
_POWERS = np.arange(2, 7)
_ELEMENTS = 50


def beam_blade(deck: Deck) -> dict[str, Any]:
    """The structural fields of a `Blade`. Torsion, shear and the couplings are lost."""
    file = deck["BeamDynBlade"]
    rows = [list(map(fortran_float, words)) for line in file.lines if _all_numbers(words := line.split())]
    stations = file.count("station_total")
    figures = np.array([figure for row in rows for figure in row][-73 * stations :])
    if stations < 2 or len(figures) < 73 * stations:
        raise InputError(f"{file.path} does not hold two matrices for each of two or more stations.")
    table = figures.reshape(stations, 73)
    span, stiffness, mass = table[:, 0], table[:, 1:37].reshape(-1, 6, 6), table[:, 37]
    # About the tension centre, and not the reference axis.
    flap, edge = (
        stiffness[:, row, row] - stiffness[:, _AXIAL, row] ** 2 / stiffness[:, _AXIAL, _AXIAL]
        for row in (_FLAP, _EDGE)
    )
    axis = np.array([row[:4] for row in deck["BeamDyn"].table("kp_total", 4)[1]])
    length = axis[-1, 2] - axis[0, 2]
    twist = np.interp(span, (axis[:, 2] - axis[0, 2]) / length, axis[:, 3])
    if not (np.isfinite([span, mass, flap, edge]).all() and min(length, *mass, *flap, *edge) > 0):
        raise InputError(f"{file.path} has a mass, stiffness or length that is not positive.")
    modes = [
        [
            {"shape": shape, "damping": _damping(file, rows[0], row, omega)}
            for shape, omega in _ritz(span, mass, bending, length)
        ]
        for row, bending in ((_FLAP, flap), (_EDGE, edge))
    ]
    return {
        "structure": np.column_stack([span, twist, mass, flap, edge]).tolist(),
        "flap_modes": modes[0],
        "edge_mode": modes[1][0],
        "elements": _ELEMENTS,
    }


def _all_numbers(words: list[str]) -> bool:
    return bool(words) and all(map(is_number, words))


def _ritz(span: Array, mass: Array, bending: Array, length: float) -> list[tuple[list[float], float]]:
    """The first two shapes of a cantilever at rest, with their angular frequencies (Rayleigh-Ritz)."""
    x = (np.arange(400)[:, None] + 0.5) / 400
    shapes, curvatures = x**_POWERS, _POWERS * (_POWERS - 1) * x ** (_POWERS - 2) / length**2
    inertia = shapes.T @ (np.interp(x, span, mass) * shapes)
    elasticity = curvatures.T @ (np.interp(x, span, bending) * curvatures)
    squares, vectors = np.linalg.eig(np.linalg.solve(inertia, elasticity))
    lowest = np.argsort(squares.real)[:2]
    return [
        ((vectors[:, i] / vectors[:, i].sum()).real.tolist(), float(squares[i].real ** 0.5)) for i in lowest
    ]


def _damping(file: InputFile, mu: list[float], row: int, omega: float) -> float:
    """As a fraction of critical: proportional to stiffness (`damp_type` 1), or modal (2)."""
    if file.count("damp_type") == 1 and len(mu) == 6:
        return min(mu[row] * omega / 2, 0.99)
    return file.number("zeta", 0) if file.count("damp_type") == 2 else 0.0
