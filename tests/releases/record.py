"""Stores what the installed release makes, for `test_releases.py` to open in every later one.

Run it once for each release: `python tests/releases/record.py COMMIT`.
"""

import json
import os
import runpy
import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import openfast_ctrl as oc

HERE = Path(__file__).resolve().parent
PACKAGE = Path(oc.__file__).resolve().parent
KEPT = ("wind.bts", "result.pickle", "run/summary.json", "run/result.outb", "study/study.json")
EXPORTED = ("DISCON.IN", "controller.json", "controller.pickle", "controller_feeds.npz")


def notebook_classes():
    """As if typed into a notebook, so that they are pickled by value."""
    scope = {"__name__": "__main__"}
    exec(compile((HERE / "law.py").read_text(), "<cell>", "exec"), scope)
    return scope


def portable(text, scratch):
    places = {
        sys.executable: "<python>",
        str(scratch): "<folder>",
        str(HERE): "<releases>",
        str(PACKAGE.parent): "<package>",
    }
    for place, name in places.items():
        text = text.replace(place, name)
    return text


def record(target):
    demands = runpy.run_path(str(HERE / "solver.py"))["demands"]
    cell = notebook_classes()
    exports = {
        "file": (f"{HERE / 'law.py'}:Mine", {"kp": 0.02, "sensors.generator_speed.noise": 1}),
        "pickled": (
            cell["Previewing"],
            {"kp": 0.02, "sensors.pitch.bias": 0.1, "actuators.max_pitch_rate": 6},
        ),
        "mpc": ("empc", {}),
    }
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        runpy.run_path(str(HERE / "program.py"))
        recording = oc.read_timeseries("run/result.outb")
        for name, (controller, settings) in exports.items():
            export = oc.export("windpact1p5mw", controller, name, settings=settings, wind=16, duration=12)
            asked = demands(export.library, export.input_file, recording)
            Path(name, "demands.json").write_text(json.dumps(asked))
            recipe = json.loads(Path(name, "controller.json").read_text())
            Path(name, "controller.json").write_text(json.dumps(recipe | {"python_path": [scratch]}))
        for name in (
            *KEPT,
            *(f"{folder}/{file}" for folder in exports for file in (*EXPORTED, "demands.json")),
        ):
            if Path(name).exists():
                (target / name).parent.mkdir(parents=True, exist_ok=True)
                if Path(name).suffix in (".json", ".IN"):
                    text = portable(Path(name).read_text(), scratch)
                    (target / name).write_text(text.replace(os.environ["OPENFAST_CTRL_CACHE"], "<cache>"))
                else:  # a pickle names source files, and must keep its length
                    content = Path(name).read_bytes()
                    for home in map(os.fsencode, (sys.base_prefix, HERE)):
                        content = content.replace(home, b"_" * len(home))
                    (target / name).write_bytes(content)
    models = next(
        folder for home in (PACKAGE, PACKAGE.parent) if (folder := home / "turbine_models").is_dir()
    )
    shutil.copyfile(models / "ut100kw.toml", target / "turbine.toml")
    interface = runpy.run_path(str(HERE / "interface.py"))["describe"]()
    (target / "interface.json").write_text(json.dumps(interface) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        os.environ.setdefault("OPENFAST_CTRL_CACHE", cache)
        record(HERE / sys.argv[1])
