"""The user owns the loop, and gets what `run` gives."""

import numpy as np
import pytest

import openfast_ctrl as oc
from openfast_ctrl.discon.signals import FURTHER_DEMANDS

HARDWARE = {
    "sensors.generator_speed.noise": 3,
    "sensors.root_moment.delay": 0.1,
    "actuators.max_pitch_rate": 5,
}
TURBULENT = {"turbulence": "B", "settings": HARDWARE | {"wind.generator": "builtin", "wind.grid": 5}}


class Law(oc.Controller):
    sample_time = 0.1
    integral = 0.0

    def step(self, m):
        error = m.generator_speed - 188.5
        self.integral = m.start_pitch if m.first else self.integral + 0.002 * error * m.dt
        return oc.Demand(self.integral + 0.004 * error + 1e-8 * m.root_out_of_plane, 8e3 + m.time)


def finish(sim, law):
    while not sim.done:
        sim.step(law(sim.measurements))
    return sim.result()


def assert_same(one, other):
    assert list(one) == list(other) and one.metrics == other.metrics
    for name in one:
        np.testing.assert_array_equal(one[name], other[name], name)


@pytest.mark.parametrize("plant", ["aeroelastic", pytest.param("openfast", marks=pytest.mark.openfast)])
def test_it_repeats_run_exactly(plant, portable, tmp_path):
    sim = oc.Simulation("windpact1p5mw", 16, 2, plant=plant, sample_time=0.1, out=tmp_path, **TURBULENT)
    owned = finish(sim, Law().step)
    assert_same(owned, oc.run("windpact1p5mw", portable(Law), 16, 2, plant=plant, **TURBULENT))
    assert oc.RunResult.load(tmp_path).metrics == owned.metrics and (tmp_path / "case").is_dir()


@pytest.mark.parametrize("inner", ["ipc", "file", "library"])
def test_a_demand_of_zero_leaves_an_inner_controller_alone(inner, c_library, tmp_path):
    (file := tmp_path / "law.py").write_text("def step(m):\n    return 0.25 + m.time / 100, 4e4\n")
    library = inner == "library" and c_library(
        "swap[41] = swap[42] = swap[43] = swap[44] = 0.25; swap[46] = 4e4;"
    )
    controller = library or {"file": f"{file}:step"}.get(inner, inner)
    alone = oc.run("nrel5mw", controller, 18, 2, plant="aeroelastic")
    results = [
        finish(
            oc.Simulation("nrel5mw", 18, 2, plant="aeroelastic", controller=controller),
            lambda m, t=torque: (0, t),
        )
        for torque in (0, -1e3)
    ]
    assert_same(results[0], alone)
    assert results[1]["GenTq"][2] == pytest.approx(alone["GenTq"][2] - 1, abs=0.02)


@pytest.mark.parametrize("plant", ["aeroelastic", "reduced"])
def test_a_snapshot_is_restored_here_after_the_end_and_elsewhere(plant):
    def make(wind=16):
        return oc.Simulation("nrel5mw", wind, 4, plant=plant, controller="baseline", **TURBULENT)

    def law(m):
        return 0.01 * np.sin(m.time), m.generator_speed

    sim = make()
    for _ in range(30):
        sim.step(law(sim.measurements))
    saved, then = sim.snapshot(), sim.measurements
    sim.step((0.3, 0.0))
    sim.restore(saved)
    assert sim.measurements[:6] == then[:6]
    first = finish(sim, law)
    assert_same(first, finish(make(), law))
    for again in (sim, make()):
        again.restore(saved)
        assert_same(first, finish(again, law))
    with pytest.raises(oc.InputError, match="no snapshot of a simulation with these arguments"):
        make(17).restore(saved)


def test_every_further_demand_reaches_the_plant():
    assert list(FURTHER_DEMANDS) == ["yaw_rate", "brake", "contactor"], "steering's kernel names them"
    sim = oc.Simulation("nrel5mw", 14, 1, plant="reduced", lidar="realistic")
    assert sim.measurements.preview_speed[3] == pytest.approx(14, rel=0.05)
    with pytest.warns(oc.OpenfastCtrlWarning, match="yaw"):
        result = finish(sim, lambda m: oc.Demand(0.15, 4e4, contactor=m.time < 0.5, yaw_rate=0.01))
    assert result["GenTq"][[5, -1]] == pytest.approx([40, 0]) and "yaw" in result.summary["warnings"][0]


def test_mistakes_are_named_and_lose_nothing():
    with pytest.raises(oc.InputError, match="'kp' is for a controller"):
        oc.Simulation("nrel5mw", 14, 1, plant="reduced", settings={"kp": 1})
    with oc.Simulation("nrel5mw", 14, 1, plant="reduced") as sim:
        for demand, words in (
            (0.1, "takes Demand"),
            (([0, 0], 1), "takes Demand"),
            ((np.nan, 1), "not finite"),
        ):
            with pytest.raises(oc.InputError, match=words):
                sim.step(demand)
        with pytest.raises(oc.InputError, match="not done yet"):
            sim.result()
        finish(sim, lambda m: (0.15, 4e4))
        with pytest.raises(oc.InputError, match="has ended"):
            sim.step((0, 0))
    assert len(sim.result().time) == 21


@pytest.mark.parametrize("plant", ["reduced", pytest.param("openfast", marks=pytest.mark.openfast)])
def test_an_inner_laws_failure_and_an_early_close_leave_no_process(plant, tmp_path, survivors, monkeypatch):
    (file := tmp_path / "law.py").write_text(
        "def step(m):\n    return 0.15, 4e4 if m.time < 0.2 else 1 / 0\n"
    )
    monkeypatch.setenv("MARK", str(tmp_path))
    with oc.Simulation("nrel5mw", 14, 9, plant=plant, controller=f"{file}:step") as sim:
        sim.step((0, 0))
        with pytest.raises(oc.InputError, match="can be saved"):
            sim.snapshot()
    assert survivors(tmp_path) == []
    with pytest.raises(oc.RunError, match="ZeroDivisionError"):
        finish(oc.Simulation("nrel5mw", 14, 9, plant=plant, controller=f"{file}:step"), lambda m: (0, 0))
    assert survivors(tmp_path) == []
