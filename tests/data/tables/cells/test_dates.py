import numpy as np
import pytest

from evtcli.data.series import to_loss_series
from evtcli.data.settings import DataSettings
from evtcli.errors import DataError
from tests.data.tables.exports import DATES
from tests.data.tables.support import PRICES, assert_reads_as_prices, delimited, read


@pytest.mark.parametrize("name", DATES)
def test_each_date_format_is_read(name):
    assert_reads_as_prices(DATES[name])


@pytest.mark.parametrize(
    "content",
    [
        "Date,Close\n01/02/2024,5\n03/05/2024,6\n04/11/2024,7\n",
        "".join(f"01/{part:02}/2024,5.{part}\n" for part in range(1, 13)),
    ],
    ids=["too few rows", "twelve days or twelve months"],
)
def test_an_ambiguous_order_of_day_and_month_is_refused(content):
    with pytest.raises(DataError, match="--date-format"):
        read(content)


def test_a_decimal_month_that_lost_its_zero_is_october():
    rows = "".join(f"{1871 + month / 100:g},{month}.5\n" for month in range(7, 13))
    (series,) = read("Date,P\n" + rows)
    assert [day.month for day in series.days.tolist()] == [7, 8, 9, 10, 11, 12]


def test_intraday_and_monthly_data():
    (bars,) = read(delimited("Time,Close", "{d} 15:30,{p}\n{d} 09:30,{h}"))
    assert to_loss_series(bars, DataSettings()).losses == pytest.approx(-np.diff(np.log(PRICES)))
    (months,) = read(
        "Date,Close\n" + "".join(f"01/{index + 1:02}/2020,{p}\n" for index, p in enumerate(PRICES)),
        date_format="%d/%m/%Y",
    )
    series = to_loss_series(months, DataSettings())
    assert (series.period, round(series.per_year)) == ("month", 12)
