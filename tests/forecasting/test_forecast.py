"""Wind records as people save them, and the forecasts made from them."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA

import openfast_ctrl as oc
from openfast_ctrl.forecasting.arma import Arma, fit_arma
from openfast_ctrl.forecasting.forecasters import FORECASTERS
from openfast_ctrl.forecasting.record import WindRecord, read_record
from openfast_ctrl.forecasting.synthetic_record import synthetic_record

SPEEDS = np.round(8 + 3 * np.sin(np.arange(400) / 9), 2)
LOGGER = '"TOA5","mast","CR1000"\n"TIMESTAMP","WS_Avg"\n"TS","meters/second"\n"","Avg"\n'


def table(heading, row, day=12, speeds=SPEEDS):
    times = (datetime(2024, 3, day) + timedelta(minutes=10 * i) for i in range(len(speeds)))
    return heading + "".join(row(time, speed) + "\n" for time, speed in zip(times, speeds, strict=True))


PLAIN = table("Timestamp,Wind speed\n", lambda t, v: f"{t},{v}")


def record_of(tmp_path, text, encoding="utf-8"):
    (file := tmp_path / "site.csv").write_text(text, encoding)
    return read_record(file, None, "--column")


@pytest.mark.parametrize(
    ("heading", "row", "encoding"),
    [
        ("Timestamp,Spd80m,Dir\n", lambda t, v: f"{t:%Y-%m-%dT%H:%M}Z,{v},270", "utf-8-sig"),
        (
            "Zeit;Geschwindigkeit [m/s]\r\n",
            lambda t, v: f"{t:%d.%m.%Y %H:%M};" + f"{v}".replace(".", ","),
            "cp1252",
        ),
        ("Date\tTime\tSpeed (km/h)\n", lambda t, v: f"{t:%m/%d/%Y\t%I:%M %p}\t{3.6 * v}", "utf-16"),
        (LOGGER, lambda t, v: f'"{t}",{v}', "ascii"),
    ],
)
def test_loggers_and_spreadsheets_give_the_same_record(tmp_path, heading, row, encoding):
    record = record_of(tmp_path, table(heading, row), encoding)
    assert record.step == 600
    assert record.speed == pytest.approx(SPEEDS)


def test_day_and_month_are_not_guessed(tmp_path):
    with pytest.raises(oc.InputError, match="day first or month first"):
        record_of(tmp_path, table("Time,Speed\n", lambda t, v: f"{t:%d/%m/%Y %H:%M},{v}", day=2))


def test_missing_rows_empty_cells_and_error_codes_are_reported_gaps(tmp_path):
    lines = PLAIN.splitlines()
    for row, cell in ((11, ""), (21, "-999"), (31, "NAN")):
        lines[row] = f"{lines[row].split(',')[0]},{cell}"
    del lines[101:113]
    with pytest.warns(oc.OpenfastCtrlWarning, match="4 gaps.*lasts 2 h, at line 102"):
        record = record_of(tmp_path, "\n".join(lines) + "\n")
    assert record.gaps() == [(10, 1), (20, 1), (30, 1), (100, 12)]
    means = record.means(1800)
    assert means.gaps() == [(33, 4)]
    assert means.speed[-1] == pytest.approx(SPEEDS[-3:].mean())


@pytest.mark.filterwarnings("ignore::openfast_ctrl.errors.OpenfastCtrlWarning")
@given(data=st.data())
def test_a_damaged_record_is_read_or_refused(tmp_path_factory, damage, data):
    (file := tmp_path_factory.getbasetemp() / "damaged.csv").write_bytes(damage(data, PLAIN[:900].encode()))
    try:
        speed = read_record(file, None, "--column").speed
    except oc.InputError:
        return
    assert 0 <= np.nanmin(speed) <= np.nanmax(speed) <= 75


@pytest.mark.parametrize("gap", [0, 300])
def test_order_selection_finds_a_known_process(gap):
    series = lfilter([1, 0.5], [1, -1.2, 0.4], np.random.default_rng(3).standard_normal(4000))
    series[1000 : 1000 + gap] = np.nan
    model = fit_arma(series)
    assert model.order == (2, 1)
    assert np.r_[model.ar, model.ma, model.variance] == pytest.approx([1.2, -0.4, 0.5, 1], abs=0.06)


def test_forecasts_from_every_origin_equal_statsmodels_own():
    model = Arma(np.array([1.2, -0.4]), np.array([0.5]), 0.7)
    series = np.random.default_rng(0).standard_normal(200)
    theirs = ARIMA(series[:150], order=(2, 0, 1), trend="n").filter([1.2, -0.4, 0.5, 0.7]).get_forecast(6)
    assert model.expected(series, 6)[149] == pytest.approx(theirs.predicted_mean, abs=1e-6)
    assert model.deviations(6) == pytest.approx(theirs.se_mean, rel=1e-6)


@pytest.mark.parametrize("method", FORECASTERS)
def test_a_forecast_knows_nothing_of_the_future(method):
    record, probabilities = synthetic_record(12, 1).means(1800), np.array([0.1, 0.5, 0.9])
    forecaster = FORECASTERS[method](record.part(0, 400))
    whole = forecaster.quantiles(record.speed, 4, probabilities, 450)
    assert forecaster.quantiles(record.speed[:451], 4, probabilities, 450)[0] == pytest.approx(whole[0])
    assert (np.diff(whole, axis=2) >= 0).all()


def test_the_command_beats_persistence_with_honest_intervals_despite_gaps(cli, tmp_path):
    record = synthetic_record(100, 77)
    record.speed[3000:3400] = record.speed[12000:12050] = np.nan
    record.write(tmp_path / "site.csv")
    with pytest.warns(oc.OpenfastCtrlWarning, match="2 gaps"):
        code, out, _ = cli("forecast", tmp_path / "site.csv", "--json")
    rows = {(row["method"], row["hours_ahead"]): row for row in json.loads(out)["scores"]}
    assert code == 0
    for method in ("arma", "transformed-arma"):
        for hours in (0.5, 3, 10):
            assert rows[method, hours]["rmse"] < 0.97 * rows["persistence", hours]["rmse"]
            assert 89 < rows[method, hours]["coverage_percent"] < 99


@pytest.mark.parametrize(
    ("record", "options", "message"),
    [
        (synthetic_record(5, 1), {}, "a forecast needs 7"),
        (synthetic_record(20, 1), {"interval": 900}, "multiple of its step"),
        (synthetic_record(20, 1), {"test_days": 30}, "a week or more before"),
        (synthetic_record(20, 1), {"interval": -1}, "positive"),
        (WindRecord(np.full(3000, 7.0), 600, ""), {}, "one speed throughout"),
    ],
)
def test_a_record_that_cannot_be_forecast_says_why(tmp_path, record, options, message):
    record.write(tmp_path / "site.csv")
    with pytest.raises(oc.InputError, match=message):
        oc.forecast_wind(tmp_path / "site.csv", **options)
