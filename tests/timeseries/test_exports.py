"""Tables as loggers, SCADA systems and spreadsheets export them."""

from datetime import date, datetime, time, timedelta

import numpy as np
import pytest
from openpyxl import Workbook

import openfast_ctrl as oc
from openfast_ctrl.timeseries.columns import direction_columns, speed_column
from openfast_ctrl.timeseries.missing import without_codes

pytestmark = pytest.mark.filterwarnings("error::openfast_ctrl.errors.OpenfastCtrlWarning")
VALUES = [10.0, 12.0, 11.0, 13.0]


@pytest.fixture
def read(tmp_path):
    def read(heading, cells=range(4), **options):
        rows = map("{};{}\n".format, cells, VALUES)
        (file := tmp_path / "a.csv").write_text(heading + "\n" + "".join(rows), encoding="utf-8")
        return oc.read_timeseries(file, **options)

    return read


@pytest.mark.parametrize(
    ("heading", "step", "factor"),
    [
        ("时间(毫秒);风速(m/s)", 1e-3, 1),
        ("Время, мин;Скорость ветра, км/ч", 60, 1 / 3.6),
        ("Время (с);Скорость ветра (м/с)", 1, 1),
        ("Tijd (uur);WS_100_ms", 3600, 1),
    ],
)
def test_headings_in_other_languages(read, heading, step, factor):
    series = read(heading)
    assert series.time == pytest.approx(step * np.arange(4))
    assert speed_column(series, None, "")[1] == pytest.approx(factor * np.array(VALUES))


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d_%H-%M-%S",
        "%Y年%m月%d日 %H:%M:%S",
        "%a %b %d %H:%M:%S %Y",
        "%Y-%m-%d-%H:%M:%S.%f",
        "%d/%m/%Y %H.%M.%S",
        "%Y-%m-%d %H:%M:%S:250",
    ],
)
def test_timestamps_of_loggers(read, form):
    start = datetime(2024, 12, 31, 23, 59, 58)
    series = read("Time;Load", [f"{start + timedelta(seconds=i):{form}}" for i in range(4)])
    assert (series.time.tolist(), series["Load"].tolist()) == ([0, 1, 2, 3], VALUES)


def test_a_unit_alone_shows_the_time(read):
    with pytest.warns(oc.OpenfastCtrlWarning, match="'Zaman' is read as the time"):
        assert read("Zaman (ms);Load").duration == pytest.approx(0.003)
    with pytest.raises(oc.InputError, match="no time column"):
        read("Wave period (s);Load", [8, 9, 7, 8])


def test_a_bare_time_is_silent_only_among_openfast_channels(read):
    assert read("Time;TwrBsMyt", 0.5 * np.arange(4)).duration == 1.5
    for heading, step in (("Time;Wind speed (m/s)", 0.5), ("Time;TwrBsMyt", 1)):
        with pytest.warns(oc.OpenfastCtrlWarning, match="read in seconds"):
            read(heading, step * np.arange(4))


@pytest.mark.parametrize(
    ("heading", "cells", "message"),
    [
        ("Time_100ms;WS (m/s)", range(4), "Time_100ms"),
        ("time;WS (m/s)", 739336 + np.arange(4) / 144, "may not be seconds"),
        ("Time (s);Wind speed x10 (m/s)", range(4), "scaled"),
        ("Time (s);Wind speed in 0.1 m/s", range(4), "scaled"),
        ("# Speeds are in knots\nTime (s);Wind speed", range(4), r"Wind speed \(knots\)"),
    ],
)
def test_a_scale_or_a_stray_unit_is_not_passed_over(read, heading, cells, message):
    with pytest.raises(oc.InputError, match=message):
        speed_column(read(heading, cells), None, "")


def test_a_day_is_joined_to_its_time_wherever_it_stands(read, tmp_path):
    days, expected = (1, 1, 4, 4), [0, 3600, 3 * 86400 + 7200, 3 * 86400 + 10800]
    cells = [f"2024-03-0{day};T1;0{hour}:00" for hour, day in enumerate(days)]
    assert read("Date;Turbine;Time;Load", cells, allow_gaps=True).time.tolist() == expected
    book = Workbook()
    book.active.append(["Date", "Time", "Load"])
    for hour, day in enumerate(days):
        book.active.append([date(2024, 3, day), time(hour), VALUES[hour]])
    book.save(tmp_path / "a.xlsx")
    assert oc.read_timeseries(tmp_path / "a.xlsx", allow_gaps=True).time.tolist() == expected


def test_a_buoy_has_its_units_in_a_second_comment(tmp_path):
    rows = [f"2024 01 01 00 {i}0 270 {speed} 15.0\n" for i, speed in enumerate(VALUES)]
    heading = "#YY MM DD hh mm WDIR WSPD GST\n#yr mo dy hr mn degT m/s m/s\n"
    (tmp_path / "a.txt").write_text(heading + "".join(rows))
    series = oc.read_timeseries(tmp_path / "a.txt")
    assert (series.duration, speed_column(series, None, "")[1].tolist()) == (1800, VALUES)


def test_only_the_winds_direction_is_one(read):
    heading = "Time (s);WMET_HorWdSpd;Yaw angle;Front bearing temperature;Nacelle wind direction"
    assert direction_columns(read(heading, [f"{i};8;10;40" for i in range(4)])) == ["Nacelle wind direction"]


@pytest.mark.parametrize("code", [-9999, -1e10, -999.900024])
def test_a_stop_elsewhere_hides_no_code(code):
    load = 45000 + 3000 * np.sin(np.arange(400) / 3)
    load[300:] -= 70000
    assert without_codes(load)[1] is None
    load[50] = code
    assert np.flatnonzero(np.isnan(without_codes(load)[0])).tolist() == [50]
