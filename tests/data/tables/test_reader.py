"""Each kind of export, written small, and random ones."""

import gzip
import io
import json
import resource
import zipfile
from datetime import date, datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

from evtcli.data.cleaning import observe
from evtcli.data.raw import Failure
from evtcli.data.series import to_series
from evtcli.data.settings import DataSettings
from evtcli.data.tables import reader
from evtcli.data.tables.formats import decode
from evtcli.errors import DataError
from tests.support import IBM, business_days, spawn, write

DAYS = [date(2024, 3, day) for day in (11, 12, 13, 14, 15, 18)]
PRICES = [1234.5, 1240.25, 1199.75, 1210.5, 1222.25, 1218.75]


def read(content, **options):
    settings = DataSettings(**options)
    data = content if isinstance(content, bytes) else content.encode()
    found = []
    for item in reader.read(data, "file", "file", settings):
        if isinstance(item, Failure):
            raise DataError(item.message)
        found.append(observe(item, settings)[0])
    return found


def table(header, row, order=1, end="\n"):
    def european(price):
        return f"{price:,.2f}".translate(str.maketrans(",.", ".,"))

    rows = [
        row.format(
            d=day, p=price, e=european(price), i=at, o=price + 3, h=price + 9, l=price - 9,
            unix=(day - date(1970, 1, 1)).days * 86_400, serial=(day - date(1899, 12, 30)).days,
        )
        for at, (day, price) in enumerate(zip(DAYS, PRICES, strict=True))
    ]  # fmt: skip
    return end.join([*([header] if header else []), *rows[::order]]) + end


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def sheet_of(rows, change=lambda book: None):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book)
    book.save(buffer)
    return buffer.getvalue()


def with_hidden_sheet(book):
    hidden = book.create_sheet("old")
    hidden.sheet_state = "hidden"
    for at in range(20):
        hidden.append([date(2020, 1, at + 1), 5 + at])


def from_1904(book):
    book.epoch = datetime(1904, 1, 1)


def xml_2003(rows):
    def cell(value):
        kind = "String" if isinstance(value, str) else "Number"
        return f'<Cell><Data ss:Type="{kind}">{value}</Data></Cell>'

    body = "".join(f"<Row>{''.join(map(cell, row))}</Row>" for row in rows)
    space = '"urn:schemas-microsoft-com:office:spreadsheet"'
    sheet = f'<Worksheet ss:Name="S&P"><Table>{body}</Table></Worksheet>'
    return f'<?xml version="1.0"?><Workbook xmlns={space} xmlns:ss={space}>{sheet}</Workbook>'


def html(rows):
    body = "".join(f"<tr>{''.join(f'<td><b>{cell}</b></td>' for cell in row)}</tr>" for row in rows)
    return f"<html><body><table><tr><td>Menu<tr><td>Home</table><table>{body}</table></body></html>"


def xlsx():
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
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table")
    )
    root = "office:document-content"
    rows = table("", f"<table:table-row>{row}</table:table-row>", end="")
    body = (
        f'<office:spreadsheet><table:table table:name="S">{rows}</table:table></office:spreadsheet>'
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<{root} {spaces}><office:body>{body}</office:body></{root}>",
        }
    )


