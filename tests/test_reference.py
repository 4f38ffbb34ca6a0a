"""The command line against figures from an independent fit, and against published ones."""

import pytest
from pytest import approx

from tests.support import ROOT, codes

IBM_OPTIONS = "--end 2012-12-28 --loss log10 --percent --periods-per-year 252"
BAC_PERIODS = ["bac_before_crisis", "bac_with_crisis"]


@pytest.fixture
def run(shared, reference, result):
    def invoke(command, name, *more):
        case = reference[name]
        return result(
            command, shared / case["file"], IBM_OPTIONS if name == "ibm" else case["options"], *more
        )

    return invoke


def check_parameters(found, expected, *names):
    assert found["xi"]["value"] == approx(expected["xi"], abs=5e-4)
    assert [found[name]["value"] for name in names] == approx(
        [expected[n] for n in names], rel=1e-3
    )
    errors = [found[name]["se"] for name in ("xi", *names)]
    assert errors == approx([expected[f"se_{name}"] for name in ("xi", *names)], rel=5e-3)
    assert found["loglik"] == approx(expected["loglik"], rel=1e-5)


def check_risk(rows, expected):
    for row, figures in zip(rows, expected, strict=True):
        for key in ("var", "es"):
            assert row[key]["value"] == approx(figures[key], rel=1e-3)
            if f"{key}_profile" in figures:
                assert [row[key]["lower"], row[key]["upper"]] == approx(
                    figures[f"{key}_profile"], rel=5e-3
                )


def levels(rows):
    return " ".join(f"--level {row['level']}" for row in rows)


@pytest.mark.parametrize(
    ("name", "key"),
    [(name, "gpd") for name in [*BAC_PERIODS, "ibm", "danish", "att_weekly"]]
    + [(name, "gpd_without_losses_only") for name in BAC_PERIODS],
)
def test_gpd(run, reference, name, key):
    expected = reference[name][key]
    options = f"--threshold {expected['threshold']} {'' if key == 'gpd' else '--all-periods'}"
    found = run("fit-gpd", name, options)
    assert found["series"]["n"] == reference[name]["n" if key == "gpd" else "returns"]
    assert found["gpd"]["exceedances"] == expected["exceedances"]
    check_parameters(found["gpd"], expected, "beta")
    check_risk(
        run("var", name, options, "--ci profile", levels(expected["risk"]))["risk"],
        expected["risk"],
    )


@pytest.mark.parametrize("at", range(4))
def test_ibm_gev(run, reference, at):
    expected = reference["ibm"]["gev"][at]
    options = f"--block {expected['block']} --keep-partial --return-period 30"
    found = run("fit-gev", "ibm", options)["gev"]
    check_parameters(found, expected, "mu", "sigma")
    assert found["blocks"] == expected["blocks"]
    assert found["record_probability"] == approx(expected["record_probability"], rel=1e-3)
    level = found["return_levels"][0]["level"]
    assert level["value"] == approx(expected["return_level_30y"], rel=1e-3)
    assert [level["lower"], level["upper"]] == approx(
        expected["return_level_30y_profile"], rel=5e-3
    )
    moments = run("fit-gev", "ibm", options, "--method pwm")["gev"]
    assert {name: moments[name]["value"] for name in expected["pwm"]} == approx(
        expected["pwm"], rel=1e-3
    )


def test_nasdaq_calendar_years(run, reference):
    found = run("fit-gev", "nasdaq_annual")["gev"]
    assert found["blocks"] == 31
    check_parameters(found, reference["nasdaq_annual"], "mu", "sigma")


@pytest.mark.parametrize("name", [*BAC_PERIODS, "ibm", "danish"])
def test_tail_index(run, reference, name):
    cases = reference[name]["tail_index"]
    for expected in cases if isinstance(cases, list) else [cases]:
        rows = run("hill", name, "--k", expected["k"])["tail_index"]
        found = {row["estimator"]: row["xi"]["value"] for row in rows}
        anchored = run("hill", name, "--k", expected["k"], "--hill-anchor k")["tail_index"][0]
        found |= {"hill_anchor_k": anchored["xi"]["value"], "k": anchored["k"]}
        assert found == approx(expected, abs=5e-4)


