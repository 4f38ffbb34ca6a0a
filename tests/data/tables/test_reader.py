"""The whole reader on random dialects, damaged files and the reference files."""

import gzip
import json
from datetime import datetime

import numpy as np
import pytest

from evtcli.data.series import to_loss_series
from evtcli.data.settings import DataSettings
from evtcli.errors import DataError
from tests.data.tables.exports import (
    EXPORTS,
)
from tests.data.tables.support import (
    html,
    read,
    xml_2003,
)
from tests.support import IBM, business_days, codes, write


def test_describe_shows_the_choices(cli):
    shown = cli("describe", write("p.csv", EXPORTS["german"])).out
    assert all(
        word in shown for word in ("cp1252", "semicolon", "day-month-year", "comma", "Schlusskurs")
    )


@pytest.mark.parametrize("seed", range(240))
def test_a_random_dialect_reads_back(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    days = business_days(
        rng.integers(40, 200),
        np.datetime64("1975-01-01") + np.timedelta64(rng.integers(17_000), "D"),
    ).tolist()
    prices = np.round(
        10 ** rng.uniform(0.5, 4.5) * np.exp(np.cumsum(rng.normal(0, 0.02, len(days)))), 2
    )
    separator, mark, group = (
        pick(",", ";", "\t"),
        *pick((".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")),
    )
    date_format = pick(
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%Y%m%d",
        "%d %b %Y",
        "%B %d, %Y",
        "%Y-%m-%dT%H:%M:%SZ",
    )
    price_format, is_quoted, missing_row = (
        pick("{}", "{}", "${}", "{} €"),
        pick(False, True),
        rng.integers(1, len(days) - 1),
    )
    cells = [
        price_format.format(f"{price:,.2f}".translate({44: group, 46: mark})) for price in prices
    ]
    cells[missing_row] = pick("", "NA", "null", "n/a", "NaN", "-")
    rows = [
        [datetime(*day.timetuple()[:3]).strftime(date_format), cell, str(rng.integers(10**6))]
        for day, cell in zip(days, cells, strict=True)
    ]
    header = pick(
        ["Date", "Close", "Volume"],
        ["Datum", "Schluss", "Volumen"],
        ["Fecha", "Último", "Vol."],
        ["DATE", "PX_LAST", "PX_VOLUME"],
    )
    layout = pick("plain", "plain", "beside", "above", "panel", "html", "xml", "json")
    column_order, options = rng.permutation(3), {}
    if layout == "beside":
        others = [[row[0], "7"] for row in rows[missing_row:]] + [["", ""]] * missing_row
        rows = [[*other, "", *row[:2]] for other, row in zip(others, rows, strict=True)]
        header, column_order, options = (
            ["Dates", "A Equity", "", "Dates", "B Index"],
            range(5),
            {"symbol": ("B Index",)},
        )
    elif layout == "panel":
        rows = [
            [row[0], cell, code] for row in rows for code, cell in [("007", row[1]), ("008", "5")]
        ]
        header, options = [*header[:2], "Stk"], {"symbol": ("007",)}
    elif layout == "above":
        column_order, rows = (
            range(3),
            [*rows, [""] * 3, ["Other", "Low", "High"], *[[r[0], "1", "2"] for r in rows[:4]]],
        )
    lines = [
        separator.join(
            f'"{row[index]}"' if is_quoted or separator in row[index] else row[index]
            for index in column_order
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
    (series,) = read(pick(data, data, gzip.compress(data)), **options)
    assert (series.days.tolist(), series.values.tolist()) == (
        days[:missing_row] + days[missing_row + 1 :],
        np.delete(prices, missing_row).tolist(),
    )


@pytest.mark.parametrize("seed", range(12))
def test_arbitrary_bytes_give_a_series_or_a_clean_error(seed):
    rng = np.random.default_rng(seed)
    samples = [
        content if isinstance(content, bytes) else content.encode()
        for content in [*EXPORTS.values(), IBM.read_bytes()[:1500]]
    ]
    insertions = [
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
            offset = rng.integers(len(data) + 1)
            data[offset : offset + rng.choice([0, 1, 5, 40])] = (
                insertions[rng.integers(len(insertions))] if rng.random() < 0.8 else b""
            )
        try:
            for series in read(bytes(data)):
                assert np.isfinite(to_loss_series(series, DataSettings()).losses).all()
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
        (result,) = outcome.json["results"]
        series = result["series"]
        assert series["observations"] == expected["observations"], name
        for end in ("first", "last"):
            assert [series[end], series[f"{end}_value"]] == [
                expected[end][0][:10],
                pytest.approx(expected[end][1]),
            ], name
        worst = -result["summary"]["max"]
        if "several values a day" in result["choices"]["spacing"]:
            # The expected figure is from bar to bar, where losses run from day to day.
            fetched = cli("fetch --format json", folder / name, expected["options"]).json
            prices = np.array([[*row.values()][1] for row in fetched["results"][0]["values"]])
            worst = np.min(prices[1:] / prices[:-1] - 1)
        assert worst == pytest.approx(expected["worst_simple_return"], abs=1e-6), name


def test_the_odd_files(shared, cli):
    folder, misread = shared / "odd-files", {}
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        outcome = cli("describe --format json", folder / name, expected["options"])
        if name.startswith("stray"):
            assert "stray cell at " in outcome.err
            continue
        if outcome.status:
            misread[name] = outcome.err
            continue
        (result,) = outcome.json["results"]
        figures = result["series"] | {"worst_loss": result["summary"]["max"]}
        expected_figures = {key: expected[key] for key in expected.keys() & figures.keys()}
        warnings = {warning["code"]: warning["message"] for warning in result["warnings"]}
        allowed = {"several_tables"} if name.startswith("stacked") else set()
        if {key: figures[key] for key in expected_figures} != pytest.approx(
            expected_figures, abs=1e-6
        ) or set(warnings) != allowed:
            misread[name] = figures, warnings
    assert not misread
    words = cli("describe", folder / "unadjusted_prc_beside_ret.csv").out
    assert "RET beside it with --kind returns" in " ".join(words.split())


def test_the_vendor_files(shared, result):
    folder = shared / "vendor-files"
    warnings = {"cut_off.html": {"cut_file"}, "summary_above_history.csv": {"several_tables"}}
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        described = result("describe", folder / name, expected["options"])
        figures = described["series"] | {"worst_loss": described["summary"]["max"]}
        keys = expected.keys() - {"options", "trap", "may_refuse"}
        assert {key: figures[key] for key in keys} == pytest.approx(
            {key: expected[key] for key in keys}, abs=1e-6
        ), name
        assert codes(described) == warnings.get(name, set()), name


@pytest.mark.parametrize(
    ("name", "kind"),
    [("grid_month_numbers.csv", "percent-returns"), ("year_and_month_columns.csv", "returns")],
)
def test_the_desks_monthly_returns(shared, result, name, kind):
    described = result("describe", shared / "desk-cases" / name, "--kind", kind)
    assert described["series"]["n"] == 120
    assert described["summary"]["max"] == pytest.approx(0.0736, abs=5e-5)