PLAIN = table("Date,Close", "{d},{p}")
ROWS = [("Date", "Close"), *zip(DAYS, PRICES, strict=True)]
FRAME = pd.DataFrame({"Close": PRICES}, pd.DatetimeIndex(DAYS, name="Date"))
KINDS = {
    "adjusted close wins": table("Date,Close,Volume,Adj Close", "{d},{o},100,{p}"),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16 and tabs": table("Date\tClose", "{d}\t{p}", end="\r\n").encode("utf-16"),
    "german": table("Datum;Eröffnung;Schlusskurs", "{d:%d.%m.%Y};1.000,00;{e}").encode("cp1252"),
    "polish": table("Data;Otwarcie;Zamknięcie", "{d};1,5;{e}").encode("cp1250"),
    "russian": table("Дата;Открытие;Закрытие", "{d:%d.%m.%Y};1,5;{e}").encode("cp1251"),
    "french": table("Date;Ouverture;Clôture", "{d:%d/%m/%Y};1,5;{e} €"),
    "preamble and footer": f"Prices of X\nCurrency: USD\n\n{PLAIN}\nSource: a vendor\n",
    "no header": table("", "{d},{p}"),
    "no header, bars": table("", "{d:%Y%m%d},{o},{h},{l},{p},5000"),
    "three header rows": table("Price,Close,High\nTicker,X,X\nDate,,", "{d},{p},{h}"),
    "initials": table("v,o,c,h,l,t", "900,{o},{p},{h},{l},{unix}000"),
    "tooltips": table(
        "Date,Close It is adjusted for splits.,Adj Close And for the dividends.",
        "{d},{o},{p}",
    ),
    "row numbers": table(",Date,Close", "{i},{d},{p}"),
    "vendor fields": table("<TICKER>,<DATE>,<OPEN>,<CLOSE>", "X,{d:%Y%m%d},{o},{p}"),
    "dollars, newest first": table("Date,Close/Last", '{d:%m/%d/%Y},"${p:,.2f}"', order=-1),
    "month names": table("Date,Price", '"{d:%b %d, %Y}",{p}'),
    "short month names": table("Date,Close", "{d:%d-%b-%y},{p}"),
    "offsets": table("Date,Close", "{d} 00:00:00+09:00,{p}"),
    "unix seconds": table("timestamp,close", "{unix},{p}"),
    "unix milliseconds": table("time,close", "{unix}000,{p}"),
    "serial numbers": table("Date,Close", "{serial},{p}"),
    "missing values": PLAIN
    + "".join(
        f"2024-03-{19 + at},{word}\n"
        for at, word in enumerate(["null", "NA", ".", "", "#N/A", "-"])
    ),
    "repeated row": PLAIN + "2024-03-18,1218.75\n",
    "gzip": gzip.compress(PLAIN.encode(), mtime=0),
    "zip": zipped({"prices.csv": PLAIN}),
    "xlsx": xlsx(),
    "xls": xls(),
    "ods": ods(),
    "gbk": table("日期,收盘价,最高价,最低价,开盘价", "{d},{p},{h},{l},{o}").encode("gbk"),
    "shift-jis": table("日付,終値,始値,高値,安値", "{d:%Y/%m/%d},{p},{o},{h},{l}").encode("cp932"),
    "korean": table("일자,종가,시가,고가,저가", "{d},{p},{o},{h},{l}").encode("cp949"),
    "big5, Taiwan's years": table("日期,開盤價,收盤價", "113/{d:%m/%d},{o},{p}").encode("big5"),
    "a suspended day": table("Date,Open,High,Close", "{d},{o},{h},{p}") + "2024-03-19,0,0,0\n",
    "a code for missing": PLAIN + "2024-03-19,-999\n",
    "bid-ask midpoints": table("PERMNO,date,SHROUT,PRC", "10001,{d:%Y%m%d},400,-{p}"),
    "an empty last": table("Date,Last,Settle", "{d},,{p}").replace(",,", ",9,", 1),
    "three date columns": table("yr mon day rate", "{d:%Y %m %d}  {p}"),
    "three bare date columns": table("", "{d:%Y,%m,%d},{p}"),
    "a row with spaces": table("Date\tClose\tVolume", "{d}\t{p}\t5").replace("14\t", "14   "),
    "a preamble with numbers": "The 1-month return is from the 201012 file, by Ibbotson, Inc.\n\n"
    + table("     Price", "{d:%Y%m%d}   {p}"),
    "padded cells": "Missing data are -99.99 or -999.\n\n" + table(",Mom", "{d:%Y%m%d},   {p}"),
    "a header of two rows": table(",Price,Date\nDate,Close,Fraction", "{d},{p},2024.1{i}"),
    "a second table": f"{PLAIN}\nBy year\nYear,Close\n2023,5.5\n2024,6.5\n",
    "pasted downloads": PLAIN + PLAIN,
    "days by months": "Index 2024\nDay,Jan,Feb,Mar\n"
    + table("", "{d.day},,,{p}")
    + "Max,,,1240.25\n",
    "a hidden sheet": sheet_of(ROWS, with_hidden_sheet),
    "serials from 1904": sheet_of(
        [ROWS[0], *(((d - date(1904, 1, 1)).days, p) for d, p in ROWS[1:])], from_1904
    ),
    "a zipped workbook": zipped({"prices.xlsx": xlsx()}),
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


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_gives_the_same_series(kind):
    (found,) = read(KINDS[kind])
    assert (found.days.tolist(), found.values.tolist()) == (DAYS, PRICES)


@pytest.mark.parametrize(
    "content",
    [
        table("Date,AAA,BBB", "{d},{p},{h}"),
        table("Date,Symbol,Close", "{d},AAA,{p}\n{d},BBB,{h}"),
        table("Price,Close,Close,Open,Open\nTicker,AAA,BBB,AAA,BBB\nDate,,,,", "{d},{p},{h},1,1"),
        table(",AAA,BBB\nTimestamp,Some field,Some field", "{d},{p},{h}"),
        table("Dates,AAA,,Dates,BBB", "{d},{p},,{d},{h}"),
        table("AAA,,,BBB,\nDate,PX_LAST,,Date,PX_LAST", "{d},{p},,{d},{h}"),
        table("PERMNO,date,TICKER,SHROUT,PRC", "1,{d},AAA,5,{p}\n2,{d},BBB,7,{h}").replace(
            "PERMNO", "CUSIP"
        ),
        json.dumps(
            {
                s: [{"date": str(d), "close": p + add} for d, p in ROWS[1:]]
                for s, add in [("AAA", 0), ("BBB", 9)]
            }
        ),
    ],
)
def test_several_symbols(content):
    assert [(found.name, found.values[0]) for found in read(content)] == [
        ("AAA", 1234.5),
        ("BBB", 1243.5),
    ]
    assert [found.name for found in read(content, symbol=("bbb",))] == ["BBB"]


def test_intraday_and_monthly_data():
    (bars,) = read(table("Time,Close", "{d} 15:30,{p}\n{d} 09:30,{h}"))
    assert to_series(bars, DataSettings()).losses == pytest.approx(-np.diff(np.log(PRICES)))
    (months,) = read(
        "Date,Close\n" + "".join(f"01/{at + 1:02}/2020,{p}\n" for at, p in enumerate(PRICES)),
        date_format="%d/%m/%Y",
    )
    series = to_series(months, DataSettings())
    assert (series.period, round(series.per_year)) == ("month", 12)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("Date,Close\n01/02/2024,5\n03/05/2024,6\n04/11/2024,7\n", "--date-format"),
        ("".join(f"01/{part:02}/2024,5.{part}\n" for part in range(1, 13)), "--date-format"),
        (table("Date;Close", "{d};1.23{i}"), "--decimal"),
        (PLAIN + "2024-03-18,9\n", "2024-03-18 has two prices"),
        (PLAIN + "2024-03-19,12x4\n2024-03-20,1200\n", "row 8"),
        (table("", "{d},{p},{h}"), "--column"),
        (
            "Date," + ",".join(f"S{at}" for at in range(20_001)) + "\n2024-01-02" + ",1" * 20_001,
            "20,000",
        ),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-12], "damaged"),
    ],
    ids=range(8),
)
def test_doubt_is_refused_with_the_way_out(content, said):
    with pytest.raises(DataError, match=said):
        read(content)


