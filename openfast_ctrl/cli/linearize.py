"""`openfast-ctrl linearize`."""

from pathlib import Path
from typing import Annotated, Any

from openfast_ctrl.cli import common
from openfast_ctrl.cli.arguments import Argument, Option
from openfast_ctrl.cli.progress import progress_display
from openfast_ctrl.errors import InputError


def command(
    out: common.OutFolder,
    files: Annotated[
        list[Path] | None,
        Argument(help="OpenFAST's .lin files, or folders of them, to read in place of a turbine."),
    ] = None,
    turbine: Annotated[str | None, Option(help=common.TURBINE_HELP)] = None,
    speeds: Annotated[str | None, Option(help="Wind speeds in m/s, such as 8,13,18. 0 is parked.")] = None,
    controller: Annotated[str | None, Option(help=common.CONTROLLER_HELP)] = None,
    plant: Annotated[str | None, Option(help="aeroelastic (the default) or openfast.")] = None,
    parked: Annotated[bool, Option("--parked", help="Hold the rotor, with the blades feathered.")] = False,
    wake: Annotated[str | None, Option(help="dynamic (the default), equilibrium or frozen.")] = None,
    airfoil: Annotated[str | None, Option(help="dynamic (the default) or steady.")] = None,
    settings: common.Settings = None,
    controller_input: common.ControllerInput = None,
    deck_set: common.DeckSettings = None,
    openfast: common.OpenfastPath = None,
    openfast_version: common.OpenfastVersion = None,
    as_json: common.JsonFlag = False,
) -> None:
    """Find a turbine's linear models and modes, and the margins of any controller."""
    options = {
        **{
            "controller": controller,
            "plant": plant,
            "parked": parked or None,
            "wake": wake,
            "airfoil": airfoil,
        },
        "settings": common.assignments(settings, "--set") or None,
        "controller_input": controller_input,
        "deck_set": common.assignments(deck_set, "--deck-set") or None,
        **{"openfast": openfast, "openfast_version": openfast_version},
    }
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    if strange := [file for file in files or () if file.suffix.lower() != ".lin" and not file.is_dir()]:
        raise InputError(
            f"'{strange[0]}' is no .lin file or folder. Write --speeds with commas and no blanks."
        )
    if files and (turbine or speeds or given):
        raise InputError(
            ".lin files hold the model and its wind speed. With them, give only --out and --json."
        )
    if not files and (turbine is None or (speeds is None and not parked)):
        raise InputError(f"{'--speeds' if turbine else '--turbine'} is missing.")

    from openfast_ctrl.design.api import linearize, read_lin
    from openfast_ctrl.design.result import REPORT_FILE

    if turbine is None:
        result = read_lin(files or (), out=out)
    else:
        with progress_display("wind speeds") as progress:
            result = linearize(
                turbine, "0" if speeds is None else speeds, out=out, progress=progress, **given
            )
    common.print_json(result.summary) if as_json else print(f"{result!r}\nThe report is {out / REPORT_FILE}")
