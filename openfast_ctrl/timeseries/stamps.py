"""Timestamps as seconds. Cells of one layout are converted together, so no Python runs for each row."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from openfast_ctrl.errors import InputError
from openfast_ctrl.support.types import Array
from openfast_ctrl.units import DAY, HOUR

_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan ene gen",
            "feb",
            "mar mrz mrt m?r",
            "apr abr",
            "may mai maj mei mag",
            "jun giu",
            "jul lug",
            "aug ago",
            "sep set",
            "oct okt ott",
            "nov",
            "dec dez dic",
        ),
        1,
    )
    for name in names.split()
}
# Hours east of Greenwich. Only a change of zone within a file matters, as when summer time ends.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2}
_ZONES |= {
    "eet": 2,
    "eest": 3,
    "est": -5,
    "edt": -4,
    "cst": -6,
    "cdt": -5,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
}
_MONTH = rf"(?:{'|'.join(name.replace('?', '.') for name in _MONTHS)})[a-z]{{0,6}}"
_DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"(?:(?P<a>\d{{1,4}})(?P<mark>[-/.年?])(?P<b>\d\d?)(?:(?P=mark)|月)(?P<c>\d{{4}}|\d\d?)[日?]?"
    rf"|(?P<before>\d{{1,4}})\.?[-/ ]?(?P<name>{_MONTH})\.?[-/ ]?(?P<after>\d{{1,4}})"
    rf"|(?P<name_first>{_MONTH})\.? +(?P<day>\d\d?),? (?P<year>\d{{4}}|(?=\d\d:.* \d{{4}}$))"
    r"|(?P<compact>\d{8})(?=[ T_]\d\d:?\d\d))"
)
_TIME = (
    # After a date, points or dashes may stand for the colons.
    r"(?:(?:(?=\d+:)|(?<=\d[T_ ])(?=\d\d[-.]\d\d[-.]\d\d))(?P<hour>\d{1,4})(?P<colon>[-:.])(?P<minute>\d\d)"
    r"(?:(?P=colon)(?P<second>\d\d))?|(?<=\d[T_ ])(?P<digits>\d{6}|\d{4}))"
    r"(?:(?:[.,]|:(?=\d{3}))(?P<fraction>\d+))?\s*(?P<half>[AP])?(?(half)\.?M\.?)"
    rf"\s*(?P<zone>{'|'.join(_ZONES)})?\s*(?:(?P<sign>[-+])(?P<zone_hour>\d\d?)(?::?(?P<zone_minute>\d\d))?)?"
)
STAMP = re.compile(
    rf"(?=.)(?:(?:{_DATE}|(?P<days>\d+) days?)(?:,?[ T_]+|:|-(?=\d\d:)|(?<= )|$))?(?:{_TIME})?"
    r"(?(name_first)(?: (?P<late_year>\d{4}))?)",  # as in C's `Mon Mar 25 23:59:57 2024`
    re.IGNORECASE,
)
WIDEST = 48
_ZERO = ord("0")


def is_date(cell: str) -> bool:
    """A day with no time of day."""
    match = STAMP.fullmatch(cell)
    return bool(match and not (match["hour"] or match["digits"]))


def is_clock(cell: str) -> bool:
    """A time of day with no day."""
    match = STAMP.fullmatch(cell)
    return bool(match and match.start("hour") == 0)


def to_seconds(cells: NDArray[np.bytes_], heading: str = "") -> Array:
    """Seconds from the first sound cell, and NaN for the others. Day and month are never guessed."""
    count = len(cells)
    dates, clock = np.ones((3, count), np.int64), np.full(count, np.nan)
    unordered, dated, example, period = np.zeros(count, bool), np.zeros(count, bool), "", DAY
    for rows, match, digits in _layouts(cells):
        fields = _Fields(match, digits)
        short = bool(match["hour"]) and not match["second"] and match.start("hour") == 0
        if short and (match["fraction"] or re.search(r"(?<![h:])mm?:ss", heading, re.IGNORECASE)):
            clock[rows], period = 60 * fields["hour"] + fields["minute"] + fields.fraction, HOUR
        else:
            if short and np.max(fields["hour"]) > 24 and "h:m" not in heading.lower():
                raise InputError(
                    f"times such as '{match[0]}' could be hours or minutes. Head them `Time (hh:mm)` or `Time (mm:ss)`."
                )
            clock[rows] = fields.time_of_day() + DAY * fields["days"]
        if date := fields.date():
            dates[:, rows], dated[rows] = np.broadcast_arrays(*date), True
            if match["a"] and len(match["a"]) < 4 and match["mark"] != ".":
                unordered[rows], example = True, example or match[0]
    if example:
        dates[1:, unordered] = _month_and_day(dates[:, unordered], example, heading)
    if dated.any():
        clock = np.where(dated, clock, np.nan)
        days = day_numbers(*dates)
        clock += DAY * (days - days[np.argmax(np.isfinite(days + clock))])
    else:  # a clock with no date starts again at midnight
        clock[1:] += period * np.cumsum(np.diff(clock) < -period / 2)
    return np.round(clock - clock[np.argmax(np.isfinite(clock))], 6)


def day_numbers(year: Any, month: Any, day: Any) -> Array:
    """Days from 1970, and NaN for a date that does not exist."""
    months = 12 * (np.where(year < 100, year + np.where(year < 70, 2000, 1900), year) - 1970) + month - 1
    least = months.min()
    starts = np.arange(least, months.max() + 2).astype("datetime64[M]").astype("datetime64[D]").astype(float)
    days = starts[months - least] + day - 1
    return np.where(
        (month >= 1) & (month <= 12) & (day >= 1) & (days < starts[months - least + 1]), days, np.nan
    )


def _month_and_day(dates: Any, example: str, heading: str) -> tuple[Any, Any]:
    year, first, second = dates
    day_first = first.max() > 12 or re.search(r"dd?[-/]mm", heading, re.IGNORECASE)
    month_first = second.max() > 12 or re.search(r"mm[-/]dd?", heading, re.IGNORECASE)
    if not (day_first or month_first) and (np.ptp(first) or np.ptp(second) or np.ptp(year)):
        raise InputError(
            f"'{example}' could be day first or month first. Write dates as YYYY-MM-DD, or head them "
            "`Date (dd/mm/yyyy)` or `Date (mm/dd/yyyy)`."
        )
    return (second, first) if day_first else (first, second)


def _layouts(cells: NDArray[np.bytes_]) -> Iterator[tuple[Any, re.Match[str], NDArray[np.uint8]]]:
    """The rows that differ only in their digits, with the match of the first and the digits of all."""
    characters = np.ascontiguousarray(cells).view(np.uint8).reshape(len(cells), -1)
    digits = characters - np.uint8(_ZERO)
    shapes = (characters - digits * (digits < 10)).view(cells.dtype)[:, 0]
    usual = shapes == shapes[len(cells) // 2]
    groups: list[Any] = [slice(None)]
    if not usual.all():
        others = np.flatnonzero(~usual)
        others = others[np.argsort(shapes[others], kind="stable")]
        edges = np.flatnonzero(shapes[others[1:]] != shapes[others[:-1]]) + 1
        groups = sorted([np.flatnonzero(usual), *np.split(others, edges)], key=lambda rows: rows[0])
    for rows in groups:
        text = cells[rows][0].decode("latin-1")
        bare = text.strip(' \t"')
        if match := STAMP.fullmatch(bare):
            yield rows, match, digits[rows, text.index(bare) :]


class _Fields:
    """The numbers in cells of one layout, by their names in `STAMP`. One that is absent is 0."""

    def __init__(self, match: re.Match[str], digits: NDArray[np.uint8]) -> None:
        self.match, self.digits = match, digits

    def __getitem__(self, name: str) -> Any:
        return self.number(*self.match.span(name))

    def number(self, start: int, end: int) -> Any:
        value: Any = 0
        for place in range(start, end):
            value = 10 * value + self.digits[:, place].astype(np.int64)
        return value

    @property
    def fraction(self) -> Any:
        start, end = self.match.span("fraction")
        return self.number(start, end := min(end, start + 9)) / 10 ** (end - start)

    def time_of_day(self) -> Any:
        match, hour, minute, second = self.match, self["hour"], self["minute"], self["second"]
        if match["digits"]:
            start, end = match.span("digits")
            hour, minute, second = (self.number(i, min(i + 2, end)) for i in range(start, start + 6, 2))
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"].upper() == "P")
        offset = (-1 if match["sign"] == "-" else 1) * (60 * self["zone_hour"] + self["zone_minute"])
        offset += 60 * _ZONES[(match["zone"] or "z").lower()]
        seconds = 3600 * hour + 60 * (minute - offset) + second + self.fraction
        return np.where((minute < 60) & (second <= 60), seconds, np.nan)

    def date(self) -> tuple[Any, Any, Any] | None:
        """Year, month and day. Where the cells do not show which is which, the last two are as written."""
        match = self.match
        if match["a"]:
            if len(match["a"]) == 4:
                return self["a"], self["b"], self["c"]
            return (
                (self["c"], self["b"], self["a"])
                if match["mark"] == "."
                else (self["c"], self["a"], self["b"])
            )
        if match["compact"]:
            return self["compact"] // 10000, self["compact"] // 100 % 100, self["compact"] % 100
        if name := match["name"] or match["name_first"]:
            month = _MONTHS.get(name[:3].lower(), _MONTHS["mar"])  # März, in any code page
            if match["name_first"]:
                return self["year" if match["year"] else "late_year"], month, self["day"]
            year, day = ("before", "after") if len(match["before"]) == 4 else ("after", "before")
            return self[year], month, self[day]
        return None
