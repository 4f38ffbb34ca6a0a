"""--panel, which saves one panel alone and without a title."""

from pathlib import Path

import pytest

import evtcli
from tests.support import IBM

pytestmark = pytest.mark.usefixtures("quick_tests_of_fit")


def test_one_panel_has_no_title(cli):
    assert cli("fit-gpd", IBM, "--plot all.svg").status == 0
    assert ">Mean excess<" in Path("all.svg").read_text()
    assert cli("fit-gpd", IBM, "--plot one.svg --panel qq").status == 0
    alone = Path("one.svg").read_text()
    assert "GPD quantile" in alone and ">Quantiles<" not in alone and "IBM" not in alone
    figure = evtcli.gpd(IBM).figure(panel="mean-excess", title=False)
    assert not figure.texts and not figure.axes[0].get_title("left")


def test_several_panels_get_a_file_each(cli, refusal):
    assert (
        cli("fit-gev", IBM, "--trend --plot g.pdf --panel qq --panel fitted-quantiles").status == 0
    )
    assert {path.name for path in Path().glob("*.pdf")} == {"g-qq.pdf", "g-fitted-quantiles.pdf"}
    assert "'mean-excess'" in refusal(2, "fit-gpd", IBM, "--plot g.pdf --panel nope")


def test_a_reports_panels(cli):
    words = "--brief -o r.json --figures f --figure-format svg --panel all"
    assert cli("report", IBM, words).status == 0
    files = list(Path("f").iterdir())
    assert any(path.name.endswith("-tail.svg") for path in files)
    assert not any("Tail risk of" in path.read_text() for path in files)
