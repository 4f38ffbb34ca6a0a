"""Each kind of export, written small, and random ones."""

import gzip
import io
import json
import zipfile
from datetime import date, datetime

import numpy as np
import openpyxl
import pytest
import xlwt

from evtcli.data.cleaning import observe
from evtcli.data.raw import Failure
from evtcli.data.series import to_series
from evtcli.data.settings import DataSettings
from evtcli.data.tables import decode, reader
from evtcli.errors import DataError
from tests.support import IBM, business_days, write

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


@pytest.mark.parametrize("seed", range(150))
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
    order = rng.permutation(3)
    lines = [
        separator.join(
            f'"{row[at]}"' if is_quoted or separator in row[at] else row[at] for at in order
        )
        for row in [header, *rows[:: pick(1, -1)]]
    ]
    content = pick("\n", "\r\n").join(
        [*pick([], ["Some title", ""]), *lines, *pick([], [""], ["", "A footnote"])]
    )
    data = content.encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))
    (found,) = read(pick(data, data, gzip.compress(data)))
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