@pytest.mark.parametrize("name", BAC_PERIODS)
def test_hill_risk(run, reference, name):
    expected, k = reference[name]["hill_risk_anchor_k"], reference[name]["tail_index"]["k"]
    check_risk(
        run("var", name, "--method hill --hill-anchor k --k", k, levels(expected))["risk"], expected
    )


def test_the_rest_of_ibm(run, reference):
    expected, described = reference["ibm"], run("describe", "ibm")
    assert described["summary"] == approx(
        {key: expected[key] for key in described["summary"]}, rel=1e-3
    )
    assert described["records"]["positions"] == expected["record_positions"]
    check_risk(
        run("var", "ibm", "--method normal", levels(expected["normal"]))["risk"], expected["normal"]
    )
    moments = run("fit-gpd", "ibm", "--threshold 1.03 --method pwm")["gpd"]
    assert {name: moments[name]["value"] for name in ("xi", "beta")} == approx(
        expected["gpd_pwm"], rel=1e-3
    )
    indices = {"intervals": moments["extremal_index"], "runs_5": moments["extremal_index_runs"]}
    assert indices == approx(expected["gpd_extremal_index"], rel=1e-3)


@pytest.mark.parametrize(
    ("kind", "published"),
    [
        ("normal", (21.12, 31.14)),
        ("basic", (20.58, 31.22)),
        ("percentile", (20.86, 31.51)),
        ("bca", (20.90, 31.51)),
    ],
)
def test_danish_bootstraps(run, reference, kind, published):
    (row,) = run("var", "danish", "--method historical --level 0.99 --resamples 4000 --ci", kind)[
        "risk"
    ]
    assert row["var"]["value"] == approx(reference["danish"]["historical_var_99"], rel=1e-5)
    assert (row["var"]["lower"], row["var"]["upper"]) == approx(published, rel=0.04)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("gev_bad_start_240", (-0.2767, 190.584, 13.551, -961.053)),
        ("gev_negative_values_2848", (-0.4315, -6.5134, 2.9395, -6849.643)),
    ],
)
def test_hard_gev_samples(shared, result, name, expected):
    gev = result("fit-gev", shared / f"hard-fits/{name}.csv", "--kind losses --block 1")["gev"]
    found = [*(gev[key]["value"] for key in ("xi", "mu", "sigma")), gev["loglik"]]
    assert found == approx(expected, abs=1e-3)


def test_the_other_hard_samples(shared, result, refusal):
    def sample(name):
        return shared / f"hard-fits/{name}.csv", "--kind losses"

    message = refusal(1, "fit-gev", *sample("gev_tied_minimum_20"), "--block 1")
    assert "no maximum" in message and "--method pwm" in message
    assert (
        result("fit-gev", *sample("gev_tied_minimum_20"), "--block 1 --method pwm")["gev"]["xi"][
            "value"
        ]
        < 1
    )
    gpd = result("fit-gpd", *sample("gpd_return_level_units_96"), "--threshold 50")["gpd"]
    assert (gpd["exceedances"], gpd["xi"]["value"], gpd["beta"]["value"]) == approx(
        (48, 0.033, 12.729), abs=1e-3
    )
    for k in range(10, 24):
        found = result("fit-gpd", *sample("gpd_boundary_partial_24"), "--k", k)
        assert min(found["gpd"]["xi"]["value"], *found["gpd"]["sweep"]["xi"]) >= -1
        assert (found["gpd"]["xi"]["se"] is None) == ("no_standard_errors" in codes(found))
    for command in ("fit-gev --block 1", "fit-gpd", "var"):
        message = refusal(1, command, *sample("too_few_values_4"))
        assert " 2 " in message and "needs" in message


def figures(period, method, key):
    return [row[key]["value"] for row in period["risk"] if row["method"] == method]