def test_the_size_limit_holds_after_decompression(refusal, monkeypatch):
    with write("huge.csv", "").open("r+b") as sparse:
        sparse.truncate(decode.MOST_BYTES + 1)
    assert "1 GiB" in refusal(1, "describe huge.csv")
    monkeypatch.setattr(decode, "MOST_BYTES", 10_000)
    assert "1 GiB" in refusal(1, "describe", write("bomb.gz", gzip.compress(b"1\n" * 10_000)))


def test_describe_shows_the_choices(cli):
    shown = cli("describe", write("p.csv", KINDS["german"])).out
    assert all(
        word in shown for word in ("cp1252", "semicolon", "day-month-year", "comma", "Schlusskurs")
    )


@pytest.mark.parametrize("seed", range(240))
def test_a_random_dialect_reads_back(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    days = business_days(
        rng.integers(40, 200), np.datetime64("1975-01-01") + rng.integers(17_000)
    ).tolist()
    prices = np.round(
        10 ** rng.uniform(0.5, 4.5) * np.exp(np.cumsum(rng.normal(0, 0.02, len(days)))), 2
    )
    separator, mark, group = (
        pick(",", ";", "\t"),
        *pick((".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")),
    )
    spelling = pick(
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%Y%m%d",
        "%d %b %Y",
        "%B %d, %Y",
        "%Y-%m-%dT%H:%M:%SZ",
    )
    money, is_quoted, gap = (
        pick("{}", "{}", "${}", "{} €"),
        pick(False, True),
        rng.integers(1, len(days) - 1),
    )
    cells = [money.format(f"{price:,.2f}".translate({44: group, 46: mark})) for price in prices]
    cells[gap] = pick("", "NA", "null", "n/a", "NaN", "-")
    rows = [
        [datetime(*day.timetuple()[:3]).strftime(spelling), cell, str(rng.integers(10**6))]
        for day, cell in zip(days, cells, strict=True)
    ]
    header = pick(
        ["Date", "Close", "Volume"],
        ["Datum", "Schluss", "Volumen"],
        ["Fecha", "Último", "Vol."],
        ["DATE", "PX_LAST", "PX_VOLUME"],
    )
    layout = pick("plain", "plain", "beside", "above", "panel", "html", "xml", "json")
    order, wanted = rng.permutation(3), {}
    if layout == "beside":
        others = [[row[0], "7"] for row in rows[gap:]] + [["", ""]] * gap
        rows = [[*other, "", *row[:2]] for other, row in zip(others, rows, strict=True)]
        header, order, wanted = (
            ["Dates", "A Equity", "", "Dates", "B Index"],
            range(5),
            {"symbol": ("B Index",)},
        )
    elif layout == "panel":
        rows = [
            [row[0], cell, code] for row in rows for code, cell in [("007", row[1]), ("008", "5")]
        ]
        header, wanted = [*header[:2], "Stk"], {"symbol": ("007",)}
    elif layout == "above":
        order, rows = (
            range(3),
            [*rows, [""] * 3, ["Other", "Low", "High"], *[[r[0], "1", "2"] for r in rows[:4]]],
        )
    lines = [
        separator.join(
            f'"{row[at]}"' if is_quoted or separator in row[at] else row[at] for at in order
        )
        for row in [header, *rows[:: 1 if layout == "above" else pick(1, -1)]]
    ]
    content = pick("\n", "\r\n").join(
        [*pick([], ["Some title", ""]), *lines, *pick([], [""], ["", "A footnote"])]
    )
    if layout in ("html", "xml"):
        content = {"html": html, "xml": xml_2003}[layout]([header, *rows])
    elif layout == "json":
        content = json.dumps({"rows": [dict(zip(header, row, strict=True)) for row in rows]})
    data = content.encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))
    (found,) = read(pick(data, data, gzip.compress(data)), **wanted)
    assert (found.days.tolist(), found.values.tolist()) == (
        days[:gap] + days[gap + 1 :],
        np.delete(prices, gap).tolist(),
    )


