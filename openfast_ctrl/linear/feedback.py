"""A linear model under a linear controller: its poles, and the margins of each loop with the others closed."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from openfast_ctrl.errors import unknown
from openfast_ctrl.linear.margins import Margins, frequency_grid, margins_of
from openfast_ctrl.linear.model import LinearModel, places
from openfast_ctrl.linear.systems import Complex, System, diagonal
from openfast_ctrl.support.types import Array

LOOPS = {"pitch": ("pitch",), "torque": ("torque",), "cyclic": ("pitch_cos", "pitch_sin")}
# In 1/s. Slower growth takes over an hour to double: it is an idle integrator or a free drift, and rounding.
NEUTRAL_GROWTH = 1e-4

Names = str | tuple[str, ...]
# (the model's input, its output) -> the law from that output to that input. A law may have several of each.
Laws = Mapping[tuple[Names, Names], System]


class Feedback:
    """Each input is the sum of its laws, actuators included, with the signs that they have in the controller."""

    def __init__(self, model: LinearModel, laws: Laws) -> None:
        self.model, self.laws = model, laws
        self._driven = list(
            dict.fromkeys(model.inputs[i] for names, _ in laws for i in places(names, model.inputs, "input"))
        )
        self._columns = places(self._driven, model.inputs, "input")
        self._links = [
            (places(name, self._driven, "input"), places(read, model.outputs, "output"), law)
            for (name, read), law in laws.items()
        ]

    @property
    def loops(self) -> list[str]:
        return [loop for loop, inputs in LOOPS.items() if set(inputs) & set(self._driven)]

    @cached_property
    def _open(self) -> System:
        """From the model's inputs, through the laws, to what they ask of those inputs."""
        model, size = self.model, len(self.model.a)
        a = diagonal([model.a, *(law.a for law in self.laws.values())])
        b, c = np.zeros((len(a), len(self._driven))), np.zeros((len(self._driven), len(a)))
        d, b[:size], first = np.zeros((len(c), len(c))), model.b[:, self._columns], size
        for driven, rows, law in self._links:
            own, through = slice(first, first := first + len(law.a)), model.d[rows][:, self._columns]
            a[own, :size], b[own], c[driven, own] = law.b @ model.c[rows], law.b @ through, law.c
            c[driven, :size] += law.d @ model.c[rows]
            d[driven] += law.d @ through
        return System(a, b, c, d)

    def matrix(self, loop: str | None = None, gain: float = 1.0) -> Array:
        """The closed loop's state matrix, the model's states first, with a factor on one loop's gain."""
        system = self._open
        gains = np.diag(np.where(self._in(loop), gain, 1.0) if loop else np.ones(len(system.d)))
        return system.a + system.b @ np.linalg.solve(np.eye(len(gains)) - gains @ system.d, gains @ system.c)

    @cached_property
    def poles(self) -> Complex:
        return np.linalg.eigvals(self.matrix()).astype(complex)

    @property
    def stable(self) -> bool:
        return bool(self.poles.real.max() < NEUTRAL_GROWTH)

    def loop_response(self, loop: str) -> tuple[Array, Complex]:
        """Frequencies (rad/s), and the loop broken at the model's input in the sense of negative feedback."""
        own = self._in(loop)
        omega = frequency_grid(np.r_[self.poles, np.linalg.eigvals(self.matrix(loop, 0.0))])
        whole = np.zeros((len(omega), len(own), len(own)), complex)
        for driven, rows, law in self._links:
            plant = self.model.frequency_response(omega, rows, self._columns)
            whole[:, driven] -= law.frequency_response(omega) @ plant
        mine, others = whole[:, own], whole[:, ~own]
        closed = np.linalg.solve(np.eye(others.shape[1]) + others[..., ~own], others[..., own])
        response: Any = mine[..., own] - mine[..., ~own] @ closed
        return omega, response if own.any() else np.zeros((len(omega), 1, 1), complex)

    def margins(self, loop: str) -> Margins:
        def stable_at(gain: float) -> bool:
            return bool(np.linalg.eigvals(self.matrix(loop, gain)).real.max() < NEUTRAL_GROWTH)

        return margins_of(*self.loop_response(loop), self.stable, stable_at)

    def _in(self, loop: str) -> np.ndarray:
        if loop not in LOOPS:
            raise unknown("loop", loop, LOOPS)
        return np.array([name in LOOPS[loop] for name in self._driven], bool)
