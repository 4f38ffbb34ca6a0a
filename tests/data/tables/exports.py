"""The same six prices in every kind of export, grouped by what makes the file hard to read."""

import gzip
import io
import json
from datetime import date, datetime

import openpyxl
import pandas as pd
import xlwt

from tests.data.tables.support import (
    DAYS,
    PLAIN,
    PRICES,
    ROWS,
    delimited,
    html,
    xlsx_of,
    xml_2003,
    zipped,
)


def with_hidden_sheet(book):
    hidden = book.create_sheet("old")
    hidden.sheet_state = "hidden"
    for at in range(20):
        hidden.append([date(2020, 1, at + 1), 5 + at])


def from_1904(book):
    book.epoch = datetime(1904, 1, 1)


def xlsx_with_two_sheets():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Prices")
    for row in [["A title"], [], ["Date", "Close"], *zip(DAYS, PRICES, strict=True)]:
        sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def xls():
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet, as_date = book.add_sheet("Prices"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for row, (day, price) in enumerate([("Date", "Close"), *zip(DAYS, PRICES, strict=True)]):
        sheet.write(row, 0, day, as_date)
        sheet.write(row, 1, price)
    book.save(buffer)
    return buffer.getvalue()


def ods():
    cell = '<table:table-cell office:value-type="{}" office:{}="{}"/>'
    row = cell.format("date", "date-value", "{d}") + cell.format("float", "value", "{p}")
    namespaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table")
    )
    root = "office:document-content"
    rows = delimited("", f"<table:table-row>{row}</table:table-row>", end="")
    body = (
        f'<office:spreadsheet><table:table table:name="S">{rows}</table:table></office:spreadsheet>'
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<{root} {namespaces}><office:body>{body}</office:body></{root}>",
        }
    )


FRAME = pd.DataFrame({"Close": PRICES}, pd.DatetimeIndex(DAYS, name="Date"))


