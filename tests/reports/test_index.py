"""The index of a batch of reports, as a browser shows it."""

from pathlib import Path

import pytest

from tests.support import clustered, prices_of, write_table

HOSTILE = "<img src=x onerror=alert(1)>"


@pytest.fixture
def index(cli):
    losses = {
        name: size * clustered(500, 1) for name, size in [("CALM", 0.5), ("WILD", 2), (HOSTILE, 1)]
    }
    losses["HIT"] = 0.3 * clustered(500, 2)
    losses["HIT"][-1] = 0.03
    path = write_table("all.csv", **{name: prices_of(values) for name, values in losses.items()})
    outcome = cli("report", path, "gone.csv --brief -o out/")
    assert outcome.status == 1 and "1 needs attention" in outcome.out
    return Path("out/index.html")


def visible_names(page):
    return page.locator("tbody:visible td.c1").all_inner_texts()


@pytest.mark.parametrize("width", [1300, 360])
def test_it_sorts_and_filters_with_what_needs_attention_on_top(index, browse, width):
    page = browse(index, width)
    assert visible_names(page) == ["HIT", "WILD", HOSTILE, "CALM"]
    assert "exceeded its VaR" in page.inner_text(".urgent") and "gone.csv" in page.inner_text(
        ".alert"
    )
    for _ in range(2):
        page.get_by_role("button", name="99% VaR").click()
    assert [name for name in visible_names(page) if name != "HIT"] == ["CALM", HOSTILE, "WILD"]
    page.get_by_role("searchbox").fill("wil")
    assert visible_names(page) == ["WILD"]
    page.get_by_role("searchbox").fill("")
    page.get_by_role("checkbox").check()
    assert visible_names(page) == ["HIT"]


def test_it_reads_without_scripts(index, browse):
    page = browse(index, 1300, java_script_enabled=False)
    assert len(visible_names(page)) == page.locator("polyline").count() == 4
    assert not page.locator("form").is_visible()
