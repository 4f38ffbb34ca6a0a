import io

import pytest
import xlwt

from tests.data.tables.exports import WORKBOOKS
from tests.data.tables.support import DAYS, PRICES, ROWS, assert_reads_as_prices, read, xlsx_of


@pytest.mark.parametrize("name", WORKBOOKS)
def test_each_kind_of_workbook_is_read(name):
    assert_reads_as_prices(WORKBOOKS[name])


def test_percent_cells_mean_what_they_show():
    def as_percent(book):
        for (cell,) in book.active["B2:B7"]:
            cell.number_format = "0.00%"

    content = xlsx_of([("Date", "Return"), *((day, 0.0092) for day in DAYS)], as_percent)
    xls_book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet = xls_book.add_sheet("S")
    sheet.write(0, 0, 0.0092, xlwt.easyxf(num_format_str="0.0%"))
    xls_book.save(buffer)
    for data in (content, buffer.getvalue()):
        assert read(data, kind="percent-returns")[0].values[0] == pytest.approx(0.92)
        assert read(data, kind="returns")[0].values[0] == 0.0092


def test_a_sheet_name_matches_without_case_or_spaces():
    content = xlsx_of(ROWS, lambda book: setattr(book.active, "title", "Data "))
    assert read(content, sheet="data")[0].values.tolist() == PRICES
