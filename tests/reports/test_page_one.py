"""Page one shows the same figures as the commands, in words that need no manual."""

import html
import re
from pathlib import Path

import numpy as np
import pytest
from pypdf import PdfReader
from pytest import approx

import evtcli
from evtcli.core.volatility import garch
from tests.support import IBM, ROOT, write_prices

SAMPLE = ROOT / "sample_data"
PRICES = SAMPLE / "book/prices.csv", "--start 2015-01-01 --offline"
BOOK = *PRICES, "--holdings", SAMPLE / "book/holdings.csv"
LIMITS = "--limits", ROOT / "examples/limits.toml"
DESK = SAMPLE / "desk/pnl.csv", "--kind pnl --column PnL --var-column", Path("VaR 99")
RED = re.compile('class="(?:[a-z]+ )?(?:is-alert|alert|failed)"')


def plain_text(markup):
    return html.unescape(re.sub("<[^>]+>", "", markup))


class Brief:
    """The HTML of a brief, as a reader sees it."""

    def __init__(self, cli, *arguments):
        self.outcome = cli("report --brief -o r.html", *arguments)
        page = re.sub('(src|srcset)="[^"]*"', "", Path("r.html").read_text())
        self.markup = page[page.index("<header") :].partition("<script")[0]
        self.page_one, _, self.page_two = self.markup.partition("</section>")
        self.text = plain_text(self.page_one)
        tiles = re.findall("<span>(.*?)</span> <strong>(.*?)</strong> (.*?)</li>", self.page_one)
        self.key = {label: tuple(map(plain_text, shown)) for label, *shown in tiles}
        pairs = re.findall("<dt>(.*?)</dt><dd>(.*?)</dd>", self.page_one)
        self.findings = {label: html.unescape(sentence) for label, sentence in pairs}


def rows_of(markup):
    rows = [re.findall("<td.*?>(.*?)</td>", row) for row in re.findall("<tr.*</tr>", markup)]
    return [list(map(plain_text, row)) for row in rows if row]


def assert_shows(shown, *expected):
    """Require the numbers in a text, dates apart, to be `expected` to the last digit shown."""
    shown = re.sub(r"\d{4}-\d\d-\d\d|\(\d{4}(–\d\d)?\)", "", shown)
    numbers = re.findall(r"([-+]?\d[\d,]*(?:\.(\d+))?)(%|m\b)?", shown)
    assert len(numbers) == len(expected), shown
    for (digits, decimals, suffix), value in zip(numbers, expected, strict=True):
        scale = {"%": 0.01, "m": 1e6, "": 1}[suffix]
        half_a_digit = 0.5001 * scale * 10 ** -len(decimals)
        assert scale * float(digits.replace(",", "")) == approx(value, abs=half_a_digit), shown


