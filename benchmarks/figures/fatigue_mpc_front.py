"""What fatigue-mpc gains as each limit is relaxed, and its rivals. It needs the `rosco` extra and ten minutes."""

import tomllib
from pathlib import Path

import matplotlib.pyplot as plt

from figures import ROOT, picture, signed, table
from figures.fatigue_mpc import LOADS, OURS, Found
from figures.ipc import REVERSALS, SPREAD, TITLES, TUNED

STUDY = tomllib.loads((ROOT / "examples/fatigue-mpc-rivals.toml").read_text(encoding="utf-8"))
WINDS = {key: STUDY[key] for key in ("speeds", "seeds")}
ENTRIES = STUDY["controllers"][1:] + [
    {"name": "ipc", "label": f"ipc, {label}", "settings": settings} for label, settings in TUNED.items()
]
METRICS = *LOADS, "pitch_duty", "energy", SPREAD, "shaft"


def front(found: dict[str, Found]):
    figure, axes = plt.subplots(1, 3, figsize=(11, 3.8), layout="constrained")
    for name in dict.fromkeys(entry["name"] for entry in ENTRIES):
        own = [entry for entry in ENTRIES if entry["name"] == name]
        if name == OURS:  # the curve is that of pitch alone
            own = [entry for entry in own if set(entry.get("settings", {})) <= {"pitch_weight"}]
        labels = sorted(
            (entry["label"] for entry in own), key=lambda label: found[label].percent(label, "pitch_duty")
        )
        duty = [1 + found[label].percent(label, "pitch_duty") / 100 for label in labels]
        for axis, metric in zip(axes, LOADS, strict=True):
            axis.plot(duty, [found[label].percent(label, metric) for label in labels], "o-", label=name)
            axis.set(title=TITLES[metric], xlabel="Pitch duty (multiple of the baseline's)")
            axis.grid(True, alpha=0.3)
    axes[0].set_ylabel("Change of lifetime load (%)")
    axes[0].legend()
    return figure


def make(work: Path) -> dict[str, str]:
    found = {
        entry["label"]: Found(
            work / "".join(filter(str.isalnum, entry["label"])), **WINDS, controllers=["baseline", entry]
        )
        for entry in ENTRIES
    }

    def rows(ours: bool):
        for label in (entry["label"] for entry in ENTRIES if (entry["name"] == OURS) == ours):
            reversals = found[label].changes[label, REVERSALS]["value"]
            yield [label, *found[label].cells(label, METRICS), f"{reversals:.1f}"]

    def lead(metric):
        rivals = (entry["label"] for entry in ENTRIES if entry["name"] != OURS)
        best = min(rivals, key=lambda label: found[label].percent(label, metric))
        against = (
            signed(
                100 * (found["defaults"].levels["defaults"][name] / found[best].levels[best][name] - 1),
                digits,
            )
            for name, digits in ((metric, 0), ("pitch_duty", 0), ("energy", 1))
        )
        return [TITLES[metric], best, *against]

    headings = "Change (%)", *map(TITLES.get, METRICS), "Pitch reversals up to 10 m/s (1/min)"
    leads = (
        "Load",
        "The best rival for it",
        "`fatigue-mpc`'s load against it (%)",
        "Its pitch duty (%)",
        "Its energy (%)",
    )
    best = list(map(lead, LOADS))
    prices = dict.fromkeys(f"{duty} % of pitch duty and {energy} % of energy" for *_, duty, energy in best)
    return {
        "fatigue_mpc_front.headline": "Tower fore-aft {} %, side-side {} %, blade flap {} %".format(
            *(row[2] for row in best)
        )
        + f", at {', or '.join(prices)}",
        "fatigue_mpc_front.ours": table(headings, rows(True)),
        "fatigue_mpc_front.rivals": table(headings, rows(False)),
        "fatigue_mpc_front.leads": table(leads, best),
        "fatigue_mpc_front.picture": picture(
            front(found), "rivals", "Lifetime loads against pitch duty, for each controller"
        ),
    }
