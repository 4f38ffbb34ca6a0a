import numpy as np
import pytest
from pytest import approx

from evtcli.data.settings import DataSettings
from evtcli.data.tables import reader
from tests.support import IBM, bars_for, clustered, prices_of, write, write_table

CLOSE = prices_of(clustered(600))
HIGH, LOW = bars_for(CLOSE)
SPLIT = np.where(np.arange(CLOSE.size) < 550, 2.0, 1.0)


@pytest.fixture
def forecast(result):
    def row(*words):
        (risk,) = result("var --method adaptive-evt --level 99", *words)["risk"]
        return risk["var"]["value"], risk["model"]["bars_used"]

    return row


@pytest.mark.parametrize(
    "columns",
    [
        {"High": SPLIT * HIGH, "Low": SPLIT * LOW, "Close": SPLIT * CLOSE, "Adj_Close": CLOSE},
        {"Tageshoch": HIGH, "Tagestief": LOW, "Schlusskurs": CLOSE},
        {"X.High": HIGH, "X.Low": LOW, "X.Close": CLOSE},
        {"High": SPLIT * HIGH, "Adj_High": HIGH, "Adj_Low": LOW, "Adj_Close": CLOSE},
    ],
)
def test_bars_are_found_and_scaled_as_the_close_is(forecast, columns):
    plain = forecast(write_table("plain.csv", High=HIGH, Low=LOW, Close=CLOSE))
    assert forecast(write_table("other.csv", **columns)) == approx(plain) and plain[1] > 580


def test_unnamed_bars_are_found(forecast):
    named = write_table(
        "named.csv", Open=np.append(100, CLOSE[:-1]), High=HIGH, Low=LOW, Close=CLOSE
    )
    assert forecast(write("bare.csv", named.read_text().partition("\n")[2])) == forecast(named)


def test_bars_of_another_scale_are_left_alone(forecast):
    closes = forecast(write_table("closes.csv", Close=CLOSE))
    assert forecast(write_table("raw.csv", High=2 * HIGH, Low=2 * LOW, Adj_Close=CLOSE)) == closes


def test_the_table_says_whether_bars_were_used(cli):
    zeroed = write_table("zero.csv", High=HIGH, Low=np.append(LOW[:-3], [0] * 3), Close=CLOSE)
    assert "missing or invalid" in " ".join(cli("var --method adaptive-evt", zeroed).out.split())
    closes = write_table("closes.csv", Close=CLOSE)
    assert "closes only" in " ".join(cli("var --method adaptive-evt", closes).out.split())


def test_a_fetched_file_gives_the_same_forecast(cli, forecast):
    other = write_table("other.csv", High=HIGH, Low=LOW, Close=CLOSE)
    assert (
        cli("fetch", IBM, "-o one.csv").status == cli("fetch", IBM, other, "-o two.csv").status == 0
    )
    assert forecast("one.csv") == forecast("two.csv --symbol IBM") == forecast(IBM)
    assert forecast("two.csv --symbol other") == forecast(other)


def test_opens_are_adjusted_as_the_bars_are_and_follow_their_rows():
    opens = (HIGH + LOW) / 2
    quoted = {"Open": opens, "High": HIGH, "Low": LOW, "Close": CLOSE}
    path = write_table("a.csv", **{k: SPLIT * v for k, v in quoted.items()}, Adj_Close=CLOSE)
    (series,) = reader.read(path.read_bytes(), "a", "a.csv", DataSettings())
    assert series.opens == approx(opens)
    assert series.take(np.array([3, 1])).opens == approx(opens[[3, 1]])
