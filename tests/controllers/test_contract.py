"""What every registered controller must do, and what the reference ones are for."""

import importlib.util

import numpy as np
import pytest

import openfast_ctrl as oc
from openfast_ctrl.blocks.pitch import pitch_parameters
from openfast_ctrl.blocks.torque import optimal_gain
from openfast_ctrl.controllers.rosco_entries import checked_entries, write_entries
from openfast_ctrl.runtime.registry import BUILT_IN

WIND = {"wind.generator": "builtin", "wind.grid": 11}
needs_rosco = pytest.mark.skipif(
    not importlib.util.find_spec("rosco"), reason="the rosco extra is not installed"
)


def metrics(controller, wind=18, turbine="nrel5mw", duration=200, **settings):
    return oc.run(
        turbine, controller, wind, duration, plant="aeroelastic", turbulence="B", settings=WIND | settings
    ).metrics


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=needs_rosco) if name == "rosco" else name for name in BUILT_IN]
)
@pytest.mark.parametrize(("turbine", "wind"), [("nrel5mw", 17), ("windpact1p5mw", 8)])
def test_every_controller_makes_power_within_its_speed(name, turbine, wind):
    for_power = {"weight": 1} if name == "low-noise" else {}  # by default it gives power up on purpose
    ours, baseline = metrics(name, wind, turbine, 24, **for_power), metrics("baseline", wind, turbine, 24)
    # At its published weight, cempc-ipc pitches the blades below rated too, and pays for it.
    assert ours["energy"] == pytest.approx(baseline["energy"], rel=0.2 if name == "cempc-ipc" else 0.15)
    assert ours["peak_overspeed"] < 115


def test_the_rigid_rotor_design_comes_near_nrels_gains(nrel5mw):
    # NREL designed on the polars, which its unsteady-airfoil constants do not reach.
    turbine = nrel5mw.model_copy(
        update={"modelling": nrel5mw.modelling.model_copy(update={"airfoil_constants": "polars"})}
    )
    gains = pitch_parameters(turbine)
    assert optimal_gain(turbine) == pytest.approx(2.332, rel=0.07)
    for pitch in np.radians([0, 10, 20]):
        ours = gains["proportional_gain"] / (1 + gains["schedule_slope"] * pitch)
        assert ours == pytest.approx(0.01882681 / (1 + pitch / 0.1099965), rel=0.15)
    assert gains["integral_gain"] / gains["proportional_gain"] == pytest.approx(0.008068634 / 0.01882681)


def test_stc_is_bare_and_baseline_unloads_at_low_speed(nrel5mw):
    stc, baseline = (oc.run(nrel5mw, law, 4.5, 300, plant="reduced").series for law in ("stc", "baseline"))
    assert stc["GenTq"][-1] * 1e3 == pytest.approx(
        optimal_gain(nrel5mw) * (stc["GenSpeed"][-1] * np.pi / 30) ** 2, rel=1e-3
    )
    assert stc["RotSpeed"][-1] < 6.9 < baseline["RotSpeed"][-1]


@pytest.mark.parametrize("turbine", ["nrel5mw", "windpact1p5mw", "ut100kw"])
def test_ipc_cuts_the_flap_load_and_keeps_the_energy(turbine):
    baseline, ipc = metrics("baseline", turbine=turbine), metrics("ipc", turbine=turbine)
    assert (
        ipc["blade_flap"]
        < {"nrel5mw": 0.85, "windpact1p5mw": 0.9, "ut100kw": 1}[turbine] * baseline["blade_flap"]
    )
    assert ipc["energy"] > 0.995 * baseline["energy"]


def test_ipc_scales_its_cycle_to_the_pitch_limit_and_says_so():
    series = oc.run("nrel5mw", "ipc", 12, 200, plant="aeroelastic", turbulence="B", settings=WIND).series
    assert min(series[f"PitchDem{blade}"].min() for blade in "123") > -1e-6
    assert 0 < series["IpcLimited"].mean() < 1


def test_a_positive_azimuth_offset_is_a_lead():
    lead, lag = (
        metrics("ipc", azimuth_offset_1p_deg=angle, bandwidth_2p=0)["blade_flap"] for angle in (35, -35)
    )
    assert lead < 0.9 * lag


def test_dampers_cut_their_own_loads():
    plain, damped = metrics("baseline"), metrics("baseline", tower_damper=True, drivetrain_damper=True)
    assert damped["tfam"] < plain["tfam"]
    assert damped["tssm"] < 0.85 * plain["tssm"]
    assert damped["shaft"] < 0.97 * plain["shaft"]


@needs_rosco
def test_rosco_is_calm_near_rated_and_its_ipc_works():
    assert metrics("rosco", 13)["tfam"] < 1.1 * metrics("baseline", 13)["tfam"]
    actuated = {"actuators.enabled": True}
    assert (
        metrics("rosco", ipc=True, **actuated)["blade_flap"]
        < 0.9 * metrics("rosco", **actuated)["blade_flap"]
    )


def test_a_slow_pitch_drive_does_not_wind_the_baseline_into_stall():
    settings = {"wind.generator": "builtin", "wind.grid": 5}
    run = oc.run("ut100kw", "baseline", 20, 300, plant="reduced", turbulence="15%", seed=9, settings=settings)
    assert run.series["GenPwr"].mean() == pytest.approx(100, rel=0.02)


def test_an_entry_reaches_roscos_file_with_all_its_digits(tmp_path):
    lines = (
        "0.3      ! IPC_IntSat\t- Saturation\n0.0 0.0  ! IPC_KI - Gains\n2        ! IPC_SatMode - Method\n"
    )
    (file := tmp_path / "DISCON.IN").write_text(lines)
    entries = dict.fromkeys(("IPC_IntSat", "IPC_SatMode"), 1) | {"IPC_KI": [0, 0]}
    write_entries(
        file, checked_entries({"IPC_IntSat": "0.04", "IPC_KI": "1.23456e-9, 0", "IPC_SatMode": 1.0}, entries)
    )
    assert [line.split("!")[0].split() for line in file.read_text().splitlines()] == [
        ["0.04"],
        ["1.23456e-09", "0"],
        ["1"],
    ]
    with pytest.raises(oc.InputError, match=r"discon\.IPC_KI"):
        checked_entries({"IPC_KI": "high"}, entries)
