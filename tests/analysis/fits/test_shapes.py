"""The comparison of all estimates of the shape, and the sentence about it."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from evtcli.analysis.fits.shapes import ShapeComparison, ShapeEstimate
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.reports.sections.shapes import finding
from tests.support import write_losses

RNG = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("losses", "disagree"),
    [
        (RNG.random(3000) ** -0.3, False),
        # Hill's estimate is above 0 whatever the losses are, and these have ξ = −0.3.
        (1 - RNG.random(3000) ** 0.3, True),
    ],
)
def test_the_sentence_is_true_of_the_table(cli, losses, disagree):
    write_losses("l.csv", losses)
    words = "report l.csv --kind losses --section tail-index -o r.json -o r.html"
    assert cli(words).status == 0
    (report,) = json.loads(Path("r.json").read_text())["results"]
    shapes = report["shapes"]
    xi = {row["name"]: row["xi"] for row in shapes["estimates"]}
    assert list(xi) == ["GPD", "Hill", "Pickands", "Moment"]
    assert xi["GPD"]["value"] == report["gpd"]["xi"]["value"]
    assert xi["Hill"]["value"] == report["tail_index"][0]["xi"]["value"]
    is_apart = max(x["lower"] for x in xi.values()) > min(x["upper"] for x in xi.values())
    assert shapes["disagree"] == is_apart == disagree
    (sentence,) = re.findall("The estimates of ξ run[^<]*", Path("r.html").read_text())
    assert ("do not disagree" not in sentence) == disagree
    assert f"Rely on {shapes['preferred']} at {xi['GPD']['value']:.3f}" in sentence


@pytest.mark.parametrize(("lower", "is_named"), [(-0.02, True), (0.02, False)])
def test_a_heavy_tail_that_only_another_sound_fit_shows_is_named(lower, is_named):
    gpd = ShapeEstimate("GPD", 400, Estimate(0.1, 0.05, lower, 0.2), "jackknife", False)
    gev = ShapeEstimate("GEV (month)", 300, Estimate(0.2, 0.05, 0.1, 0.3), "jackknife", False)
    sentence = finding(ShapeComparison([gpd, gev], False, "GPD", 0.95, gpd, gev))
    assert ("clearly above 0 by GEV (month)" in sentence) == is_named
