"""Downloads of several tickers, as pandas saves them."""

import numpy as np
import pandas as pd
import pytest

import evtcli
from tests.data.tables.support import read, warnings_of
from tests.support import market, write

DAYS = pd.bdate_range("2023-01-02", periods=301, name="Date")
CLOSES = pd.DataFrame(market(3, 300), DAYS)


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Europe/London", "Pacific/Auckland"])
@pytest.mark.parametrize("form", ["csv", "iso", "epoch", "frame"])
@pytest.mark.filterwarnings("ignore")
def test_eastern_midnights_in_utc_keep_their_day(zone, form):
    bars = pd.DataFrame({"Close": CLOSES["S0"]}).tz_localize(zone).tz_convert("UTC")
    if form == "frame":
        facts = evtcli.describe(bars).to_dict()["results"][0]["series"]
        assert (facts["first"], facts["last"]) == (str(DAYS.date[0]), str(DAYS.date[-1]))
        return
    rows = bars.reset_index()
    content = bars.to_csv() if form == "csv" else rows.to_json(orient="records", date_format=form)
    (series,) = read(content)
    assert series.days.tolist() == DAYS.date.tolist()
    assert ("guessed_dates" in warnings_of(series)) == (form != "epoch")


@pytest.mark.parametrize(
    "moments",
    [
        (DAYS + pd.Timedelta(hours=21)).tz_localize("UTC"),
        pd.date_range("2023-01-01 23:00", periods=DAYS.size, tz="UTC"),
        (DAYS + pd.Timedelta(hours=-7)).tz_localize("Asia/Jerusalem"),
    ],
    ids=["a close in New York", "a coin", "a week from Sunday, in local time"],
)
def test_other_late_times_keep_their_written_date(moments):
    (series,) = read(pd.DataFrame({"Close": CLOSES["S0"].to_numpy()}, moments).to_csv())
    assert series.days.tolist() == moments.date.tolist()


def test_holes_do_not_cut_a_table_whose_dates_stand_last():
    closes = CLOSES.copy()
    closes.iloc[5::7, 0] = np.nan
    closes.iloc[6::7, 0] = np.nan
    closes.iloc[100:120, 0] = closes.iloc[:20, 0].to_numpy()
    dates_last = closes.assign(Date=DAYS).to_csv(index=False)
    for content in (closes.to_parquet(), dates_last):
        assert [series.values.size for series in read(content)[1:]] == [DAYS.size] * 2


@pytest.mark.parametrize("suffix", ["xlsx", "html"])
def test_a_field_that_is_merged_above_three_tickers(tmp_path, suffix):
    fields = {"Close": CLOSES, "High": 1.1 * CLOSES, "Volume": (1e5 * CLOSES).round()}
    download, path = pd.concat(fields, axis=1, names=["Price", "Ticker"]), tmp_path / f"d.{suffix}"
    download.to_excel(path) if suffix == "xlsx" else download.to_html(path)
    closes = {series.symbol: series.values for series in read(path.read_bytes())}
    assert pd.DataFrame(closes).to_numpy() == pytest.approx(CLOSES.to_numpy(), abs=1e-5)


def test_a_sheet_for_each_symbol_prices_a_book(result):
    with pd.ExcelWriter("sheets.xlsx") as workbook:
        for symbol, closes in CLOSES.items():
            closes.rename("Close").to_excel(workbook, sheet_name=symbol)
    CLOSES.to_csv("wide.csv")
    book = "--ci none --holdings", write("book.csv", "Symbol,Value\nS1,5\nS2,3\n")
    from_sheets, from_wide = (result("var", name, *book) for name in ("sheets.xlsx", "wide.csv"))
    assert from_sheets["risk"][0]["var"] == pytest.approx(from_wide["risk"][0]["var"])