@pytest.mark.parametrize("source", [(IBM, "--position 1e8"), BOOK], ids=["series", "book"])
def test_each_figure_is_what_var_backtest_or_stress_gives(cli, result, source):
    brief = Brief(cli, *source)
    without_position = [argument for argument in source if "--position" not in str(argument)]

    def money_and_share(row, measure="var"):
        money = row[f"{measure}_money"]["value"]
        return money, money / row["position"]

    daily = result("var --method adaptive-evt --level 99 --change", *source)
    tail = result("var --method adaptive-evt --level 97.5", *source)
    (ten_days,) = result("var --method adaptive-evt --level 99 --horizon 10", *source)["risk"]
    (rare,) = result("var --method gpd --level 99.9", *source)["risk"]
    var, change = money_and_share(daily["risk"][0]), daily["change"]
    assert_shows(re.search("There is.*?next day", brief.text)[0], 0.01, *var)
    assert_shows(" ".join(brief.key["1-day 99% VaR"]), *var)
    assert_shows(" ".join(brief.key["1-day 97.5% ES"]), *money_and_share(tail["risk"][0], "es"))
    assert_shows(brief.findings["Next 10 days"], 0.99, *money_and_share(ten_days))
    assert_shows(brief.findings["Rare losses"].split(". ")[0], *money_and_share(rare), 4)

    rise = change["after"] / change["before"] - 1
    assert_shows(" ".join(brief.key["Change in VaR"]), change["after"] - change["before"], rise)
    moved, *movers, last_day, _ = brief.findings["Change"].split(". ")
    assert_shows(moved, change["before"], change["after"])
    last = change["last_period"]
    assert_shows(last_day, abs(last["pnl"]), *([last["var"]] if last["pnl"] < 0 else []))

    backtests = result("backtest --window all --method adaptive-evt", *without_position)
    (backtest,) = backtests["backtests"]
    counts = backtest["breaches"], backtest["expected"]
    assert_shows(brief.key["Backtest"][1], *counts)
    recent = backtest["recent_breaches"], 250
    assert_shows(brief.findings["Backtest"], backtest["days"], 0.99, *counts, *recent)
    assert f"{backtest['zone']} zone" in brief.findings["Backtest"]

    worst = max(result("stress", *source)["stress"]["scenarios"], key=lambda row: row["loss"])
    assert_shows(brief.key["Worst stress loss"][0], worst["loss_money"])
    assert_shows(brief.findings["Stress"].split(": ")[1], worst["loss_money"], worst["loss"])
    assert f"replayed from {worst['first']} to {worst['last']}" in brief.findings["Stress"]

    largest_loss = result("describe", *without_position)["worst"][0]
    assert_shows(brief.findings["Rare losses"].split(". ")[1], -np.expm1(-largest_loss["loss"]))
    assert largest_loss["date"] in brief.findings["Rare losses"]

    if source == BOOK:
        group = max(tail["group_contributions"], key=lambda row: row["share"]["value"])
        named = f"group is {group['group']} ({group['share']['value']:.0%})"
        assert named in brief.findings["Contributors"]
        book = daily["book"]
        assert_shows(re.search("net .*?%", brief.text)[0], book["net"], book["gross"], 1)
        symbol, part = next(iter(change["by_holding"].items()))
        assert movers[0].startswith(f"{symbol} ({part:+,.0f})")
        largest = sorted(tail["contributions"], key=lambda row: -row["share"]["value"])[:3]
        for row in largest:
            assert (
                f"{row['symbol']} ({row['share']['value']:.0%})" in brief.findings["Contributors"]
            )


def test_each_headline_figure_of_the_json_and_page_two_is_what_the_commands_give(cli, result):
    source = IBM, "--start 2007-01-01"
    brief, report = Brief(cli, *source), result("report --brief", *source)
    rows = rows_of(brief.page_two.partition("VaR and ES by horizon")[2])
    for figure, cells in zip(report["outlook"]["figures"], rows, strict=True):
        options = "--method {method} --horizon {horizon} --level {level}".format(**figure)
        (row,) = result("var --position 1", *source, options)["risk"]
        assert figure["loss"] == approx(row[figure["measure"]])
        assert_shows(cells[2], row[f"{figure['measure']}_money"]["value"])
        (backtest,) = result("backtest --window all", *source, options)["backtests"]
        assert all(figure[key] == backtest[key] for key in ("outcome", "breaches", "expected"))

    trend = report["outlook"]["trend"]
    dates = [line[:10] for line in IBM.read_text().splitlines()]
    for key, lag in [("previous", 1), ("earlier", trend["earlier_periods"])]:
        (row,) = result("var --method adaptive-evt --level 99 --end", dates[-1 - lag], *source)[
            "risk"
        ]
        assert trend[key] == approx(row["var"]["value"])
    month_ago = brief.findings["Change"].partition("A month ago")[2]
    assert_shows(month_ago, *-np.expm1([-trend["earlier"], -trend["now"]]))


