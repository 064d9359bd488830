"""Two days of forecast, scheduler, battery and `apc` on the reduced plant, beside the baseline alone."""

import tempfile
import time
from pathlib import Path

import openfast_ctrl as oc
from openfast_ctrl.forecasting.synthetic_record import synthetic_record
from openfast_ctrl.units import DAY


def cpu_seconds(controller: str, wind: Path, duration: float, settings: dict[str, object]) -> float:
    began = time.process_time()
    oc.run(
        "nrel5mw",
        controller,
        wind,
        duration,
        plant="reduced",
        turbulence="10%",
        settings=settings,
        output_step=1,
    )
    return time.process_time() - began


with tempfile.TemporaryDirectory() as scratch:
    history, wind = Path(scratch, "history.csv"), Path(scratch, "wind.csv")
    record = synthetic_record(63, seed=1)
    last = round(2 * DAY / record.step)
    record.part(0, -last).write(history)
    record.part(-last, None).write(wind)
    for name, settings in (("baseline", {}), ("apc", {"scheduler": "one-step"})):
        cpu_seconds(name, wind, 10, settings)  # compiles
    alone = cpu_seconds("baseline", wind, 2 * DAY, {})
    dispatched = cpu_seconds("apc", wind, 2 * DAY, {"scheduler": "one-step", "history": history})
print(
    f"baseline {alone:.1f} CPU-s; with dispatch {dispatched:.1f} CPU-s, {dispatched / alone:.1f} times as long"
)
