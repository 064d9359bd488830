import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import openfast_ctrl as oc
from openfast_ctrl.decks.deck import Deck
from openfast_ctrl.runtime.events import Event, parse_events

UNWATCHED = {"supervisor.enabled": False}


def run(*events, controller="baseline", plant="aeroelastic", turbine="nrel5mw", **options):
    return oc.run(turbine, controller, 18, 20, plant=plant, events=events, **options)


def trip(result):
    change = result.summary["supervisor"][1]
    return change["cause"], change["time"]


@given(st.integers(0, 10**6), st.sampled_from([None, 2, "all"]), st.none() | st.integers(-180, 180))
def test_an_event_reads_back_from_its_text(milliseconds, blade, target):
    event = Event(name="pitch-runaway", time=milliseconds / 1e3, blade=blade, target=target)
    assert parse_events(str(event)) == (event,)


@given(st.text("stop-grid@,=.1 e"))
def test_any_text_is_events_or_a_clear_error(text):
    try:
        assert parse_events([text])
    except oc.InputError as error:
        assert "event" in str(error)


def test_events_are_read_as_people_type_them():
    events = parse_events([" Grid_Loss @ 20s, duration=2, stop@1e1 ", "stop@10"])
    assert [*map(str, events)] == ["stop@10", "grid-loss@20,duration=2"]


@pytest.mark.parametrize(
    ("event", "options", "said"),
    [
        ("gridloss@5", {}, "Did you mean 'grid-loss'"),
        ("stop", {}, "NAME@SECONDS"),
        ("stop@soon", {}, "'time' is 'soon'"),
        ("stop@-1", {}, "'time' is '-1'"),
        ("stop@nan", {}, "'time' is 'nan'"),
        ("stop@20", {}, "outside the 20 s run"),
        ("stop@5,blade=2", {}, "stop has no 'blade'"),
        ("pitch-stuck@5,blade=4", {}, "'blade' is '4'"),
        ("pitch-runaway@5,rate=-3", {}, "would never move it"),
        ("sensor-freeze@5,sensor=speed", {}, "no sensor 'speed'"),
        ("sensor-freeze@5,blade=2", {}, "generator_speed is not a blade's"),
        ("stop@5", {"settings": {"event.rate": 3}}, "event.rate has no effect"),
        ("stop@5", {"settings": UNWATCHED}, "needs the supervisor"),
        ("stop@5", {"settings": {"supervisor.stop_pitch_rate": 9}}, "beyond the drives' 8"),
        ("grid-loss@5", {"plant": "reduced"}, "reduced plant models no events"),
        ("yaw-runaway@5", {"deck_set": {"ElastoDyn.YawDOF": False}}, "must yaw"),
    ],
)
def test_bad_events_are_refused(event, options, said):
    with pytest.raises(oc.InputError, match=said):
        run(event, **options)


def test_grid_loss_is_found_from_the_missing_torque():
    result = run("grid-loss@5", settings={"supervisor.grid_loss_delay": 0.5})
    assert trip(result) == ("grid loss", pytest.approx(5.5, abs=0.03)) and result.faults == []
    assert not result["GenTq"][result.time > 5].any() and result["RotSpeed"].max() > 12.8


def test_faults_strike_a_library_that_keeps_its_own_supervisor(c_library):
    library = c_library("swap[44] = swap[1] < 8 ? 0.26f : 0.3f, swap[46] = 43000;")
    result = run("grid-loss@2,duration=1", "pitch-stuck@4,blade=2", controller=library, settings=UNWATCHED)
    np.testing.assert_allclose(np.interp([1.9, 2.5, 3.1], result.time, result["GenTq"]), [43, 0, 43])
    np.testing.assert_allclose(
        [result[f"BldPitch{b}"][-1] for b in "123"], np.degrees([0.3, 0.26, 0.3]), 1e-5
    )
    assert "SupState" not in result


def test_a_runaway_goes_to_fine_pitch_while_the_others_feather():
    result = run("pitch-runaway@5")
    assert np.diff(np.interp([5, 6], result.time, result["BldPitch1"])) == pytest.approx(-8, rel=0.02)
    assert [result[f"BldPitch{blade}"][-1] for blade in "123"] == pytest.approx([0, 90, 90], abs=1e-3)
    assert trip(result) == ("pitch deviation", pytest.approx(5.7, abs=0.1)) and result.faults == []


def test_settings_choose_the_blade_the_target_and_the_rate():
    result = run("pitch-runaway@5", settings={"event": {"blade": "3", "target": 40, "rate": 20}})
    assert np.interp(6.5, result.time, result["BldPitch3"]) == pytest.approx(40)
    assert result.summary["events"] == ["pitch-runaway@5,blade=3,target=40,rate=20"]


