"""The aeroelastic plant as dx/dt = f(x, u, wind) and y = g(x, u, wind), on named variables in SI units."""

from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from openfast_ctrl.errors import InputError, unknown
from openfast_ctrl.plants.aeroelastic import layout, model, stages
from openfast_ctrl.plants.aeroelastic.freedoms import FREEDOMS, N_BLADES, N_DOF
from openfast_ctrl.plants.aeroelastic.kinematics import hub_place
from openfast_ctrl.plants.aeroelastic.lags import SETTLING
from openfast_ctrl.plants.aeroelastic.loads import measure_loads, measure_motion
from openfast_ctrl.plants.aeroelastic.outputs import fill_channels
from openfast_ctrl.plants.aeroelastic.structure import assemble
from openfast_ctrl.plants.aeroelastic.variables import (
    RECORDS,
    ROW_LENGTH,
    Variable,
    channel_outputs,
    lag_states,
    measurement_outputs,
)
from openfast_ctrl.plants.aeroelastic.vectors import Vector, get, put
from openfast_ctrl.plants.recording import ROW
from openfast_ctrl.support.jit import HOT, INLINE, kernel
from openfast_ctrl.support.types import Array
from openfast_ctrl.turbine.description import Turbine

Point = tuple[ArrayLike, ArrayLike, ArrayLike]


class Equations:
    """The time loop's own equations, evaluated in batches. Rows of `x`, `u` and `wind` broadcast.

    The states are the positions of the free modes, their velocities, and then the lags of the wake and of the
    airfoils. A `frozen` or `equilibrium` wake and `settled` airfoils have none. The leading-edge vortex and the
    factors σ₁ and σ₃ switch on and off, so they have no derivative and are left out.
    """

    inputs = (
        *(Variable("pitch", "rad", blade + 1, "input") for blade in range(N_BLADES)),
        Variable("generator_torque", "N-m", 0, "input"),
    )
    winds = (
        Variable("wind_speed", "m/s", 0, "wind"),
        *(Variable(name, "1/s", 0, "wind") for name in ("vertical_shear", "horizontal_shear")),
        *(Variable(name, "m/s", 0, "wind") for name in ("lateral_wind", "vertical_wind")),
    )

    def __init__(
        self,
        turbine: Turbine,
        wake: Literal["dynamic", "frozen", "equilibrium"] = "dynamic",
        airfoils: Literal["dynamic", "settled"] = "dynamic",
        tower_influence: bool | None = None,
        channels: Iterable[str] = (),
    ) -> None:
        if wake not in (wakes := ("dynamic", "frozen", "equilibrium")):
            raise unknown("wake", wake, wakes)
        if airfoils not in ("dynamic", "settled"):
            raise unknown("choice of airfoils", airfoils, ("dynamic", "settled"))
        if turbine.rotor.blades != N_BLADES:
            raise InputError(
                f"The aeroelastic plant cannot run {turbine.name}: it has two blades. Use OpenFAST."
            )
        self.turbine, self._arrays = turbine, model.arrays_of(turbine)
        if tower_influence is not None:
            self._arrays.model["tower_influence"] = tower_influence
        self._frozen = wake == "frozen"
        self._steps = 0.0 if wake == "dynamic" else SETTLING, 0.0 if airfoils == "dynamic" else SETTLING
        self._free = np.flatnonzero(self._arrays.model["free"][0])
        free, sections = [FREEDOMS[i] for i in self._free], self._arrays.sections
        lagging = (sections["fixed"] == 0) * (wake == "dynamic") * turbine.modelling.dynamic_inflow
        lags = {
            **lag_states("wake", layout.WAKE_LAGS, lagging),
            **lag_states("airfoil", layout.AIRFOIL_LAGS, sections["unsteady"] * (airfoils == "dynamic")),
        }
        self.states = (
            *(Variable(f.name, f.unit, f.blade, "position") for f in free),
            *(Variable(f"{f.name}_rate", f"{f.unit}/s", f.blade, "velocity") for f in free),
            *lags,
        )
        outputs = measurement_outputs() | channel_outputs(channels)
        self.outputs = tuple(outputs)
        self._places = (
            self._free,
            np.array([*lags.values()], np.int64),
            np.array([*outputs.values()], np.int64),
        )

    def state(self, rotor_speed: float, azimuth: float = 0.0) -> Array:
        """The undeflected turbine. `settle` gives its wake and airfoil states their values."""
        given = {"generator": azimuth, "generator_rate": rotor_speed}
        return np.array([given.get(variable.name, 0.0) for variable in self.states])

    def evaluate(
        self, x: ArrayLike, u: ArrayLike, wind: ArrayLike, about: Point | None = None
    ) -> tuple[Array, Array]:
        """The states' derivatives and the outputs. `wind` is rows of `winds`, or one uniform speed.

        `about` is the point (x, u, wind) that the rows depart from. A frozen wake is frozen there, and Øye's
        lead term measures a gust from its wind. Without it, each row is its own such point.
        """
        return self._run(x, u, wind, about, self._steps)[1:]

    def derivatives(self, x: ArrayLike, u: ArrayLike, wind: ArrayLike, about: Point | None = None) -> Array:
        return self.evaluate(x, u, wind, about)[0]

    def settle(self, x: ArrayLike, u: ArrayLike, wind: ArrayLike) -> Array:
        """The same motion, with the wake and airfoil states at their steady values for it."""
        return self._run(x, u, wind, None, (SETTLING, SETTLING))[0]

    def mass_matrix(self, x: ArrayLike, u: ArrayLike) -> Array:
        """Of the free modes, at one point."""
        m = self._arrays
        self.evaluate(x, u, 0.0)
        assemble(m.model[0], m.state[0], m.work[0], m.points, m.lumps)
        lower = np.tril(m.work["matrix"][0])
        return (lower + np.tril(lower, -1).T)[np.ix_(self._free, self._free)]

    def _rows(self, x: ArrayLike, u: ArrayLike, wind: ArrayLike) -> tuple[list[Array], tuple[int, ...]]:
        given = [np.asarray(part, float) for part in (x, u, wind)]
        if given[2].ndim == 0:
            given[2] = given[2] * np.eye(len(self.winds))[0]
        for name, part, kinds in zip(
            ("x", "u", "wind"), given, (self.states, self.inputs, self.winds), strict=True
        ):
            if part.shape[-1:] != (len(kinds),):
                raise InputError(
                    f"{name} has the shape {part.shape}, but each row needs {len(kinds)} values."
                )
        shape = np.broadcast_shapes(*(part.shape[:-1] for part in given))
        whole = (np.broadcast_to(part, (*shape, part.shape[-1])) for part in given)
        return [np.array(part.reshape(-1, part.shape[-1]), order="C") for part in whole], shape

    def _run(
        self, x: ArrayLike, u: ArrayLike, wind: ArrayLike, about: Point | None, steps: tuple[float, float]
    ) -> tuple[Array, Array, Array]:
        m, (rows, shape) = self._arrays, self._rows(x, u, wind)
        m.flow[:] = layout.records(layout.FLOW, 1, sigma1=1, sigma3=1)
        flow, values = m.flow.view(float).reshape(-1), np.zeros(ROW_LENGTH + RECORDS)
        scratch = m, flow, values, values[:ROW_LENGTH].view(ROW), *self._places

        def run(rows: list[Array], steps: tuple[float, float], anchored: bool) -> tuple[Array, Array, Array]:
            rates, outputs = np.empty_like(rows[0]), np.empty((len(rows[0]), len(self.outputs)))
            _evaluate(
                *rows, rates, outputs, *steps, anchored, anchored and self._frozen, flow.copy(), *scratch
            )
            return rows[0], rates, outputs

        if about is not None:
            run(self._rows(*about)[0], (SETTLING, SETTLING), False)
        x, rates, outputs = (
            part.reshape(*shape, part.shape[-1]) for part in run(rows, steps, about is not None)
        )
        return x, rates, outputs