ENCODINGS = {
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16 and tabs": delimited("Date\tClose", "{d}\t{p}", end="\r\n").encode("utf-16"),
    "german": delimited("Datum;Eröffnung;Schlusskurs", "{d:%d.%m.%Y};1.000,00;{e}").encode(
        "cp1252"
    ),
    "polish": delimited("Data;Otwarcie;Zamknięcie", "{d};1,5;{e}").encode("cp1250"),
    "russian": delimited("Дата;Открытие;Закрытие", "{d:%d.%m.%Y};1,5;{e}").encode("cp1251"),
    "gbk": delimited("日期,收盘价,最高价,最低价,开盘价", "{d},{p},{h},{l},{o}").encode("gbk"),
    "shift-jis": delimited("日付,終値,始値,高値,安値", "{d:%Y/%m/%d},{p},{o},{h},{l}").encode(
        "cp932"
    ),
    "korean": delimited("일자,종가,시가,고가,저가", "{d},{p},{o},{h},{l}").encode("cp949"),
    "big5, Taiwan's years": delimited("日期,開盤價,收盤價", "113/{d:%m/%d},{o},{p}").encode("big5"),
}
ARCHIVES = {
    "gzip": gzip.compress(PLAIN.encode(), mtime=0),
    "zip": zipped({"prices.csv": PLAIN}),
    "a zipped workbook": zipped({"prices.xlsx": xlsx_with_two_sheets()}),
}
WORKBOOKS = {
    "xlsx": xlsx_with_two_sheets(),
    "xls": xls(),
    "ods": ods(),
    "a hidden sheet": xlsx_of(ROWS, with_hidden_sheet),
    "serials from 1904": xlsx_of(
        [ROWS[0], *(((d - date(1904, 1, 1)).days, p) for d, p in ROWS[1:])], from_1904
    ),
}
DOCUMENTS = {
    "xml 2003": xml_2003([(str(day), price) for day, price in ROWS]),
    "html": html(ROWS),
    "json by date": json.dumps(
        {
            "meta": {"a": 1},
            "series": {str(d): {"1. open": 1, "4. close": str(p)} for d, p in ROWS[1:]},
        }
    ),
    "json records": json.dumps({"data": [{"date": str(d), "close": p} for d, p in ROWS[1:]]}),
    "json arrays": json.dumps({"s": "ok", "Date": list(map(str, DAYS)), "Close": PRICES}),
    "json lines": FRAME.reset_index().to_json(orient="records", lines=True, date_format="iso"),
    **{
        f"json {how}": FRAME.to_json(orient=how, date_format="iso")
        for how in ("split", "columns", "table")
    },
    "parquet": FRAME.tz_localize("Asia/Tokyo").to_parquet(),
}
DELIMITED_TEXT = {
    "a row with spaces": delimited("Date\tClose\tVolume", "{d}\t{p}\t5").replace("14\t", "14   "),
    "padded cells": "Missing data are -99.99 or -999.\n\n" + delimited(",Mom", "{d:%Y%m%d},   {p}"),
}
HEADERS = {
    "french": delimited("Date;Ouverture;Clôture", "{d:%d/%m/%Y};1,5;{e} €"),
    "initials": delimited("v,o,c,h,l,t", "900,{o},{p},{h},{l},{unix}000"),
    "tooltips": delimited(
        "Date,Close It is adjusted for splits.,Adj Close And for the dividends.",
        "{d},{o},{p}",
    ),
    "vendor fields": delimited("<TICKER>,<DATE>,<OPEN>,<CLOSE>", "X,{d:%Y%m%d},{o},{p}"),
}
DATES = {
    "month names": delimited("Date,Price", '"{d:%b %d, %Y}",{p}'),
    "short month names": delimited("Date,Close", "{d:%d-%b-%y},{p}"),
    "offsets": delimited("Date,Close", "{d} 00:00:00+09:00,{p}"),
    "unix seconds": delimited("timestamp,close", "{unix},{p}"),
    "unix milliseconds": delimited("time,close", "{unix}000,{p}"),
    "serial numbers": delimited("Date,Close", "{serial},{p}"),
}
NUMBERS = {
    "dollars, newest first": delimited("Date,Close/Last", '{d:%m/%d/%Y},"${p:,.2f}"', order=-1),
    "missing values": PLAIN
    + "".join(
        f"2024-03-{19 + at},{word}\n"
        for at, word in enumerate(["null", "NA", ".", "", "#N/A", "-"])
    ),
}
PREAMBLES = {
    "preamble and footer": f"Prices of X\nCurrency: USD\n\n{PLAIN}\nSource: a vendor\n",
    "no header": delimited("", "{d},{p}"),
    "three header rows": delimited("Price,Close,High\nTicker,X,X\nDate,,", "{d},{p},{h}"),
    "a preamble with numbers": "The 1-month return is from the 201012 file, by Ibbotson, Inc.\n\n"
    + delimited("     Price", "{d:%Y%m%d}   {p}"),
    "a header of two rows": delimited(",Price,Date\nDate,Close,Fraction", "{d},{p},2024.1{i}"),
}
COLUMNS = {
    "adjusted close wins": delimited("Date,Close,Volume,Adj Close", "{d},{o},100,{p}"),
    "no header, bars": delimited("", "{d:%Y%m%d},{o},{h},{l},{p},5000"),
    "row numbers": delimited(",Date,Close", "{i},{d},{p}"),
    "an empty last": delimited("Date,Last,Settle", "{d},,{p}").replace(",,", ",9,", 1),
}
EXTRA_ROWS = {
    "repeated row": PLAIN + "2024-03-18,1218.75\n",
    "pasted downloads": PLAIN + PLAIN,
}
MISSING_CODES = {
    "a suspended day": delimited("Date,Open,High,Close", "{d},{o},{h},{p}") + "2024-03-19,0,0,0\n",
    "a code for missing": PLAIN + "2024-03-19,-999\n",
    "bid-ask midpoints": delimited("PERMNO,date,SHROUT,PRC", "10001,{d:%Y%m%d},400,-{p}"),
}
DATE_COLUMNS = {
    "three date columns": delimited("yr mon day rate", "{d:%Y %m %d}  {p}"),
    "three bare date columns": delimited("", "{d:%Y,%m,%d},{p}"),
}
STACKED_TABLES = {
    "a second table": f"{PLAIN}\nBy year\nYear,Close\n2023,5.5\n2024,6.5\n",
}
CALENDAR_GRIDS = {
    "days by months": "Index 2024\nDay,Jan,Feb,Mar\n"
    + delimited("", "{d.day},,,{p}")
    + "Max,,,1240.25\n",
}

EXPORTS = {
    **ENCODINGS,
    **ARCHIVES,
    **WORKBOOKS,
    **DOCUMENTS,
    **DELIMITED_TEXT,
    **HEADERS,
    **DATES,
    **NUMBERS,
    **PREAMBLES,
    **COLUMNS,
    **EXTRA_ROWS,
    **MISSING_CODES,
    **DATE_COLUMNS,
    **STACKED_TABLES,
    **CALENDAR_GRIDS,
}
