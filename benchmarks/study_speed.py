"""A DLC 1.2 comparison from an empty cache of winds and runs, the same again, and many short cases.

python benchmarks/study_speed.py [SHORT_CASES] [--peer CHECKOUT] [--duration S] [--grid N]

With a peer, such as a checkout of the last release, each study runs on both, and CPU times are given as a ratio.
"""

import argparse
import tempfile
from pathlib import Path

from timing import COMMAND, measure

from openfast_ctrl.study.execution.backend import core_count
from openfast_ctrl.support.paths import PACKAGE, cache_folder

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("short_cases", nargs="?", type=int, default=10_000)
parser.add_argument("--peer", type=Path)
parser.add_argument("--duration", type=float, default=600)
parser.add_argument("--grid", type=int, default=21)
given = parser.parse_args()
checkouts = [PACKAGE.parent, *filter(None, [given.peer])]

with tempfile.TemporaryDirectory() as scratch:
    homes = {checkout: Path(scratch, str(n)) for n, checkout in enumerate(checkouts)}

    def command(checkout, *arguments):
        env = {"OPENFAST_CTRL_CACHE": str(homes[checkout] / "cache"), "PYTHONPATH": str(checkout.absolute())}
        fixed = "--turbine", "nrel5mw", "--plant", "aeroelastic", "--set", "wind.generator=builtin"
        return measure(*COMMAND, "compare", *fixed, "--out", "out", *arguments, cwd=homes[checkout], env=env)

    def compare(title, *options):
        ours, *peers = costs = [command(checkout, *options) for checkout in checkouts]
        against = "".join(f"; the peer {peer}; ratio {ours.cpu / peer.cpu:.2f}" for peer in peers)
        print(f"{title}: {ours}{against}", flush=True)
        return costs

    for checkout, home in homes.items():  # compiling and designing are not what is measured
        (home / "cache").mkdir(parents=True)
        for part in ("kernels", "laws", "rotors", "shim", "linear", "designs"):
            (home / "cache" / part).symlink_to(cache_folder(part))
        short = "--speeds", 13, "--seeds", 1, "--duration", 2, "--set", "wind.grid=3", "--jobs", 1
        command(checkout, "--controllers", "baseline,ipc", *short)

    study = "--controllers", "baseline,ipc", "--speeds", "4:24:2", "--seeds", 6, "--duration", given.duration
    study += "--set", f"wind.grid={given.grid}"
    compare(f"132 runs on {core_count()} cores", *study)
    compare("The same again", *study)

    totals = {}
    for cases in (given.short_cases // 10, given.short_cases):
        sweep = Path(scratch, "sweep.toml")
        values = [0.5 + (n + 1 / cases) / cases for n in range(cases // 1000 or 1)]
        speeds = [8 + n for n in range(10)]
        yaws = [n / 10 for n in range(min(cases, 1000) // 10)]
        sweep.write_text(
            f"speeds = {speeds}\nseeds = 1\nyaw_errors = {yaws}\nduration = 1\n[settings]\nwind.grid = 3\n"
            f'[[controllers]]\nname = "baseline"\nsweep.pitch_damping = {values}\n'
        )
        totals[cases] = compare(f"{cases} cases of 1 s", sweep)
    (few, first), (many, second) = totals.items()
    each = [f"{1000 * (b.cpu - a.cpu) / (many - few):.1f} ms" for a, b in zip(first, second, strict=True)]
    print(f"CPU for each further case: {'; the peer '.join(each)}")
