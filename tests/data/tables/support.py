"""One short price series, the means to write it in any format, and the checks on reading it."""

import io
import zipfile
from datetime import date

import openpyxl

from evtcli.data.cleaning import clean
from evtcli.data.raw import Failure
from evtcli.data.settings import DataSettings
from evtcli.data.tables import reader
from evtcli.errors import DataError

DAYS = [date(2024, 3, day) for day in (11, 12, 13, 14, 15, 18)]
PRICES = [1234.5, 1240.25, 1199.75, 1210.5, 1222.25, 1218.75]
ROWS = [("Date", "Close"), *zip(DAYS, PRICES, strict=True)]


def read(content, **options):
    """Return the cleaned observations of each series in a file, or raise its first failure."""
    settings = DataSettings(**options)
    data = content if isinstance(content, bytes) else content.encode()
    all_series = []
    for outcome in reader.read(data, "file", "file", settings):
        if isinstance(outcome, Failure):
            raise DataError(outcome.message)
        all_series.append(clean(outcome, settings)[0])
    return all_series


def warnings_of(series):
    """Return the message of each warning by its code."""
    return {notice.code: notice.message for notice in series.notices}


def assert_reads_as_prices(content):
    """Check that a file holds one series, which is PRICES on DAYS."""
    (series,) = read(content)
    assert (series.days.tolist(), series.values.tolist()) == (DAYS, PRICES)


def assert_reads_as_two_symbols(content):
    """Check that a file holds AAA at PRICES and BBB 9 higher, and that --symbol picks one."""
    first_prices = [(series.name, series.values[0]) for series in read(content)]
    assert first_prices == [("AAA", 1234.5), ("BBB", 1243.5)]
    assert [series.name for series in read(content, symbol=("bbb",))] == ["BBB"]


def delimited(header, row, order=1, end="\n"):
    """Write a header, and a line for each of DAYS from the template `row`.

    The template may use d (the date), p (the price), e (the price in European style), i (the row
    number), o, h and l (an open, a high and a low), unix and serial. An `order` of -1 puts the
    newest row first.
    """

    def european(price):
        return f"{price:,.2f}".translate(str.maketrans(",.", ".,"))

    rows = [
        row.format(
            d=day, p=price, e=european(price), i=index, o=price + 3, h=price + 9, l=price - 9,
            unix=(day - date(1970, 1, 1)).days * 86_400, serial=(day - date(1899, 12, 30)).days,
        )
        for index, (day, price) in enumerate(zip(DAYS, PRICES, strict=True))
    ]  # fmt: skip
    return end.join([*([header] if header else []), *rows[::order]]) + end


PLAIN = delimited("Date,Close", "{d},{p}")


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def xlsx_of(rows, change=lambda book: None):
    """Write rows to an xlsx workbook, which `change` may edit before it is saved."""
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book)
    book.save(buffer)
    return buffer.getvalue()


def xml_2003(rows):
    """Write rows as Excel 2003 XML, with an unescaped ampersand in the sheet's name."""

    def cell(value):
        kind = "String" if isinstance(value, str) else "Number"
        return f'<Cell><Data ss:Type="{kind}">{value}</Data></Cell>'

    body = "".join(f"<Row>{''.join(map(cell, row))}</Row>" for row in rows)
    namespace = '"urn:schemas-microsoft-com:office:spreadsheet"'
    sheet = f'<Worksheet ss:Name="S&P"><Table>{body}</Table></Worksheet>'
    return (
        f'<?xml version="1.0"?><Workbook xmlns={namespace} xmlns:ss={namespace}>{sheet}</Workbook>'
    )


def html(rows):
    """Write rows as the second table of a web page."""
    body = "".join(f"<tr>{''.join(f'<td><b>{cell}</b></td>' for cell in row)}</tr>" for row in rows)
    return f"<html><body><table><tr><td>Menu<tr><td>Home</table><table>{body}</table></body></html>"
