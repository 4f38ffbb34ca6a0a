import pytest

from evtcli.errors import DataError
from tests.data.tables.support import (
    PLAIN,
    PRICES,
    ROWS,
    html,
    read,
    warnings_of,
    xlsx_of,
    xml_2003,
)
from tests.support import business_days

HISTORY = [("Date", "Close"), *((str(day), 100 + at) for at, day in enumerate(business_days(40)))]
SUMMARY = [("Price", "Volume"), *((f"{at}.00 - {at + 1}.00", 7 * at + 3) for at in range(50))]
PANEL = [("Date", "BBB", "CCC"), *((day, price + 9, price + 1) for day, price in ROWS[1:])]


def text(*tables):
    return "\n".join("".join(",".join(map(str, row)) + "\n" for row in rows) for rows in tables)


def workbook(first, second, state="hidden"):
    def add_sheet(book):
        book.active.title = "AAA"
        sheet = book.create_sheet("Other")
        sheet.sheet_state = state
        for row in second:
            sheet.append(row)

    return xlsx_of(first, add_sheet)


def xml(first, second):
    other = xml_2003(second)
    return xml_2003(first).replace("</Workbook>", other[other.index("<Worksheet") :])


def page(first, second):
    return html(first) + html(second)


@pytest.mark.parametrize("container", [text, workbook, xml, page])
def test_a_dated_history_is_preferred_to_an_undated_summary(container):
    (series,) = read(container(SUMMARY, HISTORY))
    assert series.values.tolist() == list(range(100, 140))
    assert "no dates" in warnings_of(series)["several_tables"]


@pytest.mark.parametrize(
    "labels", [("Period", "1M", "3M", "6M"), ("Year end", "1st", "2nd", "3rd")]
)
def test_labels_under_a_header_of_time_are_no_dates(labels):
    summary = [(labels[0], "Return"), *((label, 1.5) for label in labels[1:])]
    assert read(text(summary, HISTORY))[0].values.size == 40


def test_an_undated_table_is_kept_when_it_is_asked_for_or_may_be_the_data():
    losses = [("Claim", "Loss"), *((at, 3.5 + at) for at in range(60))]
    content = workbook(losses, HISTORY, "visible")
    assert read(content, kind="losses")[0].values.size == 60
    assert read(content, sheet="AAA", kind="pnl", column="Loss")[0].values.size == 60
    assert read(text(losses, HISTORY), table=1, kind="losses")[0].values.size == 60


@pytest.mark.parametrize("container", [text, workbook, page])
@pytest.mark.parametrize("option", [{"symbol": ("bbb",)}, {"column": "BBB"}])
def test_a_symbol_or_a_column_is_found_in_another_table(container, option):
    (series,) = read(container(HISTORY, PANEL), **option)
    assert series.values.tolist() == [price + 9 for price in PRICES]


def test_symbols_may_be_on_several_sheets_and_may_name_one():
    both = read(workbook(HISTORY, PANEL), symbol=("AAA", "CCC"))
    assert [(series.name, series.values[0]) for series in both] == [("AAA", 100), ("CCC", 1235.5)]
    assert both[1].choices["sheet"] == "Other (hidden)"


def test_the_sheet_that_is_asked_for_is_the_only_one_searched():
    with pytest.raises(DataError, match="no symbol BBB"):
        read(workbook(HISTORY, PANEL), symbol=("BBB",), sheet="AAA")
    with pytest.raises(DataError, match="no symbol BBB"):
        read(PLAIN, symbol=("BBB",))


def test_another_sheet_stands_in_for_notes_but_not_for_a_failed_export():
    assert read(workbook([("Read me",), ("See the data",)], HISTORY))[0].values.size == 40
    with pytest.raises(DataError, match="no numbers"):
        read(workbook([("Date", "Close")], HISTORY))


def test_a_damaged_default_is_not_passed_over_in_silence():
    damaged = [*HISTORY[:9], ("soon", 5), *HISTORY[9:]]
    with pytest.raises(DataError, match="'soon' for a date"):
        read(workbook(damaged, PANEL))
    (series,) = read(workbook(damaged, PANEL), symbol=("BBB",))
    assert "'soon' for a date" in warnings_of(series)["several_tables"]