@kernel(**INLINE)
def _wind_at(p: Any, wind: Any, place: Vector) -> Vector:
    return wind[0] + wind[1] * (place[2] - p.hub_height) + wind[2] * place[1], wind[3], wind[4]


@kernel(**HOT)
def _evaluate(
    x: Any,
    u: Any,
    winds: Any,
    rates: Any,
    outputs: Any,
    wake_dt: float,
    airfoil_dt: float,
    anchored: bool,
    frozen: bool,
    flow_before: Any,
    m: Any,
    flow: Any,
    values: Any,
    row: Any,
    free: Any,
    lags: Any,
    places: Any,
) -> None:
    """Also leaves in `x` the lags as the steps made them."""
    p, s, w, count = m.model[0], m.state[0], m.work[0], len(free)
    for k in range(len(x)):
        for i in range(len(flow)):
            flow[i] = flow_before[i]
        for i in range(N_DOF):
            s.acceleration[i] = 0.0
        for i in range(count):
            s.position[free[i]], s.velocity[free[i]] = x[k, i], x[k, count + i]
        given, found = x[k, 2 * count :], rates[k, 2 * count :]
        for i in range(len(lags)):
            flow[lags[i]] = given[i]
        put(s.pitch, get(u[k]))
        s.torque = u[k, N_BLADES]

        stages.place(m)
        for blade in range(N_BLADES):
            for n in range(len(m.sections)):
                node = m.nodes[blade, n]
                put(node.air, _wind_at(p, winds[k], get(node.place)))
                if not anchored:
                    put(m.flow[blade, n].air, get(node.air))
        put(w.hub_wind, _wind_at(p, winds[k], hub_place(p, w)))
        put(w.fixed_wind, _wind_at(p, winds[k], (0.0, 0.0, p.hub_height)))
        stages.meet_air(m, wake_dt, frozen)
        stages.balance(m, airfoil_dt, 0.0, False)
        fill_channels(p, s, w, row[0])
        measure_loads(p, s, w, values[ROW_LENGTH:])
        measure_motion(p, s, w, values[ROW_LENGTH:])

        for i in range(count):
            rates[k, i], rates[k, count + i] = s.velocity[free[i]], s.acceleration[free[i]]
        for i in range(len(lags)):
            value, target, rate = flow[lags[i]], flow[lags[i] + 1], flow[lags[i] + 2]
            given[i], found[i] = value, rate * (target - value)
        for i in range(len(places)):
            outputs[k, i] = values[places[i]]
