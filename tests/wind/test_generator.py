import json
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from openfast_ctrl import InputError, make_wind, wind_info
from openfast_ctrl.wind import synthesis
from openfast_ctrl.wind.files import read_wind
from openfast_ctrl.wind.iec import Turbulence
from openfast_ctrl.wind.request import generate
from openfast_ctrl.wind.synthesis import synthesise
from openfast_ctrl.wind.turbsim_input import format_input, read_input

SMALL = Turbulence(
    seed=1,
    rows=7,
    columns=7,
    height=90,
    width=90,
    hub_height=90,
    time_step=0.25,
    analysis_time=200,
    level="B",
    reference_height=90,
    reference_speed=12,
)
VARIANTS = [
    {"scaling": 2},
    {
        "scaling": 2,
        "spectrum": "IECVKM",
        "edition": 2,
        "level": "A",
        "profile": "LOG",
        "reference_height": 50,
    },
    {"scaling": 2, "wind_type": "ETM", "turbine_class": 2, "profile": "IEC", "height": 110, "rows": 9},
    {"scaling": 2, "wind_type": "EWM1", "exponent": 0.11, "tower_points": False, "columns": 6},
    {"scaling": 2, "level": "17%", "upflow": 8, "direction": -20},
    {
        "scaling": 2,
        "profile": "IEC",
        "reference_height": 10,
        "rows": 9,
        "height": 101.3,
        "width": 101.3,
        "hub_height": 87.7,
    },
    {"scaling": 2, "profile": "IEC", "reference_height": 70, "height": 113.3, "width": 99.1},
    {"scaling": 2, "profile": "API", "reference_height": 10},
    {"usable_time": 97.0, "analysis_time": 151.0},
]


def spec(**changes):
    return Turbulence(**SMALL.model_dump() | changes)


def write(folder, text, encoding="utf-8"):
    (file := folder / "mon vent.inp").write_text(text, encoding=encoding, newline="\r\n")
    return file


def test_spectra_coherence_and_profile_follow_the_standard():
    fields = np.array([synthesise(spec(seed=seed)).velocity for seed in range(40)], float)
    frequency, sigma = np.arange(1, 401) / 200, 0.14 * (0.75 * 12 + 5.6)
    lines = np.fft.rfft(fields, axis=1)[:, 1:] / 800
    bands = [0, 4, 12, 40, 399]
    for component, (share, length) in enumerate([(1, 340.2), (0.8, 113.4), (0.5, 27.72)]):
        target = 4 * (share * sigma) ** 2 * length / 12 / (1 + 6 * frequency * length / 12) ** (5 / 3) / 200
        power = 2 * np.mean(np.abs(lines[..., component]) ** 2, axis=(0, 2, 3))
        np.testing.assert_allclose(
            np.add.reduceat(power, bands)[:-1], np.add.reduceat(target, bands)[:-1], rtol=0.06
        )
    u = lines[..., 0] / np.sqrt(np.mean(np.abs(lines[..., 0]) ** 2, axis=(0, 2, 3), keepdims=True))
    for up, across in ((0, 1), (1, 0), (2, 2)):
        found = np.mean(u[:, :, up:, across:] * u[:, :, : 7 - up, : 7 - across].conj(), axis=(0, 2, 3)).real
        target = np.exp(-12 * 15 * np.hypot(up, across) * np.hypot(frequency / 12, 0.12 / 340.2))
        np.testing.assert_allclose(found, target, atol=0.1)
        assert abs(np.mean(found[:20] - target[:20])) < 0.02
    assert abs(np.corrcoef(fields[:, :, 3, 3, 1].ravel(), fields[:, :, 3, 4, 1].ravel())[0, 1]) < 0.1
    np.testing.assert_allclose(
        fields[..., 0].mean(axis=(0, 1, 3)), 12 * (np.arange(45, 136, 15) / 90) ** 0.2, rtol=1e-4
    )


@given(st.floats(0.002, 1), st.integers(2, 20), st.integers(2, 20), st.floats(1, 15), st.floats(1, 15))
def test_embedding_has_the_coherence_that_was_asked_for(decay, rows, columns, dz, dy):
    torus = synthesis.embedding_size(decay, (rows, columns), (dz, dy))
    coherence = np.fft.fft2(synthesis.embedding_weights([decay], torus, (dz, dy))[0]).real[:rows, :columns]
    distance = np.hypot.outer(dz * np.arange(rows), dy * np.arange(columns))
    np.testing.assert_allclose(coherence, np.exp(-decay * distance), atol=0.02)


def test_a_seed_gives_one_field_and_scale_iec_hits_its_target():
    field = synthesise(spec(scaling=1))
    np.testing.assert_array_equal(synthesise(spec(scaling=1)).velocity, field.velocity)
    assert not np.allclose(synthesise(spec(scaling=1, seed=2)).velocity, field.velocity)
    np.testing.assert_allclose(
        field.velocity[:, 3, 3].std(axis=0), 2.044 * np.array([1, 0.8, 0.5]), rtol=1e-4
    )
    np.testing.assert_array_equal(field.tower[:, 0], field.velocity[:, 0, 3])


