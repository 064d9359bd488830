"""`openfast-ctrl compare`."""

import re
import sys
from pathlib import Path
from typing import Annotated, Any

from openfast_ctrl.cli import common
from openfast_ctrl.cli.arguments import Argument, Option
from openfast_ctrl.cli.progress import duration_text, progress_display
from openfast_ctrl.errors import InputError
from openfast_ctrl.support.startup import first_imports

Metrics = Annotated[
    list[str] | None,
    Option(
        "--metric",
        metavar="CHANNEL:SLOPE",
        help="A further DEL. Or CHANNEL:mean, std, rms, min, max, peak or range; or file.py:function.",
    ),
]
Channels = Annotated[list[str] | None, Option("--channel", help="A further channel for every run's series.")]
NoCache = Annotated[bool, Option("--no-cache", help="Simulate every run, and keep none in the cache.")]


def command(
    study: Annotated[Path | None, Argument(help="A study file. The options take precedence over it.")] = None,
    out: Annotated[Path | None, Option(help="Folder for the report and the tables.")] = None,
    turbine: Annotated[str | None, Option(help=common.TURBINE_HELP)] = None,
    controllers: Annotated[
        str | None,
        Option(help="With commas between, each as NAME or LABEL=NAME. The first is the reference."),
    ] = None,
    load_cases: Annotated[
        str | None,
        Option(help="Of IEC 61400-1, such as 1.2,2.1, or all for the standard's set; 1.2 by default."),
    ] = None,
    standard: Annotated[
        bool, Option("--standard", help="Give 1.1 to 1.5 the conditions that they have in --load-cases all.")
    ] = False,
    events: Annotated[
        list[str] | None, Option("--event", metavar="NAME@SECONDS", help="An event in every run, as for run.")
    ] = None,
    speeds: Annotated[str | None, Option(help="In m/s: 13,18 or first:last:step.")] = None,
    seeds: Annotated[int | None, Option(help="How many winds for each speed; 6 by default.")] = None,
    duration: Annotated[float | None, Option(help="Of each run in seconds; 660 by default.")] = None,
    plant: Annotated[str | None, Option(help=common.PLANT_HELP)] = None,
    wind: Annotated[str | None, Option(help="deck keeps the deck's own wind.")] = None,
    turbulence: common.Turbulence = None,
    skip: common.Skip = None,
    settings: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="[LABEL:]KEY=VALUE",
            help="A setting, for all controllers or for the one with that label.",
        ),
    ] = None,
    controller_input: Annotated[
        Path | None, Option(help="The parameter file of the libraries in --controllers.")
    ] = None,
    deck_set: common.DeckSettings = None,
    metrics: Metrics = None,
    channels: Channels = None,
    no_cache: NoCache = False,
    jobs: common.Jobs = None,
    scheduler: common.Scheduler = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Give the runs, time and disk that it needs.")] = False,
    openfast: common.OpenfastPath = None,
    openfast_version: common.OpenfastVersion = None,
    as_json: common.JsonFlag = False,
) -> None:
    """Run controllers in the same winds, and report what each did to the loads and the energy."""
    with first_imports():
        from openfast_ctrl.study.compare import run_study
        from openfast_ctrl.study.definition import define_study
        from openfast_ctrl.study.plan import StudyPlan

    needed = {"--turbine": study or turbine, "--controllers": study or controllers, "--out": out or dry_run}
    if missing := [option for option, value in needed.items() if not value]:
        raise InputError(f"{missing[0]} is missing.")
    options = {
        "turbines": turbine,
        "controllers": _entries(controllers, controller_input),
        "plant": plant,
        "load_cases": load_cases,
        "standard": standard or None,
        "events": events or None,
        "speeds": speeds,
        "seeds": seeds,
        "duration": duration,
        "turbulence": turbulence,
        "skip": skip,
        "settings": common.assignments(settings, "--set"),
        "deck_set": common.assignments(deck_set, "--deck-set"),
        "wind": wind,
        "metrics": metrics or None,
        "channels": channel_names(channels),
    }
    plan = StudyPlan(define_study(study, options), openfast, openfast_version)
    if dry_run:
        _print_estimate(plan, jobs, not no_cache, as_json)
        return
    print(f"Running on the {plan.plant.name} plant.", file=sys.stderr, flush=True)
    with progress_display("runs") as progress:
        comparison = run_study(plan, out, jobs, scheduler, not no_cache, progress)
    if as_json:
        common.print_json(comparison.to_dict() | {"report": comparison.report})
    else:
        print(f"{comparison}\nThe report is {comparison.report}")
    if comparison.failures:
        sys.exit(1)


def _entries(controllers: str | None, controller_input: Path | None) -> Any:
    from openfast_ctrl.runtime.choice import names_a_library

    entries: list[dict[str, Any]] = []
    for text in filter(None, map(str.strip, (controllers or "").split(","))):
        label, _, name = text.partition("=")
        if not name or Path(re.sub(r"(?<=\.py):\w+$", "", text)).exists():  # a path may hold an equals sign
            label, name = "", text
        library = names_a_library(name := name.strip())
        entries.append(
            {"name": name, "label": label.strip() or None, "input": controller_input if library else None}
        )
    if controller_input and not any(entry["input"] for entry in entries):
        raise InputError("--controller-input is for a compiled library, and --controllers has none.")
    return entries or None


def channel_names(options: list[str] | None) -> str | None:
    """Each --channel may list several, with commas between."""
    return ",".join(options) if options else None


def _print_estimate(plan: Any, jobs: int | None, cache: bool, as_json: bool) -> None:
    from openfast_ctrl.study.estimate import estimate

    cost = estimate(plan, jobs, cache)
    if as_json:
        common.print_json(cost)
        return
    runs = " and ".join(
        f"{count:,} runs on the {plant} plant" for plant, count in cost["runs_by_plant"].items()
    )
    print(
        f"{runs}, of which {cost['runs_to_do']:,} are still to do, and "
        f"{cost['winds_to_make']:,} winds to make.\nTime: about {duration_text(cost['seconds'])} with "
        f"{cost['jobs']} at once. Disk: about {cost['disk_bytes'] / 1e6:,.0f} MB in the cache."
    )
