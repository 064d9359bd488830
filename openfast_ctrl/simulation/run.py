"""One controller in one wind: the `run` command as a function."""

from collections.abc import Mapping, Sequence
from typing import Any

from openfast_ctrl.decks.turbines import load_turbine
from openfast_ctrl.plants.choice import choose_plant
from openfast_ctrl.simulation.case import Case
from openfast_ctrl.simulation.result import RunResult
from openfast_ctrl.simulation.running import simulate
from openfast_ctrl.simulation.saving import into_folder
from openfast_ctrl.simulation.settings import Settings, parse_settings
from openfast_ctrl.support.types import PathLike, Progress
from openfast_ctrl.turbine.description import Turbine
from openfast_ctrl.units import DEGREE, RPM
from openfast_ctrl.wind.request import wind_request


def run(
    turbine: PathLike | Turbine,
    controller: Any,
    wind: PathLike | float,
    duration: float,
    *,
    out: PathLike | None = None,
    plant: str = "auto",
    turbulence: str | None = None,
    seed: int | None = None,
    skip: float | None = None,
    settings: Mapping[str, Any] | None = None,
    controller_input: PathLike | None = None,
    deck_set: Mapping[str, Any] | None = None,
    rotor_speed: float | None = None,
    pitch: float | None = None,
    yaw_error: float = 0.0,
    channels: Sequence[str] = (),
    output_step: float = 0.05,
    openfast: PathLike | None = None,
    openfast_version: str | None = None,
    progress: Progress | None = None,
) -> RunResult:
    """Simulate one controller in one wind.

    Args:
        turbine: A built-in name, a turbine file, an OpenFAST `.fst` or a `Turbine`.
        controller: A name, `file.py:Class`, a DISCON library, or a class, object or step function.
        wind: A `.bts`, `.wnd` or CSV file, a named wind, or a mean speed in m/s.
        duration: The whole simulated time in seconds.
        out: A folder for `result.outb`, `summary.json`, `result.png` and `case/`. None keeps no files.
        plant: `openfast`, `aeroelastic`, `reduced`, or `auto` for OpenFAST where it is found.
        turbulence: With a mean speed, an IEC class (`A`, `B`, `C`) or an intensity (`25%`). None is steady.
        seed: Of the turbulence; 1 by default.
        skip: The seconds at the start that metrics leave out; by default a sixth, and at most 60.
        settings: The controller's own, and `sensors.*`, `actuators.*`, `wind.*` and `plant.*`.
        controller_input: A library's parameter file.
        deck_set: OpenFAST input values, by `Module.Key`.
        rotor_speed: At the start, in rpm. With it or `pitch` the turbine starts undeflected.
        pitch: At the start, in degrees.
        yaw_error: Of the wind from the nacelle's axis, in degrees.
        channels: OpenFAST channels that are wanted beyond the standard ones.
        output_step: Seconds between the result's samples.
        openfast: The executable; otherwise `OPENFAST_EXE`, then PATH.
        openfast_version: For an executable that does not print its own.
        progress: Called now and then with the simulated time so far (s).

    Returns:
        The time series from time 0, in OpenFAST's channels and units, and the summary with its metrics.

    Example:
        >>> result = oc.run("nrel5mw", "baseline", wind=18, duration=5, plant="reduced")
        >>> round(float(result.series["GenPwr"][-1]), -2)
        5000.0
    """
    values = parse_settings(settings)
    chosen = choose_plant(plant, values.plant, openfast=openfast, openfast_version=openfast_version)
    case = make_case(
        turbine,
        controller,
        {"source": wind, "turbulence": turbulence, "seed": seed},
        values,
        controller_input,
        deck_set,
        duration=duration,
        skip=skip,
        yaw_error=yaw_error * DEGREE,
        rotor_speed=None if rotor_speed is None else rotor_speed * RPM,
        pitch=None if pitch is None else pitch * DEGREE,
        channels=(channels,) if isinstance(channels, str) else tuple(channels),
        output_step=output_step,
    )
    return into_folder(out, lambda folder: simulate(case, chosen, folder, progress or (lambda time: None)))


def make_case(
    turbine: PathLike | Turbine,
    controller: Any,
    wind: Mapping[str, Any],
    settings: Settings,
    controller_input: PathLike | None,
    deck_set: Mapping[str, Any] | None,
    **fields: Any,
) -> Case:
    """A case from what users type. `wind.*` settings add to the wind request's fields in `wind`."""
    overrides = {key: str(value) for key, value in (deck_set or {}).items()}
    description, deck = load_turbine(turbine, overrides)
    request = wind_request(**{**wind, **settings.wind})
    choice = settings.controller(controller, controller_input)
    return Case(
        description,
        choice,
        request,
        deck=deck,
        deck_overrides=overrides,
        **fields,
    )