@pytest.mark.parametrize("seed", range(12))
def test_arbitrary_bytes_give_a_series_or_a_clean_error(seed):
    rng = np.random.default_rng(seed)
    samples = [
        c if isinstance(c, bytes) else c.encode()
        for c in [*KINDS.values(), IBM.read_bytes()[:1500]]
    ]
    pieces = [
        b",",
        b";",
        b"\n",
        b'"',
        b"-",
        b".",
        b"e999",
        b"\0",
        b"\xff",
        b" ",
        b"/",
        b":",
        b"9" * 30,
        b"inf",
        b"\t",
    ]
    for _ in range(250):
        data = bytearray(
            rng.bytes(rng.integers(60))
            if rng.random() < 0.1
            else samples[rng.integers(len(samples))]
        )
        for _ in range(rng.integers(1, 8)):
            at = rng.integers(len(data) + 1)
            data[at : at + rng.choice([0, 1, 5, 40])] = (
                pieces[rng.integers(len(pieces))] if rng.random() < 0.8 else b""
            )
        try:
            for found in read(bytes(data)):
                assert np.isfinite(to_series(found, DataSettings()).losses).all()
        except DataError as error:
            assert str(error)


def test_the_real_exports(shared, cli):
    folder = shared / "price-files"
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        outcome = cli(
            "describe --loss simple --format json", folder / name, expected.get("options", [])
        )
        if "observations" not in expected:
            assert (outcome.status, outcome.json["results"]) == (1, []), name
            continue
        (found,) = outcome.json["results"]
        series = found["series"]
        assert series["observations"] == expected["observations"], name
        for end in ("first", "last"):
            assert [series[end], series[f"{end}_value"]] == [
                expected[end][0][:10],
                pytest.approx(expected[end][1]),
            ], name
        worst = -found["summary"]["max"]
        if "several values a day" in found["choices"]["spacing"]:
            # The expected figure is from bar to bar, where losses run from day to day.
            fetched = cli("fetch --format json", folder / name, expected["options"]).json
            prices = np.array([[*row.values()][1] for row in fetched["results"][0]["values"]])
            worst = np.min(prices[1:] / prices[:-1] - 1)
        assert worst == pytest.approx(expected["worst_simple_return"], abs=1e-6), name