@pytest.mark.turbsim
@pytest.mark.parametrize("changes", VARIANTS)
def test_options_mean_what_they_do_in_turbsim(tmp_path, changes):
    source = write(tmp_path, format_input(spec(**changes)))
    ours, theirs = (
        read_wind(make_wind(source, tmp_path / f"{name}.bts", generator=name))
        for name in ("builtin", "turbsim")
    )
    assert (ours.velocity.shape, ours.tower.shape, ours.periodic) == (
        theirs.velocity.shape,
        theirs.tower.shape,
        theirs.periodic,
    )
    for name in ("dt", "dy", "dz", "bottom", "mean_speed", "hub_height"):
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), rel=1e-4), name
    for part in ("velocity", "tower") if ours.periodic else ():
        a, b = getattr(ours, part), getattr(theirs, part)
        np.testing.assert_allclose(a.mean(axis=0), b.mean(axis=0), atol=0.01)
        # Flow angles mix the components, and leave only the sum of their variances as it was.
        axis = -1 if "upflow" in changes else ()
        np.testing.assert_allclose(a.var(axis=0).sum(axis=axis), b.var(axis=0).sum(axis=axis), rtol=0.02)


@pytest.mark.turbsim
def test_class_a_plus_has_its_intensity_in_turbsim_too(tmp_path):
    generate(spec(level="A+", scaling=1, rows=3, columns=3), "turbsim", tmp_path / "a.bts")
    assert read_wind(tmp_path / "a.bts").velocity[:, 1, 1, 0].std() == pytest.approx(0.18 * 14.6, rel=2e-3)


@pytest.mark.turbsim
def test_turbsims_refusal_is_explained(tmp_path):
    source = write(tmp_path, format_input(SMALL).replace("IECKAI", "NOSUCH"))
    with pytest.raises(InputError, match=r"TurbSim refused.*turbulence model"):
        make_wind(source, tmp_path / "a.bts", generator="turbsim")


@pytest.mark.parametrize("changes", VARIANTS)
def test_input_files_round_trip(tmp_path, changes):
    assert read_input(write(tmp_path, format_input(spec(**changes)), "utf-16")) == spec(**changes)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        *(
            (key, value, f"{key} is .*real TurbSim")
            for key, value in [
                ("TurbModel", "NWTCUP"),
                ("WindProfileType", "JET"),
                ("IECturbc", "KHTEST"),
                ("SCMod1", "API"),
            ]
        ),
        ("TimeStep", "0,05", "Use a point"),
        ("NumGrid_Y", "1", "NumGrid_Y is 1"),
        ("GridHeight", "200", "more than the hub's"),
        ("NumGrid_Z", "2000000", r"needs [\d,.]+ GB of memory"),
    ],
)
def test_what_the_generator_lacks_is_refused_by_name(tmp_path, key, value, message):
    source = write(tmp_path, re.sub(rf"\S+(?= +{key}\n)", value, format_input(SMALL)))
    with pytest.raises(InputError, match=message):
        make_wind(source, tmp_path / "a.bts", generator="builtin")
    assert not (tmp_path / "a.bts").exists()


@given(st.data())
def test_damaged_input_gives_an_input_error_or_a_spec(tmp_path_factory, damage, data):
    file = tmp_path_factory.getbasetemp() / "fuzz.inp"
    file.write_bytes(damage(data, format_input(SMALL).encode()))
    try:
        assert read_input(file).dy > 0
    except InputError as error:
        assert file.name in str(error)


def test_command_makes_a_field_and_describes_it(tmp_path, cli):
    from weio.turbsim_file import TurbSimFile

    options = "--turbine windpact1p5mw --speed 9 --turbulence 20% --seed 4 --duration 60 --generator builtin --set grid=5"
    file = tmp_path / "new" / "a.bts"
    assert cli("wind", *options.split(), "--out", file)[0] == 0
    code, out, _ = cli("wind", file, "--info", "--json", "--out", tmp_path / "a.png")
    facts = json.loads(out)
    assert (code, facts["grid_points"], facts["periodic"]) == (0, [5, 5], True)
    assert (facts["hub_mean"][0], facts["shear_exponent"]) == pytest.approx((9, 0.2), abs=1e-3)
    assert (tmp_path / "a.png").stat().st_size > 10_000
    np.testing.assert_allclose(
        TurbSimFile(str(file))["u"].transpose(1, 3, 2, 0), read_wind(file).velocity, atol=1e-4
    )
    assert "hub mean" in repr(wind_info(file))


def test_missing_turbsim_stops_with_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("TURBSIM_EXE", raising=False)
    monkeypatch.delenv("OPENFAST_EXE", raising=False)
    with pytest.raises(InputError, match=r"TurbSim was not found.*TURBSIM_EXE"):
        make_wind(9, tmp_path / "a.bts", turbine="nrel5mw", turbulence="A", generator="turbsim")
