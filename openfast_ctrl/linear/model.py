"""A turbine's linear model about one operating point, in multi-blade coordinates and SI units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from openfast_ctrl.errors import unknown
from openfast_ctrl.linear.systems import Complex, System

WAKES = ("dynamic", "equilibrium", "frozen")
AIRFOILS = ("dynamic", "steady")
# A quantity of each blade becomes three: under its own name for the mean, and with these endings.
CYCLIC = ("_cos", "_sin")


class Point(NamedTuple):
    """In SI. The torque is the generator's, on the high-speed side. What a file does not tell is NaN."""

    wind_speed: float
    rotor_speed: float
    pitch: float
    torque: float


@dataclass(frozen=True, eq=False)
class LinearModel(System):
    """A freedom's velocity is `NAME_rate`. The names of aerodynamic states begin with `wake` or `airfoil`."""

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    point: Point
    steady: Mapping[str, float]
    """Each output at the operating point."""

    def response(
        self, omega: ArrayLike, outputs: Sequence[str] | str, inputs: Sequence[str] | str
    ) -> Complex:
        """Of shape (frequency, output, input), at `omega` (rad/s)."""
        rows, columns = places(outputs, self.outputs, "output"), places(inputs, self.inputs, "input")
        return self.frequency_response(omega, rows, columns)

    def held(self, *kinds: str) -> Self:
        """Without the states whose names begin so: they stay at the operating point."""
        return self.only(~self.among(*kinds))

    def only(self, states: ArrayLike) -> Self:
        """With the states for which `states` is true."""
        kept = np.asarray(states, bool)
        return replace(
            self, a=self.a[kept][:, kept], b=self.b[kept], c=self.c[:, kept], states=self._names(kept)
        )

    def settled(self, *kinds: str) -> Self:
        """Without the states whose names begin so: they reach their equilibrium at once."""
        if not (gone := self.among(*kinds)).any():
            return self
        kept, size = ~gone, np.count_nonzero(~gone)
        a, b, c = self.a, self.b, self.c
        whole = np.block([[a[kept][:, kept], b[kept]], [c[:, kept], self.d]])
        whole -= np.vstack([a[kept][:, gone], c[:, gone]]) @ np.linalg.solve(
            a[gone][:, gone], np.hstack([a[gone][:, kept], b[gone]])
        )
        (a, b), (c, d) = (np.hsplit(rows, [size]) for rows in np.vsplit(whole, [size]))
        return replace(self, a=a, b=b, c=c, d=d, states=self._names(kept))

    def among(self, *kinds: str) -> np.ndarray:
        return np.array([name.startswith(kinds) for name in self.states], bool)

    def _names(self, kept: np.ndarray) -> tuple[str, ...]:
        return tuple(name for name, keep in zip(self.states, kept, strict=True) if keep)


def places(wanted: Sequence[str] | str, names: Sequence[str], kind: str) -> list[int]:
    wanted = [wanted] if isinstance(wanted, str) else wanted
    if missing := [name for name in wanted if name not in names]:
        raise unknown(kind, missing[0], names)
    return [names.index(name) for name in wanted]
