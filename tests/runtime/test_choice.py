"""Naming a controller and setting it up."""

import importlib.metadata
from pathlib import Path

import pytest

from openfast_ctrl import Controller, InputError
from openfast_ctrl.runtime.registry import ENTRY_POINT_GROUP, controller_names
from openfast_ctrl.simulation.settings import parse_settings

PLAIN = """\
from law_helper import SCALE  # é
class Plain:
    def __init__(self, turbine, gain=2.0, steps=3, notches=None, on=False):
        self.radius, self.gain, self.steps, self.notches, self.on = turbine.radius, gain, steps, notches, on
    def step(self, measured):
        return 0.0, SCALE
"""


def choose_controller(controller, settings=None):
    return parse_settings(settings).controller(controller)


@pytest.fixture
def plain(tmp_path):
    folder = tmp_path / "mes contrôleurs"
    folder.mkdir()
    (folder / "law_helper.py").write_text("SCALE = 1")
    (folder / "law.py").write_text(PLAIN, encoding="utf-8")
    return folder / "law.py"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_any_class_takes_typed_settings_from_text(plain, nrel5mw, encoding):
    plain.write_text(PLAIN, encoding=encoding, newline="\r\n")
    law = choose_controller(
        f"{plain}:Plain", {"gain": "1e-3", "steps": "5", "notches": "[1, 2]", "on": "yes"}
    )
    law = law.create(nrel5mw)
    assert (law.gain, law.steps, law.notches, law.on, law.radius) == (1e-3, 5, [1, 2], True, nrel5mw.radius)
    assert isinstance(law.steps, int)


@pytest.mark.parametrize(
    ("controller", "settings", "message"),
    [
        ("basline", {}, "Did you mean 'baseline'"),
        ("baseline", {"tower_dampr": "true"}, "Did you mean 'tower_damper'"),
        ("baseline", {"pitch_damping": "-1"}, "'pitch_damping' is '-1': input should be greater than 0"),
        ("baseline", {"pitch_damping": "nan"}, "finite"),
        ("baseline", {"sensors.pich.bias": 1}, "Did you mean 'pitch'"),
        ("baseline", {"sensor.pitch.bias": 1}, "Did you mean 'sensors'"),
        ("baseline", {"actuators": 1, "actuators.enabled": 1}, "both as a value and as a table"),
        ("{folder}/lwa.py:Plain", {}, "Did you mean 'law.py'"),
        ("{folder}/law.py:Plane", {}, "Did you mean 'Plain'"),
        ("{folder}/law_helper.py", {}, "Name the controller's class"),
    ],
)
def test_mistakes_are_named(plain, controller, settings, message):
    with pytest.raises(InputError, match=message):
        choose_controller(controller.format(folder=plain.parent), settings)


def test_file_that_does_not_import_shows_its_own_line(plain):
    plain.write_text("x = 1\nimport not_installed")
    with pytest.raises(InputError, match=r"(?s)line 2.*No module named 'not_installed'"):
        choose_controller(plain)


def test_class_without_a_step_is_refused():
    class Empty(Controller):
        pass

    with pytest.raises(InputError, match="needs a method step"):
        choose_controller(Empty)


def test_fingerprint_follows_code_imports_and_settings_but_not_the_folder(plain, tmp_path):
    def fingerprint(file=plain, **settings):
        return choose_controller(file, settings).fingerprint

    seen = [fingerprint(), fingerprint(gain=3), fingerprint(**{"sensors.pitch.bias": 1})]
    assert fingerprint(gain="3") == seen[1]
    plain.with_name("law_helper.py").write_text("SCALE = 2")
    seen.append(fingerprint())
    plain.write_text(PLAIN.replace("0.0", "0.1"), encoding="utf-8")
    seen.append(fingerprint())
    assert len(set(seen)) == 5
    assert fingerprint(plain.parent.rename(tmp_path / "moved") / "law.py") == seen[-1]


def test_each_case_gets_a_fresh_object(nrel5mw):
    class Remembering:
        def __init__(self):
            self.past = []

        def step(self, measured):
            return 0, 0

    choice = choose_controller(Remembering())
    choice.create(nrel5mw).past.append(1)
    assert choice.create(nrel5mw).past == []


def test_other_packages_register_controllers(tmp_path, monkeypatch, nrel5mw):
    record = tmp_path / "plug-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: plug\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text(f"[{ENTRY_POINT_GROUP}]\nsimple-pi = my_controller:SimplePI\n")
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "examples")
    monkeypatch.syspath_prepend(tmp_path)
    assert importlib.metadata.version("plug") == "1.0"
    assert "simple-pi" in controller_names()
    assert choose_controller("simple-pi", {"kp": "0.02"}).create(nrel5mw).kp == 0.02
