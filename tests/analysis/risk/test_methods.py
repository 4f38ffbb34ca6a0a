"""A new method needs an estimator, a builder and an entry in the table, and nothing else."""

import ast
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from evtcli.analysis.risk.methods import METHODS, Method
from evtcli.api.commands import COMMANDS
from evtcli.cli import main
from evtcli.cli.commands import Command
from evtcli.core.models import BOOTSTRAP_INTERVALS, Estimator, Fit
from evtcli.core.tails.baselines import Normal
from tests.support import IBM, ROOT, losses_of


@dataclass(frozen=True)
class RootMeanSquare(Estimator):
    """A normal law around 0, scaled by the latest losses."""

    latest: int
    intervals = ("percentile", *BOOTSTRAP_INTERVALS)

    def fit(self, sample):
        return Fit(estimator=self, sample=sample, model=self.fit_many(sample[None]).single())

    def fit_many(self, samples):
        return Normal(0.0, np.sqrt(np.mean(samples[:, -self.latest :] ** 2, axis=1)))


TOYS = [
    Method("toy", lambda inputs: RootMeanSquare(10**6), line=("green", ":")),
    Method("toy-now", lambda inputs: RootMeanSquare(30), is_conditional=True),
]


def expected_var(losses):
    return stats.norm.ppf(0.99) * np.sqrt(np.mean(losses**2))


@pytest.fixture(autouse=True)
def toys(monkeypatch):
    for toy in TOYS:
        monkeypatch.setitem(METHODS, toy.name, toy)
    # A command keeps the choices of --method from its first use, so these tests get new commands.
    for name, command in COMMANDS.items():
        monkeypatch.setitem(main.cli.commands, name, Command(command))


def test_toy_methods_get_var(result):
    options = "--method toy --method toy-now --level 99 --position 100 --plot toys.png"
    unconditional, conditional = result("var", IBM, options)["risk"]
    losses = losses_of(IBM)
    assert (unconditional["basis"], unconditional["var"]["value"]) == (
        "long-run",
        approx(expected_var(losses)),
    )
    assert (conditional["basis"], conditional["var"]["value"]) == (
        "conditional",
        approx(expected_var(losses[-30:])),
    )
    assert unconditional["var_money"]["lower"] < unconditional["var_money"]["value"] < 100
    assert Path("toys.png").is_file()


def test_toy_methods_get_a_backtest(result):
    unconditional, conditional = result("backtest", IBM, "--method toy --method toy-now")[
        "backtests"
    ]
    losses = losses_of(IBM)
    days = range(1000, losses.size)
    refitted_every_20 = [
        expected_var(losses[day - day % 20 - 1000 : day - day % 20]) for day in days
    ]
    daily = [expected_var(losses[day - 30 : day]) for day in days]
    assert unconditional["breaches"] == (losses[1000:] > refitted_every_20).sum()
    assert conditional["breaches"] == (losses[1000:] > daily).sum()


def test_the_table_says_what_a_toy_cannot_do(refusal):
    assert "--losses-only" in refusal(2, "var", IBM, "--method toy-now --losses-only")
    assert "--horizon" in refusal(2, "var", IBM, "--method toy-now --horizon 5")


def test_a_report_takes_toy_methods_in(result):
    output = result(
        "report", IBM, "--section risk --method toy --method toy-now --ci none -o r.html"
    )
    assert {"toy", "toy-now"} <= {row["method"] for row in output["risk"] if row["var"]["value"]}


def test_only_the_tables_and_the_defaults_name_a_conditional_method():
    names = {name for name, method in METHODS.items() if method.is_conditional}
    spelling = {
        path.name
        for path in ROOT.glob("evtcli/**/*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Constant) and node.value in names
    }
    assert spelling == {"methods.py", "plan.py", "table.py", "keywords.py", "limit.py"}
