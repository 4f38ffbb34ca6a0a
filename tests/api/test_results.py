import html
import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import evtcli
from tests.support import BAC, IBM, ROOT, business_days, student

MARKUP = "<b>$\\frac$"


def prices(names):
    paths = {name: 100 * np.exp(np.cumsum(student(400, at))) for at, name in enumerate(names)}
    return pd.DataFrame(paths, index=business_days(400))


def test_a_result_prints_as_the_command_does(cli):
    assert str(evtcli.describe(IBM)) == cli("describe", IBM).out.rstrip()


def test_a_notebook_gets_a_table_and_a_picture_in_which_text_stays_text():
    result = evtcli.var(prices([MARKUP]), level=0.99)
    page, figure = result._repr_html_(), result.figure()
    value = result.to_dict()["results"][0]["risk"][0]["var"]["value"]
    assert f"<td>{value:.4f}</td>" in page and "only 20 losses" in page
    assert "<b>" not in page and MARKUP in html.unescape(page)
    assert figure._repr_png_().startswith(b"\x89PNG")
    figure.savefig(drawn := io.StringIO(), format="svg")
    assert MARKUP in html.unescape(drawn.getvalue())


def test_a_frame_has_no_place_for_caveats_so_they_are_warnings():
    result = evtcli.var(prices(["A"]), level=0.99)
    with pytest.warns(evtcli.EvtWarning) as caught:
        result.to_frame()
    assert [str(w.message) for w in caught] == [notice.message for notice in result.warnings]
    assert "small_sample" in {notice.code for notice in result.warnings}


def test_one_bad_series_stops_no_other_and_is_never_dropped_in_silence():
    with pytest.warns(evtcli.EvtWarning, match="GONE has no values"):
        result = evtcli.describe(prices(["A", "B"]).assign(GONE=np.nan))
    assert list(result.to_frame()["name"]) == ["A", "B"]
    assert len(result.errors) == 1 and "GONE" in repr(result) and "GONE" in result._repr_html_()
    assert result.figure("B").texts[0].get_text().startswith("B\n")
    with pytest.raises(evtcli.EvtError, match="'A', 'B'"):
        result.figure()


def test_a_named_method_that_fails_raises():
    with pytest.raises(evtcli.EvtError, match="gpd: too few"):
        evtcli.var(prices(["A"])[:60], method=["normal", "gpd"])


def test_limits():
    assert evtcli.var(IBM, level=99, fail_above=0.06).breached_limits == []
    (breach,) = evtcli.var(IBM, level=99, fail_above=0.04).breached_limits
    assert breach.endswith("above fail_above=0.04")


quiet = pytest.mark.filterwarnings("ignore::evtcli.EvtWarning")


@quiet
def test_one_row_gives_a_float_and_several_a_labelled_series():
    losses = -np.log(pd.read_csv(IBM)["Adj Close"]).diff().dropna()
    result = evtcli.var(IBM, method="normal", level=0.99, position=1e6)
    assert type(result.var) is float
    assert result.var == pytest.approx(losses.mean() + 2.326348 * losses.std(), rel=1e-3)
    assert result.var_money == pytest.approx(-1e6 * np.expm1(-result.var))
    several = evtcli.var([IBM, BAC], method="normal", level=[0.95, 0.99])
    assert several.var["IBM", 0.99] == result.var and several.es["IBM", 0.99] == result.es
    with pytest.raises(evtcli.EvtError, match="position="):
        _ = several.var_money


@quiet
def test_a_batch_keeps_its_labels_when_series_fail():
    good = prices(["A"])["A"]
    result = evtcli.var({"short": good[:30], "empty": good[:0], "good": good}, level=0.99)
    assert list(result.var.index) == ["good"] and not hasattr(result, "var_money")
    assert [error.split(":")[1] for error in result.errors] == ["short", "empty"]


@quiet
def test_a_table_without_rows_is_empty():
    result = evtcli.stress(IBM, start="2012-01-01")
    assert result.tables["scenarios"].empty and result.tables["warnings"].empty
    with pytest.raises(evtcli.EvtError, match="covers no known crisis"):
        _ = result.loss


def test_a_bare_number_comes_with_its_caveats():
    result = evtcli.var(prices(["A"]), level=0.99)
    with pytest.warns(evtcli.EvtWarning, match="only 20 losses") as caught:
        assert result.var > 0
    assert caught[0].filename == __file__


@quiet
def test_the_fits_to_prices_equal_the_fits_to_their_losses():
    closes = pd.read_csv(IBM, index_col="Date", parse_dates=True)["Adj Close"]
    losses = -np.log(closes).diff().dropna()
    gpd, gev = evtcli.gpd(closes, k=100), evtcli.gev(closes, block="year", keep_partial=True)
    assert gpd.xi == pytest.approx(evtcli.fit_gpd(losses, k=100).xi)
    assert gev.mu == pytest.approx(evtcli.fit_gev(losses.groupby(losses.index.year).max()).mu)
    assert (
        list(gpd.tables["sweep"]["thresholds"])
        == gpd.to_dict()["results"][0]["gpd"]["sweep"]["thresholds"]
    )


@quiet
def test_a_book_s_tables_are_data_frames_that_add_up():
    book = {"source": ROOT / "sample_data/book/prices.csv"}
    book["holdings"] = ROOT / "sample_data/book/holdings.csv"
    risk = evtcli.var(**book, level=0.99)
    contributions = risk.tables["contributions"].set_index("symbol")
    assert contributions["share"].sum() == pytest.approx(1)
    assert contributions["es_money"].sum() == pytest.approx(risk.es_money)
    stress = evtcli.stress(**book, scenario=["2008", "2020"])
    by_scenario = stress.tables["scenarios.by_holding"].groupby("name")["loss"].sum()
    pd.testing.assert_series_equal(by_scenario, stress.loss)


@quiet
def test_a_nested_table_says_which_row_it_belongs_to():
    result = evtcli.backtest(IBM, method=["normal", "historical"])
    counts = result.tables["backtests.breach_list"].groupby("method").size()
    assert counts.to_dict() == result.exceptions.to_dict()


def test_a_panel_goes_on_the_caller_s_axes():
    result, figure = evtcli.gpd(IBM), Figure()
    left, right = figure.subplots(1, 2)
    first, second, *_ = result.panels()
    assert result.figure(ax=left) is result.figure(ax=right, panel=second) is figure
    assert figure.axes == [left, right] and left.has_data() and right.has_data()
    assert left.get_title() != right.get_title()
    assert len(result.figure(panel=first).axes) == 1
    with pytest.raises(evtcli.EvtError, match=first):
        result.figure(panel="nothing")
