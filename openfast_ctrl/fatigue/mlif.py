"""MLife's settings files, in the layouts of versions 1.00 and 1.01. They are read by position."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from openfast_ctrl.errors import InputError, concerning
from openfast_ctrl.fatigue.equivalent_load import GREATEST_SLOPE, LEAST_SLOPE
from openfast_ctrl.fatigue.expressions import parse
from openfast_ctrl.fatigue.settings import (
    LEAST_FREQUENCY,
    ChannelScale,
    Column,
    DataFile,
    Derived,
    FileClass,
    Kind,
    LoadChannel,
    Reports,
    Settings,
    Site,
)
from openfast_ctrl.fatigue.weibull import weibull_scale
from openfast_ctrl.support.text import existing_file, find_file, fortran_float, read_text
from openfast_ctrl.timeseries.delimited import Layout

_WORD = re.compile(r"""["“”][^"“”]*["“”]|'[^']*'|\$[^$]+\$|\d+,\d+(?=\s|$)|[^\s,;]+""")
_DIVIDER = re.compile(r"\s*(---|===)")


class _Lines:
    """Hands out the file's values in order. Each is asked for by MLife's name, for the messages."""

    def __init__(self, path: Path) -> None:
        self.path, self.lines, self.number = path, read_text(path, "settings file").split("\n"), 0
        self.words: list[str] = []

    def fail(self, fault: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {fault}")

    def next(self, name: str) -> "_Lines":
        """Move to the next line that is not empty."""
        self.words = []
        while not self.words:
            if self.number == len(self.lines):
                raise self.fail(f"the file ends where {name} should be.")
            self.words, self.number = _WORD.findall(self.lines[self.number]), self.number + 1
        return self

    def divider(self, group: str) -> str:
        line = self.lines[self.next(f"the divider above {group}").number - 1]
        if not _DIVIDER.match(line):
            raise self.fail(
                f"the divider above {group} should be here. Is a line missing or added before it?"
            )
        return line

    def word(self, name: str) -> str:
        if not self.words or _DIVIDER.match(self.words[0]):
            raise self.fail(f"{name} is missing.")
        return self.words.pop(0).strip("\"'“”")

    def real(self, name: str, low: float = -math.inf, high: float = math.inf, above: bool = False) -> float:
        word = self.word(name)
        try:
            value = fortran_float(
                word if re.fullmatch(r"[1-9]\d{0,2},\d{3}", word) else word.replace(",", ".")
            )
        except ValueError:
            raise self.fail(f"{name} is '{word}', which is not a number, or is an ambiguous one.") from None
        if not (low <= value <= high and math.isfinite(value)) or (above and value == low):
            limits = f"{'above' if above else 'at least'} {low:g}" + (
                f" and at most {high:g}" * (high < math.inf)
            )
            raise self.fail(f"{name} is {word}; it must be {limits}.")
        return value

    def whole(self, name: str, low: int = 0, high: int = 10**7) -> int:
        value = self.real(name, low, high)
        if not value.is_integer():
            raise self.fail(f"{name} is {value:g}; it must be a whole number.")
        return int(value)

    def column(self, name: str) -> Column:
        named = self.words and re.match(r"[$\"]|[A-Za-z]", self.words[0])
        return self.word(name).strip("$") if named else self.whole(name)

    def flags(self, *names: str) -> list[bool]:
        flags = []
        for name in names:
            word = self.next(name).word(name).lower().strip(".")
            if word not in ("true", "false", "t", "f"):
                raise self.fail(
                    f"{name} is '{word}', not true or false. Is a line missing or added before it?"
                )
            flags.append(word[0] == "t")
        return flags

    def count(self, name: str, low: int = 0, high: int = 10**7) -> int:
        return self.next(name).whole(name, low, high)

    def value(self, name: str, low: float = 0.0, high: float = math.inf, above: bool = True) -> float:
        return self.next(name).real(name, low, high, above)

    def rows(self, count: int, name: str) -> Iterator["_Lines"]:
        """A heading, and then each of a table's rows."""
        self.next(f"the heading of {name}")
        return (self.next(f"a row of {name}") for _ in range(count))


def read_mlif(path: Path) -> Settings:
    file = _Lines(path)
    file.next("the first divider")
    if file.number < len(file.lines) and not _DIVIDER.match(file.lines[file.number]):
        file.number += 1  # the title, which may be empty
    file.divider("the job options")
    file.flags("EchoInp", "StrNames", "OutData")
    reports: dict[str, Any] = {
        "number_format": _number_format(file),
        "root": file.next("AggRoot").word("AggRoot"),
    }
    fields: dict[str, Any] = _data_layout(file) | {"derived": (*_calculated(file), *_roses(file))}
    file.divider("time and wind speed")
    fields["time_column"], fields["wind_column"] = (
        file.next(name).column(name) for name in ("TimeChan", "WSChan")
    )
    file.divider("the statistics")
    fields["statistics"], *statistics = file.flags("DoStats", "WrStatsTxt", "WrStatsXLS")
    file.count("NumSFChans")
    file.next("SFChans")
    fields |= _fatigue(file, reports, statistics if fields["statistics"] else [False, False])
    file.divider("the input files")
    if file.count("FileFormat", 1, 2) == 2:
        fields["layout"] = None
    files = tuple(data for group in FileClass for data in _files(file, group))
    if not files:
        raise file.fail("no data file is listed.")
    if file.number < len(file.lines) and re.match(r'\s*(\d+\s+)?"', file.lines[file.number]):
        raise file.fail("more files follow than the count of their class says.")
    return Settings(files=files, reports=Reports(**reports), mlife=True, **fields)


def _number_format(file: _Lines) -> str:
    form = file.next("RealFmt").word("RealFmt")
    if not re.fullmatch(r"%[-+ 0#]*\d{0,2}(\.\d{1,2})?[eEfFgG]", form.strip()):
        raise file.fail(f"RealFmt is '{form}', not a C format for one number such as %12.4e.")
    return form


def _data_layout(file: _Lines) -> dict[str, Any]:
    file.divider("the data layout")
    _, *lines = (file.count(name) for name in ("TitleLine", "NamesLine", "UnitsLine", "FirstDataLine"))
    scales = []
    for row in file.rows(file.count("NumChans"), "the channel table"):
        words = row.word("the name"), row.word("the unit").strip("()"), row.real("Scale"), row.real("Offset")
        scales.append(
            ChannelScale(
                *words, row.whole("the PSF type", 0, 4) if row.words and row.words[0].isdigit() else 0
            )
        )
    return {"layout": Layout(*lines), "scales": tuple(scales)}


def _calculated(file: _Lines) -> Iterator[Derived]:
    file.divider("the calculated channels")
    count = file.count("NumCChan")
    file.next("Seed")
    for row in file.rows(count, "the calculated channels"):
        name, unit, text = row.word("the name"), row.word("the unit"), row.word("the expression")
        with concerning(f"{file.path}, line {file.number}"):
            yield Derived(name, unit.strip("()"), parse(text))


def _roses(file: _Lines) -> Iterator[Derived]:
    file.divider("the load roses")
    for row in file.rows(file.count("NumRoses"), "the load roses"):
        name, unit = row.word("the name"), row.word("the unit").strip("()")
        first, second, sectors = (
            row.column("Channel1"),
            row.column("Channel2"),
            row.whole("nSectors", 1, 3600),
        )
        for sector in range(1, sectors + 1):
            angle = (sector - 0.5) * math.pi / sectors
            parts = [
                ("*", ("column", c), ("number", f(angle))) for c, f in ((first, math.cos), (second, math.sin))
            ]
            yield Derived(f"{name}_{sector}", unit, ("+", *parts))


def _site(file: _Lines) -> dict[str, float]:
    shape, scale = file.value("WeibullShape", 0.1, 100, above=False), file.value("WeibullScale")
    cut_in = file.value("WSin", above=False)
    cut_out = file.value("WSout", cut_in)
    speeds = {
        "cut_in": cut_in,
        "cut_out": cut_out,
        "highest": file.value("WSmax", cut_out, 1000, above=False),
    }
    # With a shape of exactly 2, MLife takes the scale to be the mean wind speed.
    law = {"shape": shape, "scale": weibull_scale(scale, 2) if shape == 2 else scale}
    return law | speeds | {"bin_size": file.value("WSMaxBinSize", 1e-3)}


def _fatigue(file: _Lines, reports: dict[str, Any], statistics: list[bool]) -> dict[str, Any]:
    file.divider("the distributions or the fatigue settings")
    newer = re.match(
        r"\s*\.?[tf]", next((line for line in file.lines[file.number :] if line.strip()), ""), re.I
    )
    if newer:
        if file.flags("UserDistrib")[0]:
            raise file.fail("UserDistrib is true, but only the Weibull distribution is supported.")
        site = _site(file)
        file.next("nDistribVars").next("DistribName").divider("the fatigue settings")
    count, ratio = file.count("nFatigueChannels"), file.value("FiltRatio", 0, 1, above=False)
    life = {
        "design_life": file.value("DesignLife"),
        "availability": file.value("Availability", 0, 1, above=False),
    }
    binned, weight = file.flags("BinCycles")[0], file.value("UCMult", 0, 1, above=False)
    short_term, lifetime, aggregate = file.flags("DoShortTerm", "DoLife", "DoAggregate")
    if not newer:
        site = _site(file)
    writes = file.flags("WrShortTermTxt", "WrShortTermXLS", "WrLifeTxt", "WrLifeXLS")
    for i, form in enumerate(("text", "excel")):
        asked = {
            "short_term": writes[i] and (short_term or aggregate),
            "lifetime": writes[2 + i] and lifetime,
        }
        reports[form] = tuple(
            name for name, wanted in (asked | {"statistics": statistics[i]}).items() if wanted
        )
    frequency, reports["as_range"] = (
        file.value("EquivalentFrequency", LEAST_FREQUENCY),
        file.flags("DEL_AsRange")[0],
    )
    corrections, goodman = file.count("DEL_Type", 1, 3), file.count("GoodmanFlag", 0, 2)
    wanted: dict[Kind, bool] = {
        "none": goodman != 1,
        "fixed_mean": goodman > 0 and corrections != 2,
        "zero_mean": goodman > 0 and corrections != 1,
    }
    channels = tuple(_load_channel(row, binned) for row in file.rows(count, "the fatigue channels"))
    reports["groups"] = {
        row.word("the group's name"): tuple(
            row.whole("a member", 1, count) - 1 for _ in range(row.whole("NChannels"))
        )
        for row in file.rows(file.count("NumDELGroups"), "the DEL groups")
    }
    return {
        "channels": channels,
        "kinds": tuple(kind for kind in wanted if wanted[kind]),
        "half_cycle_weight": weight,
        "frequency": frequency,
        "filter_ratio": ratio,
        "site": Site(**site, **life),
        "short_term": short_term,
        "aggregate": aggregate,
        "lifetime": lifetime,
    }


def _load_channel(row: _Lines, binned: bool) -> LoadChannel:
    column = row.column("the channel")
    slopes = tuple(row.real("a slope", LEAST_SLOPE, GREATEST_SLOPE) for _ in range(row.whole("NSlopes", 1)))
    flag = row.word("BinFlag").upper()
    if flag not in ("BN", "BW"):
        raise row.fail(f"BinFlag is '{flag}', not BN or BW. Does NSlopes match the slopes given?")
    size = row.real("BinVal", 0, above=True) if binned else row.real("BinVal")
    kind = row.words and row.words[0].strip('"').upper()
    mean: Any = row.word("TypeLMF").upper() if kind in ("AM", "WM") else row.real("TypeLMF")
    bins: dict[str, Any] = {"bin_count": math.ceil(size)} if flag == "BN" else {"bin_width": size}
    return LoadChannel(column, slopes, row.real("LUlt", 0, above=True), mean, **(bins if binned else {}))


def _files(file: _Lines, group: FileClass) -> Iterator[DataFile]:
    file.next(f"the count of {group.value} files")
    if file.words[0].startswith("@"):
        listing = _locate(file, file.lines[file.number - 1].strip()[1:].strip('" '))
        file.lines[file.number - 1 : file.number] = read_text(listing).split("\n")
        file.number -= 1
        file.next(f"the count of {group.value} files")
    count = file.whole(f"the count of {group.value} files")
    factors = tuple(file.real(f"PSF{i}") for i in range(1, 5))
    for _ in range(count):
        file.next(f"a {group.value} file")
        occurrences = file.real("the number of occurrences", 0) if group is FileClass.EVENT else 0.0
        name = file.word("the file's name")
        yield DataFile(name, _locate(file, name), group, occurrences, factors)


def _locate(file: _Lines, name: str) -> Path:
    with concerning(f"{file.path}, line {file.number}"):
        found = find_file(name, file.path.parent) or find_file(name, Path.cwd())
        return (found or existing_file(file.path.parent / name.replace("\\", "/"), "data file")).absolute()
