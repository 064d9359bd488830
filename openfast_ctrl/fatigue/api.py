"""The `fatigue` command as a function."""

import glob
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated

from pydantic import Field, PositiveFloat

from openfast_ctrl.errors import InputError, suggest
from openfast_ctrl.fatigue.analysis import Analysis
from openfast_ctrl.fatigue.equivalent_load import GREATEST_SLOPE, LEAST_SLOPE
from openfast_ctrl.fatigue.mlif import read_mlif
from openfast_ctrl.fatigue.result import FatigueResult
from openfast_ctrl.fatigue.saving import PLOT, save_beside, save_reports
from openfast_ctrl.fatigue.settings import (
    LEAST_FREQUENCY,
    MOST_BINS,
    DataFile,
    LoadChannel,
    Reports,
    Settings,
    Site,
)
from openfast_ctrl.fatigue.weibull import weibull_scale
from openfast_ctrl.support.text import existing_file
from openfast_ctrl.support.types import PathLike
from openfast_ctrl.support.validation import Model, validate
from openfast_ctrl.timeseries.files import read_timeseries

_WIND_CHANNELS = ("Wind1VelX", "WindVxi", "WindHubVel", "WindHubVelX", "RtVAvgxh")
_ALL_REPORTS = ("short_term", "lifetime", "statistics")


class _Options(Model):
    channels: Annotated[
        dict[str, list[Annotated[float, Field(ge=LEAST_SLOPE, le=GREATEST_SLOPE)]]], Field(min_length=1)
    ]
    skip: float | None = None
    half_cycle_weight: Annotated[float, Field(ge=0, le=1)] = 0.5
    frequency: Annotated[float, Field(ge=LEAST_FREQUENCY, le=1 / LEAST_FREQUENCY)] = 1.0
    bins: Annotated[int, Field(ge=1, le=MOST_BINS)] | None = None
    ultimate: dict[str, PositiveFloat] = Field(default_factory=dict)
    goodman: bool = False
    mean_wind: Annotated[float, Field(ge=0.1, le=100)] | None = None
    weibull_shape: Annotated[float, Field(ge=0.1, le=100)] = 2.0
    wind_channel: str | None = None


