import numpy as np
import pandas as pd
from pytest import approx

import evtcli
from tests.support import BAC, ROOT, market, prices_of, student, write_column, write_table

BOOK = ROOT / "sample_data/book/prices.csv"


def test_a_replay_holds_the_weights_unrebalanced(result):
    closes = pd.read_csv(BOOK, index_col=0)
    options = "--weights JPM=0.8,KO=0.5,WMT=-0.3 --position 100 --scenario lehman"
    output = result("stress", BOOK, options, "--scenario 2020-02-22:2020-03-23")["stress"][
        "scenarios"
    ]
    for row, days in zip(
        output, [["2008-09-12", "2008-11-20"], ["2020-02-21", "2020-03-23"]], strict=True
    ):
        falls = 1 - closes.loc[days[1]] / closes.loc[days[0]]
        by_holding = {"JPM": 0.8 * falls.JPM, "KO": 0.5 * falls.KO, "WMT": -0.3 * falls.WMT}
        assert [row["first"], row["last"]] == days and row["by_holding"] == approx(by_holding)
        assert row["loss_money"] == approx(100 * sum(by_holding.values()))


def test_one_series_against_pandas(result):
    closes = pd.read_csv(BAC, index_col=0).iloc[:, 0]
    output = result("stress", BAC, "--plot s.png")["stress"]
    below, deepest = 1 - closes / closes.cummax(), output["drawdowns"][0]
    assert (deepest["trough"], deepest["depth"]) == (below.idxmax(), approx(below.max()))
    assert closes[deepest["recovery"]] >= closes[deepest["peak"]] == closes[: below.idxmax()].max()
    losses, year = -np.log(closes).diff(), output["worst_year"]
    worst = losses.rolling(252).apply(lambda x: np.sort(x)[-3:].mean(), raw=True).max()
    assert (year["es"], year["var"]) == approx(
        (worst, losses[year["first"] : year["last"]].quantile(0.99))
    )
    names = [row["name"] for row in output["scenarios"]]
    assert "1987" not in names and {"1998", "2000-02", "2008", "2011", "2020", "2022"} < set(names)
    short = result("stress", BAC, "--side short --scenario 2008")["stress"]["scenarios"][0]
    assert short["loss"] == approx(closes["2008-11-20"] / closes["2008-09-12"] - 1)


def test_others_follow_a_shock_as_on_its_worst_days():
    driver = student(3000)
    follower = np.where(driver > 0.01, 2 * driver, 0) + student(3000, 1) / 50
    path = write_table("prices.csv", A=prices_of(driver), B=prices_of(follower))
    output = evtcli.stress(path, holdings={"A": 0.5, "B": 0.5}, shock={"A": -0.2}).to_dict()
    shock = output["results"][0]["stress"]["scenarios"][-1]
    assert shock["by_holding"] == approx({"A": 0.1, "B": 0.5 * (1 - 0.8**2)}, rel=0.01)


def test_profit_and_loss_is_summed(result):
    pnl = 1000 * student(600)
    (row,) = result("stress --kind pnl", write_column("pnl.csv", "PnL", pnl))["stress"]["scenarios"]
    assert row["loss"] == approx(-pnl[181:190].sum())


def test_what_cannot_be_replayed_is_said(cli, refusal):
    outcome = cli("stress", BAC, "--scenario 1987")
    assert outcome.status == 1 and "1990-01-02" in outcome.err
    assert "FIRST" not in refusal(2, "stress", BAC, "--scenario flood")
    assert "-20%" in refusal(2, "stress", BAC, "--shock BAC=-20")
    assert "none of S0" in refusal(
        1, "stress --offline --shock X=-5%", write_table("p.csv", **market(1))
    )


def test_monthly_returns_are_replayed_between_month_ends(result):
    months = np.arange("2005-02", "2012-01", dtype="datetime64[M]")
    ends = months.astype("datetime64[D]") - np.timedelta64(1, "D")
    path = write_column(
        "months.csv", "Return", np.where(np.arange(ends.size) % 2, -0.02, 0.01), ends
    )
    (row,) = result("stress --kind returns --scenario 2008", path)["stress"]["scenarios"]
    assert (row["first"], row["last"], row["loss"]) == (
        "2008-08-31",
        "2008-11-30",
        approx(1 - 0.98 * 1.01**2),
    )