def test_the_odd_files(shared, cli):
    folder, wrong = shared / "odd-files", {}
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        outcome = cli("describe --format json", folder / name, expected["options"])
        if name.startswith("stray"):
            assert "stray cell at " in outcome.err
            continue
        if outcome.status:
            wrong[name] = outcome.err
            continue
        (found,) = outcome.json["results"]
        figures = found["series"] | {"worst_loss": found["summary"]["max"]}
        wanted = {key: expected[key] for key in expected.keys() & figures.keys()}
        said = {warning["code"]: warning["message"] for warning in found["warnings"]}
        allowed = {"several_tables"} if name.startswith("stacked") else set()
        if {key: figures[key] for key in wanted} != pytest.approx(wanted, abs=1e-6) or set(
            said
        ) != allowed:
            wrong[name] = figures, said
    assert not wrong
    words = cli("describe", folder / "unadjusted_prc_beside_ret.csv").out
    assert "RET beside it with --kind returns" in " ".join(words.split())


def said(found):
    return {notice.code: notice.message for notice in found.notices}


def test_each_series_keeps_its_own_dates():
    late = [f"{day},{price}" for day, price in ROWS[4:]] + [","] * 3
    content = "Dates,A,Dates,B\n" + "".join(
        f"{a},{d},{p}\n" for a, (d, p) in zip(late, ROWS[1:], strict=True)
    )
    assert [found.days.tolist() for found in read(content)] == [DAYS[3:], DAYS]
    (found,) = read(table("Date,Close,Expiry,Volume", "{d},{p},2024-06-21,5"))
    assert found.values.tolist() == PRICES


def test_serials_beside_each_series_are_its_dates():
    content = "A Equity,,B Equity,\n" + "".join(
        f"{43466 + at},5.{at},{43470 + at},7.{at}\n" for at in range(12)
    )
    firsts = {found.name: str(found.days[0]) for found in read(content)}
    assert firsts == {"A Equity": "2019-01-01", "B Equity": "2019-01-05"}


