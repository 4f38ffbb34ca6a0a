import numpy as np
import pandas as pd
import pytest

from evtcli.data.frames import Frame
from evtcli.data.settings import DataSettings
from evtcli.errors import DataError
from tests.data.tables.exports import CALENDAR_GRIDS
from tests.data.tables.support import assert_reads_as_prices, read, warnings_of


@pytest.mark.parametrize("name", CALENDAR_GRIDS)
def test_a_grid_of_months_becomes_one_series(name):
    assert_reads_as_prices(CALENDAR_GRIDS[name])


MONTH_STARTS = pd.date_range("2015-01-01", periods=60, freq="MS", name="date")
RETURNS = pd.Series(np.random.default_rng(0).normal(0, 0.03, 60).round(4), MONTH_STARTS)
BY_MONTH = RETURNS.groupby([MONTH_STARTS.year, MONTH_STARTS.month]).sum()
MONTHLY_FRAMES = {
    "two levels": BY_MONTH,
    "unnamed levels": BY_MONTH.rename_axis([None, None]).rename("Return"),
    "levels as columns": BY_MONTH.rename_axis([None, None]).rename("Return").reset_index(),
    "months across": BY_MONTH.unstack(),
    "months and a total": BY_MONTH.unstack().assign(Total=1.5).rename(columns="{:0>2}".format),
    "months down": BY_MONTH.unstack().T,
    "names down": BY_MONTH.unstack().T.set_axis(MONTH_STARTS[:12].strftime("%b")),
}


@pytest.mark.parametrize("name", MONTHLY_FRAMES)
def test_years_and_numbered_months_are_one_series_in_a_file_and_in_a_frame(name):
    frame = MONTHLY_FRAMES[name]
    (from_file,) = read(frame.to_csv(), kind="returns")
    (from_frame,) = Frame(frame).read(DataSettings(kind="returns"))
    for series in (from_file, from_frame):
        assert series.values.tolist() == RETURNS.tolist()
        assert series.days.tolist() == MONTH_STARTS.date.tolist()


def test_numbered_columns_may_be_series():
    grid = BY_MONTH.unstack()
    assert "--column Value" in warnings_of(read(grid.to_csv(), kind="returns")[0])["guessed_column"]
    assert not read(grid.to_csv(), kind="returns", column="Value")[0].notices
    assert read(grid.to_csv(), kind="returns", symbol=("3",))[0].values.tolist() == list(grid[3])
    deciles, daily = grid.iloc[:, :10], grid.set_axis(MONTH_STARTS[:5])
    assert [len(read(wide.to_csv(), kind="returns")) for wide in (deciles, daily)] == [10, 12]


def test_quarters_are_not_taken_for_months():
    by_quarter = RETURNS.groupby([MONTH_STARTS.year, MONTH_STARTS.quarter]).sum()
    with pytest.raises(DataError):
        read(by_quarter.to_csv(), kind="returns")