def test_a_stuck_blade_is_found_only_when_it_should_move():
    result = run("pitch-stuck@2", "stop@10")
    assert np.ptp(result["BldPitch1"][result.time >= 2]) == 0
    assert [change["cause"] for change in result.summary["supervisor"]][:3] == [
        "initial",
        "stop",
        "pitch deviation",
    ]


def test_a_yaw_runaway_turns_so_far_and_stops_the_turbine():
    result = run("yaw-runaway@1,rate=2,target=-14", channels=["NacYaw"])
    assert result["NacYaw"][-1] == pytest.approx(-14, abs=0.1)
    assert trip(result) == ("yaw deviation", pytest.approx(6.5, abs=0.1))


def test_sensors_freeze_and_drop_out_for_a_while(portable):
    @portable
    class Echo(oc.Controller):
        channels = {"Seen": ("seen", "deg")}  # noqa: RUF012

        def step(self, measured):
            self.seen = measured.azimuth
            return oc.Demand(measured.start_pitch, 43e3)

    events = "sensor-freeze@2,duration=3", "sensor-dropout@10,duration=1"
    result = run(*events, controller=Echo, settings={"event.sensor": "azimuth"})
    seen, true = (np.interp([2, 4.5, 6, 10.5, 12], result.time, result[name]) for name in ("Seen", "Azimuth"))
    np.testing.assert_allclose(seen, [true[0], true[0], true[2], 0, true[4]], atol=0.01)


def test_the_second_speed_sensor_catches_the_overspeed_when_the_first_drops_out():
    assert trip(run("sensor-dropout@5"))[0] == "overspeed"


@pytest.mark.compiler
def test_an_export_holds_its_events_and_needs_no_python(tmp_path):
    events = ["pitch-stuck@1", "stop@2", "yaw-runaway@3"]
    written = oc.export("nrel5mw", "baseline", tmp_path, wind=18, events=events, openfast_version="5.0")
    servo, text = Deck(written.deck)["ServoDyn"], written.input_file.read_text()
    assert not written.needs_python and (servo.number("HSSBrMode"), servo.number("YCMode")) == (5, 5)
    assert "supervisor.overspeed" in text and "law.state.pitch.scale" in text
    assert "law.state.pitch.low" in text  # a limit of zero is a limit too
    exported = run(controller=written.library, controller_input=written.input_file)
    np.testing.assert_allclose(exported["BldPitch2"][:100], run(*events)["BldPitch2"][:100], atol=0.3)
    assert exported["BldPitch2"][-1] > 89 > 16 > exported["BldPitch1"][-1]


@pytest.mark.parametrize("version", ["3.5", "4.1", "5.0"])
def test_a_parked_rotor_reads_back_from_its_deck(tmp_path, version):
    settings = {"supervisor.start": "parked", "yaw.drive": True}
    written = oc.export(
        "windpact1p5mw", lambda m: (0, 0), tmp_path, settings=settings, openfast_version=version
    )
    turbine = oc.read_turbine(written.deck)
    modelling = turbine.modelling
    assert modelling.rotor_locked and modelling.tower_drag and turbine.yaw.free and modelling.left_out == ()
    assert not (modelling.induction or modelling.unsteady_airfoils or modelling.dynamic_inflow)
    assert turbine.yaw.stiffness == pytest.approx(6.7e8, rel=0.1)


def test_servodyns_own_control_takes_no_events(own_deck):
    with pytest.raises(oc.InputError, match="ServoDyn's own built-in"):
        run(
            "stop@5",
            turbine=own_deck,
            controller="deck",
            deck_set={"ServoDyn.PCMode": 0, "ServoDyn.VSContrl": 1},
        )


def test_commands_at_one_time_are_obeyed_as_they_are_listed():
    states = [change["state"] for change in run("stop@1", "start@1").summary["supervisor"]]
    assert states[:2] == ["production", "normal stop"]


def test_a_start_that_a_storm_holds_back_is_named():
    with pytest.warns(oc.OpenfastCtrlWarning, match="start@1 did not start the turbine"):
        oc.run("nrel5mw", "baseline", 30, 3, plant="aeroelastic", events=["start@1"])


def test_a_tower_at_rest_begins_bent_by_its_weight():
    result = oc.run(
        "nrel5mw", "baseline", 1, 20, plant="aeroelastic", settings={"supervisor.start": "idling"}
    )
    assert result["TTDspFA"][0] == pytest.approx(result["TTDspFA"].mean(), rel=0.4)