def analyse_fatigue(
    files: PathLike | Iterable[PathLike],
    channels: Mapping[str, float | Sequence[float]] | None = None,
    *,
    skip: float | None = None,
    half_cycle_weight: float | None = None,
    frequency: float | None = None,
    bins: int | None = None,
    ultimate: Mapping[str, float] | None = None,
    goodman: bool | None = None,
    mean_wind: float | None = None,
    weibull_shape: float | None = None,
    wind_channel: str | None = None,
    out: PathLike | None = None,
    jobs: int | None = None,
) -> FatigueResult:
    """Count the cycles in output files, or do what an MLife settings file asks.

    Args:
        files: any that `read_timeseries` reads, or one `.mlif`, which takes only `out` and `jobs`.
        channels: each channel's Wöhler slope, or several.
        skip: the time in seconds before which samples are left out.
        half_cycle_weight: what an unclosed cycle counts for; 0.5 by default.
        frequency: of the equivalent cycles; 1 Hz by default.
        bins: a number of range bins, the same for all files; none by default.
        ultimate: each channel's ultimate load, which gives damage.
        goodman: also give results corrected to zero mean. It needs `ultimate`.
        mean_wind: the site's annual mean in m/s, which gives results for a life of 20 years.
        weibull_shape: the site's; 2 by default.
        wind_channel: where it is not one of OpenFAST's usual ones.
        out: a folder for the reports and the plot. A `.mlif`'s reports otherwise go beside it.
        jobs: files read at once; all cores by default.

    Returns:
        Tables of damage-equivalent loads and damage, in each channel's own unit.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("loads.csv").write_text("Time (s),Thrust (kN)\\n0,0\\n0.5,4\\n1,0\\n")
        >>> oc.analyse_fatigue("loads.csv", {"Thrust": 4}).short_term["del"].tolist()
        [4.0]
    """
    slopes = {name: list(m) if isinstance(m, Sequence) else [m] for name, m in (channels or {}).items()}
    given: dict[str, object] = {
        "channels": slopes or None,
        "skip": skip,
        "half_cycle_weight": half_cycle_weight,
        "bins": bins,
    }
    given |= {"frequency": frequency, "ultimate": ultimate or None, "goodman": goodman or None}
    given |= {"mean_wind": mean_wind, "weibull_shape": weibull_shape, "wind_channel": wind_channel}
    options = {name: value for name, value in given.items() if value is not None}
    names = _expand([files] if isinstance(files, str | os.PathLike) else files)
    if jobs is not None and jobs < 1:
        raise InputError(f"The number of jobs is {jobs}; it must be 1 or more.")
    home = None
    if any(name.lower().endswith(".mlif") for name in names):
        if len(names) > 1 or options:
            raise InputError(
                f"A .mlif holds all the settings, so '{[*options, *names[1:]][0]}' cannot be given too."
            )
        settings, home = read_mlif(existing_file(names[0], "settings file")), Path(names[0]).absolute().parent
    elif not slopes:
        raise InputError("Name a channel and its slope, as in --channel TwrBsMyt:4, or give a .mlif file.")
    else:
        settings = _settings(names, validate(_Options, options, "Fatigue options"), bool(out))
    result = FatigueResult(Analysis(settings, jobs))
    if out is not None:
        plot = {PLOT: lambda file: result.plot().savefig(file, dpi=100)} if settings.channels else {}
        result.files = save_reports(dict(result._reports()) | plot, settings.reports.root, out)
    elif home and (reports := dict(result._reports())):
        result.files = save_beside(reports, settings.reports.root, home)
    return result


def _expand(files: Iterable[PathLike]) -> list[str]:
    """Patterns are expanded here too, since Windows' shells leave them alone."""
    names: list[str] = []
    for name in (os.fspath(file) for file in files):
        names += [name] if os.path.lexists(name) else sorted(glob.glob(name)) or [name]  # noqa: PTH207
    if not names:
        raise InputError("No file was given.")
    return names


def _settings(names: list[str], options: _Options, reports: bool) -> Settings:
    files = tuple(DataFile(name, existing_file(name, "data file").absolute()) for name in names)
    if uncounted := sorted(options.ultimate.keys() - options.channels.keys()):
        name = uncounted[0]
        raise InputError(
            f"An ultimate load is given for '{name}', which is not counted. {suggest(name, options.channels)}"
        )
    if options.goodman and (lacking := sorted(options.channels.keys() - options.ultimate.keys())):
        name = lacking[0]
        raise InputError(
            f"Goodman's correction needs the ultimate load of {name}: add --ultimate {name}:LOAD."
        )
    wind = options.wind_channel
    if wind is None and (options.mean_wind or reports):
        first = read_timeseries(files[0].path)
        wind = next((name for name in _WIND_CHANNELS if name in first), None)
    if options.mean_wind and wind is None:
        raise InputError(f"{names[0]} has none of the usual wind channels. Name one with --wind-channel.")
    shape = options.weibull_shape
    return Settings(
        files,
        tuple(
            LoadChannel(name, tuple(slopes), options.ultimate.get(name), bin_count=options.bins)
            for name, slopes in options.channels.items()
        ),
        kinds=("none", "zero_mean") if options.goodman else ("none",),
        half_cycle_weight=options.half_cycle_weight,
        frequency=options.frequency,
        skip=options.skip,
        site=Site(shape, weibull_scale(options.mean_wind, shape)) if options.mean_wind else None,
        lifetime=bool(options.mean_wind),
        statistics=reports,
        wind_column=wind,
        reports=Reports(text=_ALL_REPORTS, excel=_ALL_REPORTS),
    )