def test_the_bank_of_america_study(shared, result):
    whole = result("report --config", ROOT / "examples/bac.toml", shared / "data/bac.csv")
    before = whole["split"]["before"]
    assert (before["series"]["observations"], before["series"]["n"]) == (5297, 2444)
    assert (whole["series"]["observations"], whole["series"]["n"]) == (5793, 2717)
    alphas = [period["tail_index"][0]["alpha"]["value"] for period in (before, whole)]
    assert alphas == approx([3.905, 2.165], abs=5e-4)
    for period, method, key, shown in [
        (before, "hill", "var", [0.0409, 0.0617, 0.1113, 0.2006]),
        (before, "hill", "es", [0.0549, 0.0829, 0.1496, 0.2697]),
        (whole, "hill", "var", [0.0487, 0.1025, 0.2969, 0.8597]),
        (whole, "hill", "es", [0.0906, 0.1905, 0.5516, 1.5975]),
        (before, "gpd", "var", [0.0617, 0.1123, 0.2051]),
        (before, "gpd", "es", [0.0834, 0.1521, 0.2782]),
    ]:
        assert figures(period, method, key)[-len(shown) :] == approx(shown, abs=5e-5)
    for period, shown in [(before, (109, 0.264, 0.0108)), (whole, (127, 0.496, 0.0227))]:
        gpd = period["gpd"]
        assert (
            gpd["exceedances"],
            round(gpd["xi"]["value"], 3),
            round(gpd["beta"]["value"], 4),
        ) == shown
    assert (whole["split"]["record_breaches"], round(whole["split"]["earlier_record"], 4)) == (
        7,
        0.2045,
    )
    rarest = next(row for row in before["risk"] if row["level"] == 0.9999)
    assert rarest["waiting_years"] == approx(86, abs=0.5)


def test_the_ibm_study(shared, result):
    found = result("report --config", ROOT / "examples/ibm.toml", shared / "data/ibm.csv")
    summary, gpd = found["summary"], found["gpd"]
    assert (summary["sd"], summary["max"]) == approx((0.701, 11.644), abs=5e-4)
    assert summary["excess_kurtosis"] == approx(12.41, abs=5e-3)
    for gev, shown, record, level in zip(
        found["gev_blocks"],
        [
            (612, 0.225, 0.409, 0.847),
            (204, 0.386, 0.459, 1.160),
            (102, 0.373, 0.585, 1.449),
            (51, 0.383, 0.762, 1.791),
        ],
        [0.018, 0.27, 0.45, 0.94],
        [
            (5.852, 4.895, 7.276),
            (7.507, 5.472, 11.673),
            (7.080, 5.128, 11.785),
            (7.073, 5.013, 12.984),
        ],
        strict=True,
    ):
        assert (gev["blocks"], *(gev[key]["value"] for key in ("xi", "sigma", "mu"))) == approx(
            shown, abs=5e-4
        )
        assert float(f"{100 * gev['record_probability']:.2g}") == record
        thirty = gev["return_levels"][-1]["level"]
        assert (thirty["value"], thirty["lower"], thirty["upper"]) == approx(level, rel=1e-3)
    yearly = found["gev"]["return_levels"][0]["level"]
    assert (yearly["value"], yearly["lower"], yearly["upper"]) == approx(
        (2.176, 2.036, 2.349), rel=1e-3
    )
    assert (gpd["exceedances"], gpd["xi"]["value"], gpd["beta"]["value"]) == approx(
        (644, 0.227, 0.407), abs=5e-4
    )
    for method, key, shown in [
        ("gpd", "var", [1.031, 1.823, 3.598]),
        ("gpd", "es", [1.558, 2.582, 4.877]),
        ("normal", "var", [1.138, 1.615, 2.151]),
        ("normal", "es", [1.431, 1.853, 2.345]),
    ]:
        assert figures(found, method, key) == approx(shown, abs=6e-4)
    hill = {
        row["k"]: round(row["xi"]["value"], 3)
        for row in found["tail_index"]
        if row["estimator"] == "hill"
    }
    assert hill == {10: 0.341, 50: 0.313, 130: 0.292, 170: 0.301, 250: 0.306, 430: 0.335}