def test_the_rank_of_the_var_is_among_the_forecasts_that_backtest_gives(cli, result):
    source = IBM, "--start 2007-01-01"
    options = "--method adaptive-evt --level 99"
    (row,) = result("var", *source, options)["risk"]
    tested = evtcli.backtest(IBM, start="2007-01-01", method="adaptive-evt", window="all")
    forecasts = tested.forecasts().filter(like="var").to_numpy().ravel()
    rank = np.floor(100 * np.mean(forecasts < row["var"]["value"])) / 100
    assert_shows(
        re.search("was lower on.*? days", Brief(cli, *source).text)[0], rank, forecasts.size
    )


def test_the_hedge_factor_and_benchmark_are_what_hedge_and_var_give(cli, result):
    limit = '[[limit]]\nname = "{0}"\nmeasure = "{0}"\nmax = {1}\n'
    Path("limits.toml").write_text(limit.format("var", 30_000) + limit.format("es", 44_000))
    market = "--factor SP500 --benchmark SP500"
    brief = Brief(cli, *BOOK, market, "--limits limits.toml")

    best = cli("hedge --format json --limits limits.toml", *BOOK).json["results"][0]["hedges"][0]
    targets, trade = brief.findings["What to trade"].split(", sell ")
    assert_shows(trade.partition(". ")[0], -best["amount"])
    assert best["symbol"] in trade and targets.count("or less") == 2

    tail = result("var --method adaptive-evt --level 97.5", *BOOK, market)
    shares = [factor["share"] for factor in tail["factors"]]
    assert_shows(brief.findings["Exposures"].partition("SP500")[2], *shares)

    daily, ten_days = (
        result("var --method adaptive-evt --level 99 --benchmark SP500 --horizon", days, *BOOK)
        for days in ("1", "10")
    )
    ratios = [each["benchmark"][0]["ratio"] for each in (daily, ten_days)]
    assert_shows(brief.findings["Benchmark"].partition("SP500")[2], *ratios, 10)


def test_the_forecast_counts_all_days_even_with_losses_only(cli, result):
    source = IBM, "--start 2009-01-01"
    brief = Brief(cli, *source, "--losses-only")
    days = result("describe", *source)["series"]["n"]
    assert f"{days:,} days since" in brief.text and "1% of days exceed" in brief.text
    assert "They count only the losing days" in brief.page_two


@pytest.mark.parametrize(("side", "move"), [("short", "rise"), ("long", "fall")])
def test_a_series_in_differences_rises_and_falls(cli, side, move):
    scenarios = "--scenario 2011 --scenario 2010-01-04:2012-01-03"  # IBM fell, and then rose.
    brief = Brief(cli, IBM, "--start 2009-01-01 --loss diff --side", side, scenarios)
    assert f"a {move} counts as a loss" in brief.text and "position" not in brief.text
    assert f"the {move} from" in brief.findings["Stress"].lower()
    assert "the series rose by" in brief.findings["Change"]  # IBM gained on its last day.


def test_each_limit_has_the_utilisation_that_var_gives(cli):
    source = SAMPLE / "book/prices.csv", *BOOK[2:], "--start 2007-01-01", *LIMITS
    brief, checks = Brief(cli, *source), cli("var --format json", *source).json["results"][0]
    for cells, check in zip(rows_of(brief.page_one), checks["limits"], strict=True):
        assert cells[0] == check["name"]
        figures = [check[key] for key in ("value", "warn", "max", "utilisation")]
        assert_shows(" ".join(cells[2:6]), *filter(None, figures))
    assert brief.key["Limits"][0] == "Warning" and not RED.search(brief.markup)
    assert "Hedges" in brief.page_two and "sell" in brief.findings["What to trade"]


def test_a_sound_series_shows_no_red_and_no_old_warning(cli, result):
    source = SAMPLE / "book/prices.csv", "--symbol AAPL"
    brief = Brief(cli, *source)
    unconditional = result("report --brief", *source)["outlook"]["figures"][6]
    assert unconditional["outcome"] != "held up" and not RED.search(brief.markup)
    assert "stock split" in brief.page_two and "Warning" not in brief.text
    assert "stock split" in Brief(cli, *source, "--end 2001-06-01").text


