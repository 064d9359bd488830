"""Operating points and rotor tables against the steady states of the aeroelastic plant and of OpenFAST."""

import numpy as np
import pytest

import openfast_ctrl as oc
from openfast_ctrl.plants.performance import operating_point, rotor_tables
from openfast_ctrl.turbine.unsteady import unsteady_constants

POLARS = {"Modelling.airfoil_constants": "polars"}


def settled(turbine, wind, plant="aeroelastic", duration=30, **options):
    """Mean rotor speed, power and thrust under the operating point's pitch and a torque that holds its speed."""
    point = operating_point(turbine, wind)

    def law(m):
        return point.pitch, point.generator_torque * (m.generator_speed / (point.rotor_speed * ratio)) ** 2

    ratio = turbine.drivetrain.gear_ratio
    start = {"wind.shear": 0}
    run = oc.run(turbine, law, wind, duration, plant=plant, settings=start, **options).series.after(
        duration / 3
    )
    speed, torque, thrust = (
        np.average(run[name], weights=np.hanning(len(run.time)))
        for name in ("RotSpeed", "RtAeroMxh", "RtAeroFxh")
    )
    return speed * np.pi / 30, torque * speed * np.pi / 30, thrust


def assert_matches(turbine, wind):
    point, tables = operating_point(turbine, wind), rotor_tables(turbine)
    speed, power, thrust = settled(turbine, wind)
    efficiency = turbine.drivetrain.gearbox_efficiency * turbine.drivetrain.generator_efficiency
    assert point.rotor_speed == pytest.approx(speed, rel=0.005)
    assert (point.power, point.thrust) == pytest.approx((power * efficiency, thrust), rel=0.01)
    force, ratio = 0.5 * turbine.air_density * turbine.swept_area * wind**2, speed * turbine.radius / wind
    found = force * wind * tables.at("cp", ratio, point.pitch), force * tables.at("ct", ratio, point.pitch)
    assert found == pytest.approx((power, thrust), rel=0.01)


@pytest.mark.parametrize(
    ("name", "wind"), [("nrel5mw", 6), ("nrel5mw", 11), ("nrel5mw", 20), ("windpact1p5mw", 9)]
)
def test_points_and_tables_are_where_the_plant_settles(name, wind):
    assert_matches(oc.read_turbine(name), wind)


@pytest.mark.parametrize("wind", [8, 16])
def test_so_they_are_on_a_long_prebent_blade(decks, wind):
    assert_matches(oc.read_turbine(decks("IEA-10.0-198-RWT/openfast/IEA-10.0-198-RWT.fst")), wind)


def with_constants(turbine, **changes):
    return turbine.model_copy(update={"modelling": turbine.modelling.model_copy(update=changes)})


def test_constants_from_the_polars_give_back_the_power_that_nrels_lose(nrel5mw):
    given, polars, steady = (
        operating_point(with_constants(nrel5mw, **changes), 8).power
        for changes in ({}, {"airfoil_constants": "polars"}, {"unsteady_airfoils": False})
    )
    assert (given, polars) == (pytest.approx(0.948 * steady, rel=3e-3), pytest.approx(steady, rel=2e-3))


def test_an_airfoil_without_constants_gets_those_of_aerodyn(nrel5mw):
    """The figures are from the summary file of AeroDyn 5.0, for these polars with InclUAdata False."""
    bare = {name: airfoil.model_copy(update={"unsteady": {}}) for name, airfoil in nrel5mw.airfoils.items()}
    found = unsteady_constants(nrel5mw.model_copy(update={"airfoils": bare}))
    assert found["unsteady"].tolist() == [0, 0, 1, 1, 1, 1, 1, 1]
    assert found["c_nalpha"][2:] == pytest.approx([8.8159, 7.8843, 7.6735, 7.5615, 7.3186, 6.6334], abs=1e-4)
    assert np.degrees(found["alpha0"][2:]) == pytest.approx(
        [-0.898, -1.41, -2.124, -3.359, -4.107, -3.805], abs=1e-3
    )
    assert found["cn1"][2:] == pytest.approx([1.212, 1.678, 1.516, 1.420, 1.385, 1.383], rel=0.04)


@pytest.mark.openfast
def test_openfast_settles_at_the_point_of_the_polars_constants(nrel5mw):
    point = operating_point(with_constants(nrel5mw, airfoil_constants="polars"), 8)
    options = {"plant": "openfast", "deck_set": POLARS, "settings": {"wind.shear": 0}}
    run = oc.run("nrel5mw", lambda m: (0.0, point.generator_torque), 8, 9, **options).series.after(2)
    power = np.mean(run["RtAeroMxh"] * run["RotSpeed"]) * np.pi / 30 * 0.944
    assert power == pytest.approx(point.power, rel=0.01)


@pytest.mark.parametrize("wind", [-1, np.nan, "8", [8, 9]])
def test_a_wind_that_is_no_speed_is_refused(wind):
    with pytest.raises(oc.InputError, match="wind_speed"):
        operating_point("nrel5mw", wind)
