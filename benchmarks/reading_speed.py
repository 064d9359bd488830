"""The CPU time and memory of reading timestamps, as ratios to the same table in seconds."""

import tempfile
import time
import tracemalloc
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

import openfast_ctrl as oc

FORMS = {
    "ISO": ("Time", lambda t: t.isoformat(timespec="milliseconds")),
    "ISO with zone, quoted": ("Time", lambda t: f'"{t}+01:00"'),
    "date and clock apart": ("Date,Time", lambda t: f"{t:%d.%m.%Y,%H:%M:%S}"),
    "American, unpadded": ("Time", lambda t: f"{t.month}/{t.day}/{t.year} {t.hour % 12 or 12}:{t:%M:%S %p}"),
}


def cost(file: Path) -> np.ndarray:
    """The least CPU time of three readings, and the peak of memory."""
    times = []
    for _ in range(3):
        start = time.process_time()
        oc.read_timeseries(file)
        times.append(time.process_time() - start)
    tracemalloc.start()
    oc.read_timeseries(file)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([min(times), peak])


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "table.csv")
        for rows, channels in ((100_000, 1), (15_000, 59)):
            values = 1e3 * np.random.default_rng(0).normal(size=(rows, channels))
            tails = [(",%.4E" * channels + "\n") % tuple(row) for row in values.tolist()]
            names = "".join(f",C{i}" for i in range(channels)) + "\n"
            times = [datetime(2024, 1, 13) + timedelta(minutes=i) for i in range(rows)]
            file.write_text("Time (s)" + names + "".join(f"{60 * i}{tail}" for i, tail in enumerate(tails)))
            plain = cost(file)
            print(
                f"{rows:,} rows of {channels} channels, in seconds: {plain[0]:.2f} s, {plain[1] / 1e6:.0f} MB"
            )
            for form, (heading, stamp) in FORMS.items():
                file.write_text(heading + names + "".join(map(str.__add__, map(stamp, times), tails)))
                print("  {:24}time {:.2f}, memory {:.2f}".format(form, *cost(file) / plain))


if __name__ == "__main__":
    main()