def test_limits_from_flags_are_red_and_have_plain_names(cli):
    flags = "--fail-above 0.01 --fail-above-money 1234567 --stale-after 3 --fail-on red"
    brief = Brief(cli, IBM, "--position 1e8 --method adaptive-evt --level 99", flags)
    assert brief.outcome.status == 3 and brief.key["Limits"][0] == "Breached"
    names = [cells[0] for cells in rows_of(brief.page_one)]
    assert names == ["VaR limit", "VaR limit", "Basel zone", "Age of the data"]
    assert "above its limit of 1.23m" in brief.text and RED.search(brief.page_one)
    assert not re.search(r"--|log loss|\d,\d{3},\d{3}|\d{7}", brief.text)


def test_a_var_that_is_too_low_of_late_is_red(cli):
    losses = 0.002 * np.random.default_rng(0).standard_normal(1500)
    losses[-240::15] = 0.004 * 1.2 ** np.arange(1, 17) + 0.004
    brief = Brief(cli, write_prices("p.csv", losses))
    assert brief.key["Backtest"][0] == "Red zone" and "Do not rely on this VaR" in brief.text
    assert RED.search(brief.page_one)


def test_trades_are_announced_with_their_effect(cli, result):
    trade = "--trade AAPL=-50%"
    traded = result("var --method adaptive-evt --level 99", *BOOK, trade)
    before, after = (traded[key][0]["var_money"]["value"] for key in ("before_trades", "risk"))
    brief = Brief(cli, *BOOK, trade)
    assert_shows(re.search("what-if.* (from .*)", brief.text)[1], before, after)
    assert_shows(brief.key["1-day 99% VaR"][0], after)


def test_a_desks_report_is_about_its_own_model(cli, result):
    brief = Brief(cli, *DESK, "--method historical")
    tested = result("backtest --method historical --window all", *DESK)
    desk, exceptions = tested["backtests"][0], tested["backtests"][0]["breach_list"]
    assert "The model “VaR 99” failed its backtest" in brief.text and "passed" not in brief.text
    assert_shows(" ".join(brief.key["Exceptions"]), desk["breaches"], desk["expected"])
    assert RED.search(brief.page_one) and desk["breaches"] == 21

    forecasts = np.genfromtxt(DESK[0], delimiter=",", names=True)["VaR_99"]
    assert f"{forecasts[-1]:,.0f}" in brief.findings["Change"]

    by_year = {cells[0]: int(cells[2]) for cells in rows_of(brief.page_one)}
    years = [exception["date"][:4] for exception in exceptions]
    assert by_year == {year: years.count(year) for year in ("2019", "2020", "2021", "2022")}
    page_two = rows_of(brief.page_two)
    compared = {cells[0]: int(cells[4]) for cells in page_two[:2]}
    assert compared == {t["column"] or t["method"]: t["breaches"] for t in tested["comparison"]}
    for cells, exception in zip(page_two[2:23], exceptions, strict=True):
        assert cells[0] == exception["date"]
        assert_shows(" ".join(cells[1:3]), exception["loss"], exception["var"])


def test_the_brief_is_two_pages_with_six_limits_and_fits_no_garch(cli, monkeypatch):
    monkeypatch.setattr(garch, "fit", pytest.fail)
    limit = (
        '[[limit]]\nname = "Limit number {0} of this book"\nmeasure = "var"\nwarn = 1\nmax = {0}\n'
    )
    Path("limits.toml").write_text("".join(limit.format(9000 * n) for n in range(1, 7)))
    options = (
        "--brief -o r.pdf --limits limits.toml --factor SP500 --title",
        Path("Long name " * 12),
    )
    assert cli("report", *BOOK, *options).status == 3
    first, second = (page.extract_text() for page in PdfReader("r.pdf").pages)
    assert all(phrase in first for phrase in ("Limit breached", "54,000", "Figure 1."))
    assert all(title in second for title in ("Contributions", "Factors", "Hedges", "Stress"))
