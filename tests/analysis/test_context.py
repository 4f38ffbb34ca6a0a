"""Which interval a figure gets."""

import pytest

from evtcli.analysis.risk.methods import METHODS
from evtcli.analysis.settings import INTERVALS
from tests.support import (
    IBM,
    clustered,
    codes,
    student,
    write_prices,
)


@pytest.mark.parametrize("method", METHODS)
def test_every_interval_works_or_says_why_not(cli, method):
    # On independent losses every kind should give much the same interval.
    path = write_prices("prices.csv", student(1200))
    resamples = 12 if method == "mixture" else 100
    worked = []
    for kind in INTERVALS:
        outcome = cli(
            f"var --level 99 --format json --method {method} --ci {kind} --resamples {resamples}",
            path,
        )
        if outcome.status:
            assert outcome.status == 2 and "does not apply" in outcome.err
            continue
        (row,) = outcome.json["results"][0]["risk"]
        var = row["var"]
        assert (
            row["ci"] == kind
            and 0.5 * var["value"] < var["lower"] < var["upper"] < 2 * var["value"]
        )
        assert row["es"]["value"] >= var["value"]
        worked.append(kind)
    if METHODS[method].uses_full_history:
        assert worked == ["wald"]
    else:
        assert "garch" in worked and len(worked) >= (2 if method.startswith("garch") else 5)


def test_a_seed_repeats_and_another_differs(result):
    first, again, other = (
        result("var", IBM, "--ci bca --resamples 200 --seed", seed) for seed in (1, 1, 2)
    )
    assert first == again != other


def test_clustering_is_warned_of_and_widens_the_garch_interval(result):
    def width(output):
        return output["risk"][0]["var"]["upper"] - output["risk"][0]["var"]["lower"]

    path = write_prices("storms.csv", clustered(4000))
    for counting in ("", "--losses-only"):
        profile, garch = (
            result("var", path, counting, "--ci profile"),
            result("var", path, counting, "--ci garch --resamples 200"),
        )
        assert "clustering" in codes(profile) - codes(garch)
        assert width(garch) > 1.5 * width(profile)
    assert "clustering" not in codes(
        result("var --ci profile", write_prices("calm.csv", student(4000)))
    )
