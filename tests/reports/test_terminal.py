"""Tables fit the terminal, and only the document model decides what is red."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest

from evtcli.reports import pages, terminal
from evtcli.reports.document import AlertCell, Table
from evtcli.reports.table_layout import display_width
from tests.support import market, write_table


def lines_of(table, width=80, colour=False):
    return terminal.render("", "", [table], width, colour).splitlines()


@pytest.mark.parametrize("seed", range(40))
def test_any_table_fits_with_each_figure_whole_beside_its_label(seed):
    rng = np.random.default_rng(seed)
    count, width = rng.integers(1, 14), int(rng.integers(60, 120))
    names = [f"R{row} " + rng.choice(["", "x" * 90, "平安" * 30, "a b " * 30]) for row in range(4)]
    figures = [[f"{x:,.2f} to {x + 1:,.2f}" for x in 1e6 * rng.random(count)] for _ in names]
    columns = ["Name", *("long heading " * rng.integers(1, 4) for _ in range(count))]
    rows = [[name, *row] for name, row in zip(names, figures, strict=True)]
    lines = lines_of(Table("T", columns, rows), width)
    assert max(map(display_width, lines)) <= width
    for number, row in enumerate(figures):
        own = "\n".join(line for line in lines if line.startswith(f"R{number}"))
        assert all(own.count(figure) == 1 for figure in row)


def test_each_part_repeats_the_columns_that_name_a_row():
    rows = [[method, level, *["1" * 30] * 3] for method, level in [("gpd", "99%"), ("", "99.9%")]]
    lines = lines_of(Table("T", ["Method", "Level", "A", "B", "C"], rows))
    headings = [line.split() for line in lines if line.startswith("Method")]
    assert headings == [["Method", "Level", "A", "B"], ["Method", "Level", "C"]]


def test_an_interval_stays_with_its_estimate():
    rows = [["gpd", "1" * 30, "2" * 9, "3" * 36]]
    lines = lines_of(Table("T", ["Method", "VaR", "ES", "Interval"], rows))
    headings = [line.split() for line in lines if line.startswith("Method")]
    assert headings == [["Method", "VaR"], ["Method", "ES", "Interval"]]


def test_a_users_fail_is_not_red(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    rows = [["FAIL fund", AlertCell("0.01"), "ok"], ["B", "0.50", "breached"]]
    table = Table("T", ["Name", "p", "Status"], rows, alert_rows=[1])
    html = pages.fragment([("", "", [table])], [])
    assert re.findall('class="failed">(.*?)<', html) == ["0.01", "breached"]
    shown = "".join(lines_of(table, colour=True))
    assert re.findall("\x1b\\[31m(.*?)\x1b", shown) == ["0.01", "breached"]


@pytest.mark.parametrize(
    "words",
    [
        ["backtest", "p.csv", "--column", "S0", "--var-column", "VA\x01R"],
        ["var", "S0.csv", "VA\x01R.csv", "--weights", "S0=0.5,VA\x01R=0.5"],
    ],
)
def test_a_control_character_in_a_name_leaves_an_svg_valid(cli, words):
    first, second = market(2, 600).values()
    write_table("p.csv", S0=first, **{"VA\x01R": np.full(601, 0.01)})
    write_table("S0.csv", Close=first)
    write_table("VA\x01R.csv", Close=second)
    assert cli(words, "--plot p.svg").status == 0
    assert "VA\ufffdR" in "".join(ElementTree.parse("p.svg").getroot().itertext())
