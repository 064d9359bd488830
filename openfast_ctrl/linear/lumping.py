"""Stands a few balanced states in for the hundreds that the wake and the airfoils have over a blade's nodes."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from openfast_ctrl.linear.model import CYCLIC, LinearModel
from openfast_ctrl.linear.systems import diagonal
from openfast_ctrl.support.types import Array

# States for each blade. With these the structure's poles are those of the whole model to within 1 %.
ORDERS = {"wake": 10, "airfoil": 16}
_QUICK = {"wake": 1.0, "airfoil": 10.0}  # rad/s
_DIRECTIONS, _SHIFTS = 10, 10


def lumped(model: LinearModel, sizes: Mapping[str, float]) -> LinearModel:
    """`sizes` are comparable changes of the states and inputs. Every steady gain stays as it is."""
    structure = [name for name in model.states if not name.startswith(tuple(ORDERS))]
    causes = np.array([sizes[name] for name in (*structure, *model.inputs)])
    if model.among("airfoil").any():
        model = _residualised(model, "airfoil", *_balance(model.held("wake"), "airfoil", causes, sizes))
    if model.among("wake").any():
        model = _residualised(model, "wake", *_balance(model.settled("airfoil"), "wake", causes, sizes))
    return model


def _residualised(model: LinearModel, kind: str, left: Array, right: Array) -> LinearModel:
    """Projects the kind's dynamics in 1/s, so that what is dropped settles at once."""
    own, kept = np.ravel(_parts(model, kind)), np.flatnonzero(~model.among(kind))
    names = [f"{kind}{number + 1}{ending}" for ending in ("", *CYCLIC) for number in range(len(left))]
    left, right = diagonal([left] * 3), diagonal([right] * 3)
    into = np.c_[model.a[np.ix_(own, kept)], model.b[own]]
    out = np.vstack([model.a[np.ix_(kept, own)], model.c[:, own]])
    solved = np.linalg.solve(model.a[np.ix_(own, own)], np.c_[right, into])
    basis, steady = np.hsplit(solved, [len(names)])
    a = np.linalg.inv(left @ basis)
    b, c = a @ left @ steady, out @ basis @ a
    rest = np.block([[model.a[np.ix_(kept, kept)], model.b[kept]], [model.c[:, kept], model.d]])
    rest += out @ (basis @ b - steady)
    old, new = slice(len(kept)), slice(len(kept), None)
    return replace(
        model,
        a=np.block([[rest[old, old], c[old]], [b[:, old], a]]),
        b=np.vstack([rest[old, new], b[:, new]]),
        c=np.c_[rest[new, old], c[new]],
        d=rest[new, new],
        states=(*(model.states[i] for i in kept), *names),
    )


def _parts(model: LinearModel, kind: str) -> np.ndarray:
    """The places of one kind's mean, cosine and sine states, node for node."""
    place = {name: index for index, name in enumerate(model.states)}
    means = [name for name in model.states if name.startswith(kind) and not name.endswith(CYCLIC)]
    return np.array([[place[name + ending] for name in means] for ending in ("", *CYCLIC)])


def _balance(model: LinearModel, kind: str, causes: Array, sizes: Mapping[str, float]) -> tuple[Array, Array]:
    """The projection of balanced truncation, from the structure's motion to its accelerations, for one blade."""
    parts, structure = _parts(model, kind), np.flatnonzero(~model.among(kind))
    size = np.array([sizes[model.states[i]] for i in parts[0]])
    a = model.a[np.ix_(parts[0], parts[0])] * size / size[:, None]
    b = np.hstack([np.c_[model.a[np.ix_(part, structure)], model.b[part]] * causes for part in parts])
    b = b / size[:, None]
    loaded = structure[["_rate" in model.states[i] for i in structure]]
    c = np.array([model.a[np.ix_(loaded, part)] * size for part in parts])
    # Quick lags are as good as settled, so they count for less.
    slow = np.linalg.inv(np.eye(len(a)) - a / _QUICK[kind])
    b, c = slow @ b, c @ slow
    gains = np.linalg.norm(c @ b, axis=(0, 2))
    c = np.vstack(list(c / (gains[:, None] + 1e-300)))

    # Low-rank factors of the two Gramians by the alternating direction implicit iteration. Lags have real poles.
    rates = np.abs(np.diag(a))
    factors: tuple[list[Array], list[Array]] = [], []
    residuals = [_strongest(b), _strongest(c.T)]
    for shift in np.geomspace(max(rates.min(), 1e-3), rates.max(), _SHIFTS):
        inverse = np.linalg.inv(a - shift * np.eye(len(a)))
        for side, matrix in enumerate((inverse, inverse.T)):
            solved = matrix @ residuals[side]
            residuals[side] = residuals[side] + 2 * shift * solved
            factors[side].append(np.sqrt(2 * shift) * solved)
    reached, seen = (np.hstack(side) for side in factors)
    left, values, right = np.linalg.svd(seen.T @ reached, full_matrices=False)
    order = min(ORDERS[kind], np.count_nonzero(values > 1e-8 * values[0]))
    scale = values[:order] ** -0.5
    return (seen @ left[:, :order] * scale).T / size, size[:, None] * (reached @ right[:order].T * scale)


def _strongest(columns: Array) -> Array:
    directions, values, _ = np.linalg.svd(columns, full_matrices=False)
    return (directions * values)[:, :_DIRECTIONS]
