"""The table of channels, and the plant's physics for each row against ElastoDyn's."""

import numpy as np
import pytest

import openfast_ctrl as oc
from openfast_ctrl.timeseries.channels import CHANNELS, find_channel

GAUGES = {
    **{
        "ElastoDyn.NBlGages": 2,
        "ElastoDyn.BldGagNd": "3,13",
        "ElastoDyn.NTwGages": 2,
        "ElastoDyn.TwrGagNd": "2,14",
    },
    **{"ElastoDyn.ShftGagL": 1.9, "ElastoDyn.NcIMUxn": -3, "ElastoDyn.NcIMUzn": 2},
}
# OpenFAST's files cut a name at ten letters.
ROWS = [row for row in CHANNELS.values() if row.gauge <= 2 and len(row.name) <= 10]
ANGLES = ("Azimuth", "LSSGagP", "Q_GeAz")


def cyclic(m):
    return m.start_pitch + 0.02 * np.cos(m.azimuth + 2 * np.pi / 3 * np.arange(3)), 4.3e4


def test_no_name_means_two_channels():
    names = [name.lower() for row in CHANNELS.values() for name in (row.name, *row.aliases)]
    assert len(names) == len(set(names))
    assert find_channel("elastodyn.rootmflp2").name == "RootMyb2" and not find_channel("AeroDyn.RootMyb2")


def test_an_alias_is_written_as_it_was_asked_for():
    run = oc.run(
        "nrel5mw", cyclic, 16, 1, plant="aeroelastic", channels=["RootMFlp2", "tip2twr3", "genspeed"]
    ).series
    assert np.array_equal(run.channels["RootMFlp2"], run["RootMyb2"]) and run.units["tip2twr3"] == "m"
    assert "genspeed" not in run.channels


def test_a_gauge_that_the_turbine_lacks_is_refused():
    with pytest.raises(oc.InputError, match=r"gauge 3, but the tower of nrel5mw has 2"):
        oc.run("nrel5mw", cyclic, 16, 1, plant="aeroelastic", channels=["TwHt3MLyt"], deck_set=GAUGES)


def test_the_lowest_gauges_carry_the_loads_of_root_and_base():
    names = ["Spn1FLzb2", "TwHt1MLyt", "TwHt9MLyt", "TwrBsFxt", "TwHt1FLxt"]
    run = oc.run("nrel5mw", cyclic, 16, 4, plant="aeroelastic", channels=names).series
    np.testing.assert_allclose(run["TwHt1MLyt"] + 2.19 * run["TwrBsFxt"], run["TwrBsMyt"], rtol=0.01)
    np.testing.assert_allclose(run["Spn1FLzb2"], run["RootFzb2"], rtol=0.04)
    assert np.abs(run["TwHt9MLyt"]).max() < 0.3 * run["TwrBsMyt"].mean()


@pytest.mark.openfast
def test_every_channel_is_elastodyns_in_yaw():
    options = {"yaw_error": 12, "channels": [f"{row.module}.{row.name}" for row in ROWS], "deck_set": GAUGES}
    options |= {"turbulence": "B", "settings": {"wind.generator": "builtin", "wind.grid": 9}}
    ours, theirs = (
        oc.run("nrel5mw", cyclic, 16, 6, plant=p, **options).series.after(1)
        for p in ("aeroelastic", "openfast")
    )
    wrong = {}
    for row in ROWS:
        gap, values = ours[row.name] - theirs[row.name], theirs[row.name]
        if row.name in ANGLES:
            gap = np.sin(gap if row.unit == "rad" else np.radians(gap))
        # The second modes carry much of an acceleration, and their phase is not held.
        share = 0.5 if "s" in row.unit or row.family.endswith("2") else 0.2
        error = np.sqrt(np.mean(gap**2.0)) / (share * values.std() + 0.02 * abs(values.mean()) + 1e-9)
        if error > 1 or ours.units[row.name] != theirs.units[row.name]:
            wrong[row.name] = round(error, 2)
    assert wrong == {}
