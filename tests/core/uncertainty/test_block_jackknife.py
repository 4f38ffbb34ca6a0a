import numpy as np
import pytest
from pytest import approx
from scipy import stats

import evtcli
from evtcli.core.uncertainty import block_jackknife
from tests.support import BAC, IBM, clustered, codes, write_losses, write_prices


@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.999])
def test_for_a_mean_it_is_the_interval_from_ten_batch_means(confidence):
    sample = np.random.default_rng(0).standard_normal(1000)
    refits, batches = (
        block_jackknife.leave_out(sample).mean(axis=1),
        sample.reshape(10, -1).mean(axis=1),
    )
    se, *ends = block_jackknife.summarise(sample.mean(), refits, confidence, is_shape=True)
    assert se == approx(stats.sem(batches))
    assert ends == approx(stats.t.interval(confidence, 9, sample.mean(), se))


def test_it_is_the_default_of_var_and_of_the_summary_with_no_warning_left(result):
    output, narrow = result("var", BAC), result("var --ci profile", BAC)["risk"][0]["var"]
    row = output["risk"][0]
    assert row["ci"] == "jackknife" and "clustering" not in codes(output)
    assert row["var"]["lower"] < narrow["lower"] < narrow["upper"] < row["var"]["upper"]
    study = result("report --section data", BAC)
    assert study["risk_clustered"][0]["var"] == row["var"] and study["gpd"]["ci"] == "profile"
    assert "allow for clustering" in " ".join(study["sentences"])


def test_it_covers_clustered_losses(result):
    truth = np.quantile(clustered(400_000, 99), 0.99)
    paths = [
        write_prices("p.csv", clustered(2500, seed)).rename(f"{seed}.csv") for seed in range(40)
    ]
    ends = [result("var --level 99", path)["risk"][0]["var"] for path in paths]
    assert sum(end["lower"] < truth < end["upper"] for end in ends) >= 34


def test_a_list_of_claims_keeps_the_profile_interval(result):
    claims = np.sort(np.random.default_rng(0).pareto(2, 1000))
    assert result("var --kind losses", write_losses("c.csv", claims))["risk"][0]["ci"] == "profile"


@pytest.mark.parametrize("seed", range(4))
def test_hills_default_interval_covers_its_wald_one_and_stays_above_zero(seed):
    losses = np.random.default_rng(seed).standard_t(2, 120) / 100
    options = {"kind": "losses", "method": "hill", "level": 0.999}
    wide, wald = (
        evtcli.var(losses, ci=ci, **options).to_dict()["results"][0]["risk"][0]
        for ci in ("jackknife", "wald")
    )
    for key in ("var", "es"):
        assert 0 < wide[key]["lower"] <= wald[key]["lower"]
        assert (wide[key]["upper"] or np.inf) >= (wald[key]["upper"] or np.inf)


def test_the_interval_of_a_shape_near_zero_stays_symmetric(result):
    (row,) = result("hill --ci jackknife --estimator pickands", IBM)["tail_index"]
    xi = row["xi"]
    assert 0 < xi["value"] < xi["se"]
    assert xi["upper"] - xi["value"] == approx(xi["value"] - xi["lower"])
