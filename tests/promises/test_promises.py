"""What a release offered keeps working, and what users stored with it keeps opening.

Each folder here was written by record.py with the release that it names. None is ever rewritten.
"""

import json
import re
import shutil
from pathlib import Path

import pytest

import evtcli
from evtcli.cli.main import cli as commands
from tests.promises.record import library_results
from tests.support import ROOT

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/names.json"))
ANSWERS = sorted(p for p in HERE.glob("*/*.json") if p.stem not in ("names", "stored", "library"))
PROSE = {"message", "verdict", "sentences", "warnings", "readings", "held"}
"""Keys that must stay, though their words may change."""
_INTERVAL = r"(ci|resamples|failed_resamples|(var|es)(_money)?\.(se|lower|upper))"
_ATTRIBUTION = "(es|es_money|share|standalone_es|diversification)"
CORRECTED = [
    # The default interval of a long-run figure took clustered losses for independent.
    rf"0\.1\.0/var\.results\[\d\]\.risk\[([0-7]|1[2-5])\]\.{_INTERVAL}",
    rf"0\.1\.0/report\..*\.risk_clustered\[\d+\]\.{_INTERVAL}",
    # A resample repeats losses, and historical ES dropped those tied with the VaR.
    r"0\.1\.0/(report\..*\.risk\[1[2-4]\]|var --config .*\.risk\[[23]\])"
    r"\.es(_money)?\.(se|lower|upper)",
    # A book with cash or shorts was compounded on its net value, and its gross value counted cash.
    r"0\.2\.0/\w+-book\..*\.(last_value|skewness|recovery|periods_to_recover|breaches|choices\.book)",
    # A conditional method's shares were the same at every level, and a standalone ES was raised
    # to the contribution. Rows 0 to 8 of `var`, and 0 to 5 of its groups, are those of the GPD.
    r"0\.2\.0/brief-book\..*contributions\[\d+\]\." + _ATTRIBUTION,
    r"0\.2\.0/var-book\..*\.(contributions\[(9|1\d)\]|group_contributions\[([6-9]|1\d)\])\."
    + _ATTRIBUTION,
    # An interval in money was built on its own scale, and disagreed with that of the loss.
    r".*\.risk(_clustered)?\[\d+\]\.(var|es)_money\.(lower|upper)",
    r"0\.2\.0/evtcli\.var\[\d+\]\.(var|es)_money_(lower|upper)",
    r".*\.outlook\.figures\[\d+\]\.(share|money)\.(lower|upper)",
]
"""The released figures that were wrong. Their keys stay."""
MOVED = {r"0\.2\.0/\w+-book\..*": 0.025}
"""How far the correction of the base may move the other figures of the sample book, which has a
short position and cash. Long-only books without cash are held to the usual tolerance."""


def is_corrected(where):
    return any(re.fullmatch(pattern, where) for pattern in CORRECTED)


def load(path):
    return json.loads(path.read_text())


def assert_kept(old, new, where=""):
    """Every released key and row is there, in its order, with its figure; new ones follow."""
    if isinstance(old, dict):
        assert list(new)[: len(old)] == list(old), where
        for key in old.keys() - PROSE:
            if not is_corrected(f"{where}.{key}"):
                assert_kept(old[key], new[key], f"{where}.{key}")
    elif isinstance(old, list):
        assert len(new) >= len(old), where
        for at, item in enumerate(old):
            assert_kept(item, new[at], f"{where}[{at}]")
    else:
        rel = next((rel for name, rel in MOVED.items() if re.fullmatch(name, where)), 1e-4)
        assert new == (pytest.approx(old, rel=rel) if isinstance(old, float) else old), where


@pytest.mark.parametrize(
    "later", [{"b": [2.0], "a": 1}, {"a": 1}, {"a": 1, "b": []}, {"a": 1, "b": [2.001]}]
)
def test_the_comparison_sees_a_break(later):
    assert_kept({"a": 1, "b": [2.0]}, {"a": 1, "b": [2.0, 3.0], "c": 4})
    with pytest.raises(AssertionError):
        assert_kept({"a": 1, "b": [2.0]}, later)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_released_names_stay(release):
    names = load(release / "names.json")
    assert all(
        name in evtcli.__all__ and callable(getattr(evtcli, name)) for name in names["library"]
    )
    for name, flags in names["commands"].items():
        params = commands.commands[name].params
        today = {flag: param for param in params for flag in param.opts + param.secondary_opts}
        for flag, was in flags.items():
            assert today[flag].multiple >= was["repeats"], flag
            assert set(was["choices"]) <= set(getattr(today[flag].type, "choices", [])), flag


@pytest.mark.parametrize("path", ANSWERS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_released_keys_columns_and_figures_stay(cli, monkeypatch, path):
    released = load(path)
    monkeypatch.chdir(ROOT)
    outcome = cli(released["line"], "--format json")
    assert outcome.status == 0
    assert_kept(released["answer"], outcome.json, f"{path.parent.name}/{path.stem}")
    if released["columns"]:
        header = cli(released["line"], "--format csv").out.partition("\n")[0]
        assert f"{header},".startswith(f"{released['columns']},")


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_stored_files_open_whole(cli, release):
    shutil.copytree(release, ".", dirs_exist_ok=True)
    for line, answer in load(release / "stored.json").items():
        outcome = cli(line, "--format json")
        assert (outcome.status, outcome.err) == (0, "")
        assert_kept(answer, outcome.json, f"{release.name}/{line}")
    assert cli("fetch IBM --offline -o again.csv").status == 0
    # Where the cache has the currency it is a last column, and all before it is as released.
    again = Path("again.csv").read_bytes().replace(b",Currency\n", b"\n").replace(b",USD\n", b"\n")
    assert again == (release / "fetched.csv").read_bytes()


@pytest.mark.parametrize("path", sorted(HERE.glob("*/library.json")), ids=lambda p: p.parent.name)
def test_released_library_results_stay(monkeypatch, path):
    monkeypatch.chdir(ROOT)
    released, today = load(path), library_results()
    assert_kept(released["fits"], today["fits"], "fits")
    for name, was in released["functions"].items():
        now = today["functions"][name]
        assert set(was["keywords"]) <= set(now["keywords"]), name
        assert set(was["members"]) <= set(now["members"]), name
        assert_kept(was["rows"], now["rows"], f"{path.parent.name}/evtcli.{name}")
