import html
import io

import numpy as np
import pandas as pd
import pytest

import evtcli
from tests.support import IBM, business_days, student

MARKUP = "<b>$\\frac$"


def prices(names):
    paths = {name: 100 * np.exp(np.cumsum(student(400, at))) for at, name in enumerate(names)}
    return pd.DataFrame(paths, index=business_days(400))


def test_a_result_prints_as_the_command_does(cli):
    assert str(evtcli.describe(IBM)) == cli("describe", IBM).out.rstrip()


def test_a_notebook_gets_a_table_and_a_picture_in_which_text_stays_text():
    found = evtcli.var(prices([MARKUP]), level=0.99)
    page, figure = found._repr_html_(), found.figure()
    value = found.to_dict()["results"][0]["risk"][0]["var"]["value"]
    assert f"<td>{value:.4f}</td>" in page and "only 20 losses" in page
    assert "<b>" not in page and MARKUP in html.unescape(page)
    assert figure._repr_png_().startswith(b"\x89PNG")
    figure.savefig(drawn := io.StringIO(), format="svg")
    assert MARKUP in html.unescape(drawn.getvalue())


def test_a_frame_has_no_place_for_caveats_so_they_are_warnings():
    found = evtcli.var(prices(["A"]), level=0.99)
    with pytest.warns(evtcli.EvtWarning) as caught:
        found.to_frame()
    assert [str(w.message) for w in caught] == [notice.message for notice in found.warnings]
    assert "small_sample" in {notice.code for notice in found.warnings}


def test_one_bad_series_stops_no_other_and_is_never_dropped_in_silence():
    with pytest.warns(evtcli.EvtWarning, match="GONE has no values"):
        found = evtcli.describe(prices(["A", "B"]).assign(GONE=np.nan))
    assert list(found.to_frame()["name"]) == ["A", "B"]
    assert len(found.errors) == 1 and "GONE" in repr(found) and "GONE" in found._repr_html_()
    assert found.figure("B").texts[0].get_text().startswith("B\n")
    with pytest.raises(evtcli.EvtError, match="'A', 'B'"):
        found.figure()


def test_a_named_method_that_fails_raises():
    with pytest.raises(evtcli.EvtError, match="gpd: too few"):
        evtcli.var(prices(["A"])[:60], method=["normal", "gpd"])


def test_limits():
    assert evtcli.var(IBM, level=99, fail_above=0.06).breached_limits == []
    (breach,) = evtcli.var(IBM, level=99, fail_above=0.04).breached_limits
    assert breach.endswith("above fail_above=0.04")
