"""`openfast-ctrl wind`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from openfast_ctrl.cli import common
from openfast_ctrl.errors import InputError


def command(
    source: Annotated[
        str | None,
        typer.Argument(help="A TurbSim .inp, a name from `list`, a TOML or CSV; with --info, any wind file."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="The .bts or .wnd to write; with --info, the plot.")
    ] = None,
    turbine: Annotated[str | None, typer.Option(help=common.TURBINE_HELP)] = None,
    speed: Annotated[float | None, typer.Option(help="The mean at hub height, in m/s.")] = None,
    turbulence: common.Turbulence = None,
    seed: common.Seed = None,
    duration: Annotated[float | None, typer.Option(help="In seconds; 600 by default.")] = None,
    generator: Annotated[str, typer.Option(help="auto, turbsim or builtin.")] = "auto",
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Such as shear, grid, gust or speeds."),
    ] = None,
    info: Annotated[bool, typer.Option("--info", help="Give a wind file's statistics, and plot it.")] = False,
    as_json: common.JsonFlag = False,
) -> None:
    """Make a wind file, or describe one."""
    from openfast_ctrl.wind.api import make_wind

    if info:
        return _describe(source, out, as_json)
    if out is None:
        raise InputError("--out is missing. To describe a wind file instead, add --info.")
    if source is not None and speed is not None:
        raise InputError(f"Give either {source} or --speed, not both.")
    choice: Any = generator
    options: dict[str, Any] = {
        "turbine": turbine,
        "turbulence": turbulence,
        "seed": seed,
        "duration": duration,
    }
    values = common.assignments(settings, "--set")
    file = make_wind(speed if source is None else source, out, generator=choice, settings=values, **options)
    maker = _generator_of(file)
    if as_json:
        return common.print_json({"file": file, "generator": maker})
    return print(
        f"Wrote {file}"
        + {"builtin": " with the built-in generator", "turbsim": " with TurbSim"}.get(maker, "")
    )


def _generator_of(file: Path) -> str:
    with file.open("rb") as stream:
        header = stream.read(300)
    return "turbsim" if b"by TurbSim" in header else "builtin" if b"built-in" in header else "none"


def _describe(source: str | None, out: Path | None, as_json: bool) -> None:
    from openfast_ctrl.support.paths import output_folder, replacing
    from openfast_ctrl.wind.api import wind_info

    if source is None:
        raise InputError("--info needs a wind file.")
    described, plot = wind_info(source), out or Path(Path(source).name).with_suffix(".png")
    if not plot.suffix:
        plot /= Path(source).with_suffix(".png").name
    if plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"With --info, --out names the plot: a .png, .pdf or .svg, not {plot.name}.")
    with replacing(output_folder(plot.parent) / plot.name) as scratch:
        described.plot().savefig(scratch, dpi=100)
    if as_json:
        common.print_json(described.to_dict() | {"plot": plot})
    else:
        print(f"{described!r}\nThe plot is {plot}")
