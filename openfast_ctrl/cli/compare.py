"""`openfast-ctrl compare`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from openfast_ctrl.cli import common
from openfast_ctrl.cli.progress import duration_text, progress_display
from openfast_ctrl.errors import InputError


def command(
    study: Annotated[
        Path | None, typer.Argument(help="A study file. The options take precedence over it.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Folder for the report and the tables.")] = None,
    turbine: Annotated[str | None, typer.Option(help=common.TURBINE_HELP)] = None,
    controllers: Annotated[
        str | None, typer.Option(help="With commas between; the first is the reference.")
    ] = None,
    speeds: Annotated[str | None, typer.Option(help="In m/s: 13,18 or first:last:step.")] = None,
    seeds: Annotated[int | None, typer.Option(help="How many winds for each speed; 6 by default.")] = None,
    duration: Annotated[float | None, typer.Option(help="Of each run in seconds; 660 by default.")] = None,
    plant: Annotated[str | None, typer.Option(help=common.PLANT_HELP)] = None,
    turbulence: common.Turbulence = None,
    skip: common.Skip = None,
    settings: common.Settings = None,
    controller_input: Annotated[
        Path | None, typer.Option(help="The parameter file of the libraries in --controllers.")
    ] = None,
    deck_set: common.DeckSettings = None,
    jobs: common.Jobs = None,
    scheduler: common.Scheduler = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Give the runs, time and disk that it needs.")
    ] = False,
    openfast: common.OpenfastPath = None,
    openfast_version: common.OpenfastVersion = None,
    as_json: common.JsonFlag = False,
) -> None:
    """Run controllers in the same winds, and report what each did to fatigue and energy."""
    from openfast_ctrl.study.compare import run_plan
    from openfast_ctrl.study.definition import define_study
    from openfast_ctrl.study.plan import StudyPlan

    for option, value in (
        ("--turbine", study or turbine),
        ("--controllers", study or controllers),
        ("--out", out or dry_run),
    ):
        if not value:
            raise InputError(f"{option} is missing.")
    options = {"turbines": turbine, "controllers": _entries(controllers, controller_input), "plant": plant}
    options |= {
        "speeds": speeds,
        "seeds": seeds,
        "duration": duration,
        "turbulence": turbulence,
        "skip": skip,
    }
    options |= {
        "settings": common.assignments(settings, "--set"),
        "deck_set": common.assignments(deck_set, "--deck-set"),
    }
    plan = StudyPlan(define_study(study, options), openfast, openfast_version)
    if dry_run:
        _print_estimate(plan, jobs, as_json)
        return
    print(f"Running on the {plan.plant.name} plant.", file=sys.stderr, flush=True)
    with progress_display("runs") as progress:
        comparison = run_plan(plan, out, jobs, scheduler, progress)
    if as_json:
        common.print_json(comparison.to_dict() | {"report": comparison.report})
    else:
        print(f"{comparison!r}\nThe report is {comparison.report}")
    if comparison.failures:
        raise typer.Exit(1)


def _entries(controllers: str | None, controller_input: Path | None) -> Any:
    from openfast_ctrl.runtime.choice import names_a_library

    names = [name.strip() for name in (controllers or "").split(",") if name.strip()]
    if controller_input and not any(map(names_a_library, names)):
        raise InputError("--controller-input is for a compiled library, and --controllers has none.")
    return [
        {"name": name, "input": controller_input if names_a_library(name) else None} for name in names
    ] or None


def _print_estimate(plan: Any, jobs: int | None, as_json: bool) -> None:
    from openfast_ctrl.study.estimate import estimate

    cost = estimate(plan, jobs)
    if as_json:
        common.print_json(cost)
        return
    print(
        f"{cost['runs']} runs on the {cost['plant']} plant, of which {cost['runs_to_do']} are still to do, and "
        f"{cost['winds_to_make']} winds to make.\nTime: about {duration_text(cost['seconds'])} with "
        f"{cost['jobs']} at once. Disk: about {cost['disk_bytes'] / 1e6:,.0f} MB in the cache."
    )