def test_other_tables_are_named_and_can_be_picked():
    content = KINDS["a second table"]
    assert "--table picks 2 (By year)" in said(read(content)[0])["several_tables"]
    assert read(content, table=2)[0].values.tolist() == [5.5, 6.5]
    with pytest.raises(DataError, match="only 2 tables"):
        read(content, table=3)


@pytest.mark.parametrize(
    ("kind", "code", "count"),
    [
        ("percent-returns", "-99.99", 6),
        ("returns", "C", 6),
        ("returns", "-66", 6),
        ("pnl", "-999", 7),
    ],
)
def test_codes_for_missing(kind, code, count):
    content = table("Date,X", "{d},{p}" if kind == "pnl" else "{d},0.0{i}") + f"2024-03-19,{code}\n"
    assert read(content, kind=kind)[0].values.size == count


def test_percent_cells_mean_what_they_show():
    def as_percent(book):
        for (cell,) in book.active["B2:B7"]:
            cell.number_format = "0.00%"

    content = sheet_of([("Date", "Return"), *((day, 0.0092) for day in DAYS)], as_percent)
    old, buffer = xlwt.Workbook(), io.BytesIO()
    sheet = old.add_sheet("S")
    sheet.write(0, 0, 0.0092, xlwt.easyxf(num_format_str="0.0%"))
    old.save(buffer)
    for data in (content, buffer.getvalue()):
        assert read(data, kind="percent-returns")[0].values[0] == pytest.approx(0.92)
        assert read(data, kind="returns")[0].values[0] == 0.0092


def test_small_spellings():
    (found,) = read("Date,P\n" + "".join(f"{1871 + m / 100:g},{m}.5\n" for m in range(7, 13)))
    assert [day.month for day in found.days.tolist()] == [7, 8, 9, 10, 11, 12]
    assert read(table("date,pnl", "{d},$({i}4.75)"), kind="pnl")[0].values[1] == -14.75
    spaced = sheet_of(ROWS, lambda book: setattr(book.active, "title", "Data "))
    assert read(spaced, sheet="data")[0].values.tolist() == PRICES
    (weekends,) = read(PLAIN + "2024-03-16,.\n2024-03-17,.\n")
    assert not said(weekends) and "missing" not in weekends.choices


@pytest.mark.parametrize(
    ("content", "options", "code"),
    [
        (KINDS["no header, bars"], {}, "guessed_column"),
        (table("Date,Volume,Thing", "{d},5,{p}"), {}, "guessed_column"),
        (table("When,Return", "wk{d:%j}x{d:%Y},0.0{i}"), {"kind": "returns"}, "no_dates"),
        ("Date,Close\n" + "wk 5,7\n" * 10 + PLAIN[11:] * 3, {}, "skipped_rows"),
    ],
    ids=range(4),
)
def test_little_understood_is_said(content, options, code):
    assert code in said(read(content, **options)[0])


def test_volume_never_stands_in_for_empty_prices():
    with pytest.raises(DataError, match="Last holds no prices"):
        read(table("Date,Last,Volume", "{d},null,{p}"))


BOMBS = {
    "XFD1048576": lambda: sheet_of(ROWS, lambda book: book.active.cell(1_048_576, 16_384, "x")),
    "CV1000000": lambda: sheet_of(ROWS, lambda book: book.active.cell(1_000_000, 100, "x")),
    "stray": lambda: xml_2003(ROWS).replace("<Row>", '<Row ss:Index="99999999">', 1),
    "20,000": lambda: json.dumps([{f"k{at}": at} for at in range(30_000)]),
    "valid JSON": lambda: "[" * 100_000,
    "cells": lambda: pd.DataFrame({"a": np.zeros(2**25 + 1, "int8")}).to_parquet(),
    "64 MiB": lambda: gzip.compress(b"[[1]" + b" " * 2**26, 1),
}


@pytest.mark.parametrize("words", BOMBS)
def test_the_limits_hold_under_a_cap_on_memory(words):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))

    done = spawn("describe", write("bomb", BOMBS[words]()).resolve(), preexec_fn=cap, timeout=60)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1) and words in done.stderr
