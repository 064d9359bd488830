import numpy as np
import pytest

from openfast_ctrl import InputError, operating_point, read_turbine, rotor_tables
from openfast_ctrl.support.paths import data_folder
from openfast_ctrl.turbine.modes import modal_properties
from openfast_ctrl.turbine.rotor_tables import RotorTables, best_power_point
from openfast_ctrl.turbine.steady import frozen_wake_sensitivity, rated_wind_speed
from openfast_ctrl.turbine.steady_loads import analytic_cp

NREL5MW = (data_folder("turbine_models") / "nrel5mw.toml").read_text(encoding="utf-8")


def modelled(turbine, **changes):
    return turbine.model_copy(update={"modelling": turbine.modelling.model_copy(update=changes)})


def test_nrel5mw_has_the_figures_of_its_report(nrel5mw):
    nrel5mw = modelled(nrel5mw, unsteady_airfoils=False)
    ratio, cp = best_power_point(nrel5mw)
    assert (ratio, cp) == (pytest.approx(7.55, abs=0.15), pytest.approx(0.482, abs=0.01))
    assert rated_wind_speed(nrel5mw) == pytest.approx(11.4, abs=0.15)
    assert np.degrees(operating_point(nrel5mw, 18).pitch) == pytest.approx(14.92, abs=0.3)
    power_per_radian = frozen_wake_sensitivity(nrel5mw, 18).torque * nrel5mw.operation.rated_rotor_speed
    assert power_per_radian == pytest.approx(-76.5e6, rel=0.12)


@pytest.mark.parametrize(
    ("name", "tower"), [("nrel5mw", (4.38e5, 1.846e6, 6421)), ("windpact1p5mw", (9.89e4, 6.439e5, 6605))]
)
def test_tower_modes_are_those_that_ma_took_from_fast(name, tower):
    assert modal_properties(read_turbine(name)).fore_aft[:3] == pytest.approx(tower, rel=0.005)


def test_ut100kw_has_the_dissertations_inertia_and_cp():
    turbine, ratios = read_turbine("ut100kw"), np.linspace(6, 10, 4001)
    cp = analytic_cp(turbine, ratios, 0.0)
    assert (ratios[cp.argmax()], cp.max()) == pytest.approx((7.954, 0.41096), rel=2e-4)
    assert modal_properties(turbine).drivetrain_inertia == pytest.approx(2.6e4, rel=1e-3)


@pytest.mark.parametrize("name", ["nrel5mw", "windpact1p5mw", "ut100kw"])
def test_operating_points_rise_to_rated_power_and_stay(name):
    turbine = read_turbine(name)
    points = [operating_point(turbine, float(wind)) for wind in range(5, 21)]
    assert np.all(np.diff([point.pitch for point in points]) >= 0)
    assert [point.power for point in points[-8:]] == pytest.approx(
        [turbine.operation.rated_power] * 8, rel=2e-3
    )
    assert rotor_tables(turbine).cp.max() < 16 / 27


def test_tables_round_trip_through_roscos_format(nrel5mw, tmp_path):
    tables = rotor_tables(nrel5mw)
    tables.write(file := tmp_path / "Cp_Ct_Cq.txt")
    read = RotorTables.read(file)
    for name in ("pitch", "tip_speed_ratio", "cp", "ct", "cq"):
        np.testing.assert_allclose(getattr(read, name), getattr(tables, name), rtol=1e-5, atol=1e-8)
    assert tables.sensitivities("cm")[1][30, 10] < 0
    file.write_text("\n".join(file.read_text().splitlines()[:-5]))
    with pytest.raises(InputError, match="three tables"):
        RotorTables.read(file)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_turbine_files_saved_on_windows_are_the_same(nrel5mw, tmp_path, encoding):
    (file := tmp_path / "nrel5mw.toml").write_text(NREL5MW, encoding=encoding, newline="\r\n")
    assert read_turbine(file) == nrel5mw


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("tip_radius", "tip_raduis", "Did you mean 'tip_radius'"),
        ("gear_ratio = 97", "gear_ratio = -1", "'drivetrain.gear_ratio' is -1"),
        ("gear_ratio = 97", "gear_ratio = 9,7", r"not valid TOML.*line \d+"),
        ('3.542, "cylinder1"', '3.542, "round"', "airfoil 'round'"),
        ("0.0622", "0.5622", "sum to 1.5"),
        ("format = 1", "format = 2", "Upgrade"),
    ],
)
def test_faults_in_a_turbine_file_are_named(tmp_path, old, new, message):
    (file := tmp_path / "mine.toml").write_text(NREL5MW.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_turbine(file)
