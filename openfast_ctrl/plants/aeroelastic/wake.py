"""The velocity that the wake induces at each node: its steady value, and its lag behind that."""

from typing import Any

from openfast_ctrl.plants.aeroelastic.freedoms import N_BLADES
from openfast_ctrl.plants.aeroelastic.lags import low_pass
from openfast_ctrl.support.jit import HOT, INLINE, kernel
from openfast_ctrl.turbine.induction import FIRST_PITCH, INFLOW_POINTS, LAST_PITCH, PITCH_STEP

# Øye's model, from Snel and Schepers (ECN-C-94-107): τ₁ = 1.1 R / ((1 − 1.3 a) V), and
# τ₂ = (0.39 − 0.26 (r/R)²) τ₁. The limits are those of AeroDyn's DBEMT.
_K = 0.6
_TAU1_FACTOR, _TAU1_INDUCTION = 1.1, 1.3
_TAU2_AT_AXIS, _TAU2_FALL = 0.39, 0.26
_MAX_INDUCTION = 0.5
_MIN_WIND = 0.1  # m/s
_MAX_TAU1 = 100.0  # s


@kernel(**INLINE)
def _steady_factors(table: Any, n: int, section: Any, node: Any, row: float) -> tuple[float, float]:
    """The axial and tangential induction factors that the wake would settle to."""
    axial = tangential = 0.0
    if section.fixed or (node.axial_speed > 0 and node.tangential_speed > 0):
        through, across = abs(node.axial_speed), section.inflow_scale * abs(node.tangential_speed)
        column = (INFLOW_POINTS - 1) * through / (through + across + 1e-9)
        i, j = int(row), int(column)
        for corner in range(4):
            up, aside = corner >> 1, corner & 1
            weight = (row - i if up else 1 + i - row) * (column - j if aside else 1 + j - column)
            axial += weight * table[n, i + up, j + aside, 0]
            tangential += weight * table[n, i + up, j + aside, 1]
    return axial, tangential


@kernel(**INLINE)
def _steady_induction(p: Any, s: Any, w: Any, sections: Any, flows: Any, nodes: Any, table: Any) -> None:
    """Also takes out of Øye's lead term what OpenFAST 4 and 5 leave out of it.

    They form the old induced velocity from the old induction factor and the new wind, so the part
    a × Δwind is missing from its change. This plant stands in for OpenFAST, so it leaves out the same
    part, with the factor as it was half an OpenFAST step before the middle of this one.
    """
    disc_induction = 0.0
    for blade in range(N_BLADES):
        row = min(max((s.pitch[blade] - FIRST_PITCH) / PITCH_STEP, 0.0), LAST_PITCH)
        for n in range(len(sections)):
            flow, node = flows[blade, n], nodes[blade, n]
            axial, tangential = _steady_factors(table, n, sections[n], node, row)
            old_axial, old_tangential = flow.factors[0], flow.factors[1]
            old_axial += p.factor_recency * (axial - old_axial)
            old_tangential += p.factor_recency * (tangential - old_tangential)
            flow.reduced_axial.value -= _K * old_axial * node.gust[0]
            flow.reduced_tangential.value -= _K * old_tangential * node.gust[1]
            flow.factors[0], flow.factors[1] = axial, tangential
            node.steady[0] = node.induced[0] = axial * node.axial_speed
            node.steady[1] = node.induced[1] = tangential * node.tangential_speed
            disc_induction += sections[n].induction_weight * axial
    w.disc_induction = disc_induction


@kernel(**INLINE)
def _oye(reduced: Any, induced: Any, steady: float, over_tau1: float, over_tau2: float, dt: float) -> float:
    """Two filters in a row. `reduced` is the first one's output less its lead term, k × `steady`."""
    low_pass(reduced, (1 - _K) * steady, over_tau1, dt)
    low_pass(induced, reduced.value + _K * steady, over_tau2, dt)
    return induced.value


@kernel(**HOT)
def induce(p: Any, s: Any, w: Any, sections: Any, flows: Any, nodes: Any, table: Any, dt: float) -> None:
    _steady_induction(p, s, w, sections, flows, nodes, table)
    if not p.dynamic_inflow:
        return
    tau1 = p.tau1
    if tau1 == 0:
        braked = (1 - _TAU1_INDUCTION * min(w.disc_induction, _MAX_INDUCTION)) * max(w.disc_speed, _MIN_WIND)
        tau1 = min(_TAU1_FACTOR * w.outer_radius / braked, _MAX_TAU1)
    over_tau1, over_radius = 1 / tau1, 1 / w.outer_radius
    for blade in range(N_BLADES):
        for n in range(len(sections)):
            if sections[n].fixed:
                continue
            flow, node = flows[blade, n], nodes[blade, n]
            axial, tangential = node.steady[0], node.steady[1]
            over_tau2 = over_tau1 / (_TAU2_AT_AXIS - _TAU2_FALL * (node.radius * over_radius) ** 2)
            node.induced[0], node.induced[1] = (
                _oye(flow.reduced_axial, flow.induced_axial, axial, over_tau1, over_tau2, dt),
                _oye(flow.reduced_tangential, flow.induced_tangential, tangential, over_tau1, over_tau2, dt),
            )
