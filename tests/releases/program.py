"""A user's program, written against release 8fc6921. Never edit this file. It writes into the working folder."""

import pickle
from pathlib import Path

import numpy as np

import openfast_ctrl as oc

HERE = Path(__file__).parent

turbine = oc.read_turbine("windpact1p5mw")
point = oc.operating_point(turbine, 16.0)
wind_speed, rotor_speed, pitch, *_ = point
assert wind_speed == 16 and abs(rotor_speed - turbine.operation.rated_rotor_speed) < 1e-6 and pitch > 0.1
assert 0.4 < oc.rotor_tables(turbine).cp.max() < 16 / 27

wind = oc.make_wind(16, "wind.bts", turbine=turbine, turbulence="B", seed=3, duration=12, generator="builtin",
                    settings={"grid": 5})  # fmt: skip
assert oc.wind_info(wind).plot().axes

result = oc.run(turbine, f"{HERE / 'law.py'}:Mine", wind, 12, plant="aeroelastic", out="run", skip=2,
                settings={"kp": 0.02, "sensors.generator_speed.noise": 1, "actuators.max_pitch_rate": 6})  # fmt: skip
assert result.plant == "aeroelastic" and result.summary["format"] >= 1
assert {"GenSpeed", "TwrBsMyt", "Integral"} <= set(result.to_dataframe())
assert oc.RunResult.load("run").metrics == result.metrics
Path("result.pickle").write_bytes(pickle.dumps(oc.RunResult.load("run").series.after(11.5)))

window = result.series.after(2)
by_hand = oc.damage_equivalent_load(window["TwrBsMyt"], 4, window.duration)
assert np.isclose(by_hand, result.metrics["tfam"])
ranges, means, counts = oc.count_cycles([0, 2, -1, 3, 0])
assert counts.sum() == 2
assert oc.analyse_fatigue("run/result.outb", {"TwrBsMyt": 4}, skip=2).to_dict()["short_term"]


def step(measured):
    demand = oc.Demand(pitch=0.25, torque=100 * measured.generator_speed / measured.generator_speed)
    pitch, torque = demand
    assert demand == (pitch, torque) and demand._replace(torque=1.0).torque == 1.0
    return pitch, torque


replayed = oc.replay(turbine, step, oc.read_timeseries("run/result.outb"))
assert np.isclose(replayed["TorqueCmd"][-1], 0.1)

comparison = oc.compare(HERE / "study.toml", out="study", jobs=1)
assert not comparison.failures and {"controller", "metric", "change_percent"} <= set(comparison.changes)
assert len(oc.Comparison.load("study").cases) == 6

try:
    oc.run("windpact1p5mw", "basline", 8, 10)
except oc.InputError as error:
    assert "baseline" in str(error)
else:
    raise AssertionError("a misspelt controller ran")
