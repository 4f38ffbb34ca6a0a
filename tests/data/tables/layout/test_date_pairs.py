import pytest

from tests.data.tables.support import (
    DAYS,
    PRICES,
    ROWS,
    assert_reads_as_two_symbols,
    delimited,
    read,
)


@pytest.mark.parametrize(
    "content",
    [
        delimited("Dates,AAA,,Dates,BBB", "{d},{p},,{d},{h}"),
        delimited("AAA,,,BBB,\nDate,PX_LAST,,Date,PX_LAST", "{d},{p},,{d},{h}"),
    ],
)
def test_blocks_side_by_side_are_separate_series(content):
    assert_reads_as_two_symbols(content)


def test_each_series_keeps_its_own_dates():
    late_rows = [f"{day},{price}" for day, price in ROWS[4:]] + [","] * 3
    content = "Dates,A,Dates,B\n" + "".join(
        f"{late_row},{day},{price}\n"
        for late_row, (day, price) in zip(late_rows, ROWS[1:], strict=True)
    )
    assert [series.days.tolist() for series in read(content)] == [DAYS[3:], DAYS]
    (series,) = read(delimited("Date,Close,Expiry,Volume", "{d},{p},2024-06-21,5"))
    assert series.values.tolist() == PRICES


def test_serials_beside_each_series_are_its_dates():
    content = "A Equity,,B Equity,\n" + "".join(
        f"{43466 + row},5.{row},{43470 + row},7.{row}\n" for row in range(12)
    )
    first_days = {series.name: str(series.days[0]) for series in read(content)}
    assert first_days == {"A Equity": "2019-01-01", "B Equity": "2019-01-05"}
