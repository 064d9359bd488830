"""A DLC 1.2 comparison from an empty cache of winds and runs, the same again, and many short cases.

python benchmarks/study_speed.py [SHORT_CASES]
"""

import sys
import tempfile
import time
from pathlib import Path

from timing import COMMAND, measure

import openfast_ctrl as oc
from openfast_ctrl.study.execution.backend import core_count
from openfast_ctrl.support.paths import cache_folder

SHORT_CASES = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000

with tempfile.TemporaryDirectory() as scratch:
    cache = Path(scratch, "cache")
    cache.mkdir()
    for law in ("baseline", "ipc"):  # compiled code is not what is measured
        oc.run("nrel5mw", law, 13, 1, plant="aeroelastic")
    for part in ("kernels", "laws", "rotors"):
        (cache / part).symlink_to(cache_folder(part))

    def compare(*options):
        fixed = (
            "--turbine",
            "nrel5mw",
            "--plant",
            "aeroelastic",
            "--set",
            "wind.generator=builtin",
            "--out",
            Path(scratch, "out"),
        )
        return measure(*COMMAND, "compare", *fixed, *options, env={"OPENFAST_CTRL_CACHE": str(cache)})

    study = "--controllers", "baseline,ipc", "--speeds", "4:24:2", "--seeds", 6, "--duration", 600
    print(f"132 runs on {core_count()} cores: {compare(*study)}", flush=True)
    print(f"The same again: {compare(*study)}", flush=True)

    began = time.process_time()
    oc.run("nrel5mw", "baseline", 13, 100, plant="aeroelastic")
    simulating = (time.process_time() - began) / 100
    for cases in (SHORT_CASES // 10, SHORT_CASES):
        sweep = Path(scratch, "sweep.toml")
        values = [0.5 + (n + 1 / cases) / cases for n in range(cases // 1000 or 1)]
        speeds = [8 + n for n in range(10)]
        yaws = [n / 10 for n in range(min(cases, 1000) // 10)]
        sweep.write_text(
            f"speeds = {speeds}\nseeds = 1\nyaw_errors = {yaws}\nduration = 1\n[settings]\nwind.grid = 3\n"
            f'[[controllers]]\nname = "baseline"\nsweep.pitch_damping = {values}\n'
        )
        cost = compare(sweep)
        print(
            f"{cases} cases of 1 s: {cost}; {1000 * (cost.cpu / cases - simulating):.1f} ms of CPU overhead each",
            flush=True,
        )
