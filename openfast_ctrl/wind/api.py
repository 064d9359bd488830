"""The `wind` command as functions."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from openfast_ctrl.errors import InputError, unknown
from openfast_ctrl.support.paths import output_folder
from openfast_ctrl.support.text import existing_file
from openfast_ctrl.support.types import PathLike
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.wind.fields import FullField
from openfast_ctrl.wind.files import write_wind
from openfast_ctrl.wind.request import generate, realise, turbulence_for, wind_request
from openfast_ctrl.wind.turbsim import Generator, choose_turbsim, run_turbsim
from openfast_ctrl.wind.turbsim_input import read_input

if TYPE_CHECKING:
    from openfast_ctrl.wind.info import WindInfo


def make_wind(
    source: PathLike | float | None,
    out: PathLike,
    *,
    turbine: PathLike | Turbine | None = None,
    turbulence: str | None = None,
    seed: int | None = None,
    duration: float | None = None,
    generator: Generator = "auto",
    settings: Mapping[str, Any] | None = None,
) -> Path:
    """Write a turbulent `.bts` or a uniform `.wnd`.

    Args:
        source: a TurbSim input file, a mean speed, a named wind, a wind description in TOML, or a CSV.
        out: the file to write.
        turbine: sizes the grid, and an IEC gust.
        turbulence: an IEC class or an intensity such as `25%`.
        seed: of the turbulence.
        duration: in seconds; 600 by default.
        generator: `turbsim`, `builtin`, or `auto` for TurbSim where it is found.
        settings: further fields of the wind, such as `shear`, `grid`, `gust` or `speeds`.

    Returns:
        The path of the file.

    Example:
        >>> oc.make_wind(13, "a.bts", turbine="nrel5mw", turbulence="B", duration=60, settings={"grid": 5}).name
        'a.bts'
    """
    if generator not in get_args(Generator):
        raise unknown("generator", generator, get_args(Generator))
    target = Path(out).expanduser().absolute()
    if target.is_dir() or (source is not None and target == Path(str(source)).absolute()):
        raise InputError(f"{target} is a folder or the source itself. Give --out a new file name.")
    if Path(str(source)).suffix.lower() in (".inp", ".in"):
        options = {
            "turbine": turbine,
            "turbulence": turbulence,
            "seed": seed,
            "duration": duration,
            "set": settings or None,
        }
        for name in (name for name, value in options.items() if value is not None):
            raise InputError(f"A TurbSim input file holds all the settings, so --{name} cannot be given too.")
        _from_turbsim_input(
            existing_file(str(source), "TurbSim input").absolute(), _checked(target, ".bts"), generator
        )
        return target
    fields = {key.removeprefix("wind."): value for key, value in (settings or {}).items()}
    request = wind_request(
        source, **({"turbulence": turbulence, "seed": seed, "generator": generator} | fields)
    )
    duration = 600.0 if duration is None else duration
    if not 0 < duration < 1e8:
        raise InputError(f"The duration is {duration:g} s; it must be positive and under 10⁸ s.")
    if turbine is None and (request.is_field or request.gust):
        raise InputError("A turbulent field or a gust is sized for a rotor: add --turbine.")
    description = None
    if turbine is not None:
        from openfast_ctrl.decks.turbines import read_turbine

        description = read_turbine(turbine)
    if request.is_field and description:
        generate(turbulence_for(request, description, duration), request.generator, _checked(target, ".bts"))
    else:
        wind = realise(request, description, duration)
        write_wind(wind, _checked(target, ".bts" if isinstance(wind, FullField) else ".wnd"))
    return target


def wind_info(path: PathLike) -> "WindInfo":
    """Read a wind file, and describe it.

    Args:
        path: a `.bts`, a uniform or Bladed `.wnd`, a HAWC2 box, or a CSV file of measured speeds.

    Returns:
        Its statistics, which can also plot it.

    Example:
        >>> oc.wind_info(oc.make_wind(12, "steady.wnd")).to_dict()["shear_exponent"]
        0.2
    """
    from openfast_ctrl.wind.info import WindInfo

    file = existing_file(path, "wind file")
    return WindInfo(file, realise(wind_request(file.absolute()), None, 0.0))


def _checked(target: Path, suffix: str) -> Path:
    if target.suffix.lower() != suffix:
        hint = ", or add --turbulence for a turbulent field" if target.suffix.lower() == ".bts" else ""
        raise InputError(f"This wind is written as a {suffix} file: name it {target.stem}{suffix}{hint}.")
    output_folder(target.parent)
    return target


def _from_turbsim_input(source: Path, target: Path, generator: Generator) -> None:
    executable = choose_turbsim(generator)
    if executable is None:
        generate(read_input(source), "builtin", target)
        return
    from openfast_ctrl.wind.synthesis import check_memory

    try:
        spec = read_input(source)
    except InputError:
        pass  # TurbSim takes more than we do, and names what it does not
    else:
        check_memory(spec, dense=True)
    run_turbsim(executable, source, target)
