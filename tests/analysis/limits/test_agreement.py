"""Whatever the options, every door judges the same figure, and judges it exactly."""

import numpy as np
import pytest

import evtcli
from tests.support import bars_for, business_days, market, write, write_table

SIZE = 2200
DAYS = business_days(SIZE + 1)
PRICES = market(2, SIZE)
pytestmark = pytest.mark.filterwarnings("ignore::evtcli.EvtWarning")


def draw(seed):
    """Return a source and a valid combination of options, as the library's keywords."""
    rng = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    kind = ("prices", "book", "returns", "pnl", "book", "prices")[seed % 6]
    method = one_of("gpd", "historical", "normal", "ewma", "adaptive-evt", "adaptive-evt")
    is_conditional = method in ("ewma", "adaptive-evt")
    options = {
        "method": method,
        "level": one_of(0.975, 0.99),
        "side": one_of("long", "short"),
        "horizon": one_of(1, 3) if is_conditional else 1,
        "window": one_of(None, 300, "all"),
        "frequency": one_of(None, None, "weekly") if method in ("normal", "ewma") else None,
        "start": one_of(None, "2001-03-01"),
        "end": one_of(None, "2008-11-14"),
        "losses_only": one_of(None, True) if method == "historical" else None,
    }
    if kind != "pnl":
        options |= {"loss": one_of("log", "simple", "log10"), "percent": one_of(None, True)}
    returns = PRICES["S0"][1:] / PRICES["S0"][:-1] - 1
    if kind == "prices":
        high, low = bars_for(PRICES["S0"])
        source = write_table("prices.csv", DAYS, High=high, Low=low, Close=PRICES["S0"])
        options |= {"position": 1e6} | one_of({}, {}, {"loss": "diff", "percent": None})
    elif kind == "book":
        source = write_table("prices.csv", DAYS, **PRICES)
        lines = f"S0,700000\nS1,{one_of(300000, -200000)}\nCash,{one_of(0, 250000)}\n"
        options["holdings"] = write("book.csv", f"Symbol,Value\n{lines}")
    elif kind == "returns":
        source = write_table("returns.csv", DAYS[1:], Return=returns)
        options |= {"kind": "returns", "position": 1e6}
    else:
        source = write_table("pnl.csv", DAYS[1:], PnL=1e6 * returns)
        options["kind"] = "pnl"
    return source, {key: value for key, value in options.items() if value is not None}


def flags(options):
    words = [(f"--{key.replace('_', '-')}", value) for key, value in options.items()]
    return " ".join(flag if value is True else f"{flag} {value}" for flag, value in words)


def judged(outcome):
    (result,) = outcome.json["results"]
    return [(check["value"], check["status"]) for check in result["limits"]]


@pytest.mark.parametrize("seed", range(18))
def test_var_backtest_report_and_the_library_agree(cli, seed):
    source, options = draw(seed)
    (row,) = cli("var", source, flags(options), "--format json").json["results"][0]["risk"]
    var, money = row["var"]["value"], row["var_money"]["value"]
    under, over = 1 - 1e-9, 1 + 1e-9
    forecast = "".join(f"{key} = {options[key]!r}\n" for key in ("method", "level", "horizon"))
    named = "".join(
        f"[[limit]]\nmeasure = 'var'\nmax = {money * factor}\n{forecast}"
        for factor in (under, over)
    )
    gates = {
        "fail_above": [var * under, var * over],
        "fail_above_money": [money * under, money * over],
        "limits": [write("limits.toml", named)],
    }
    gate_flags = " ".join(flags({key: one}) for key, values in gates.items() for one in values)
    pairs = [[(figure, "breached"), (figure, "ok")] for figure in (var, money, money)]
    expected = [check for pair in pairs for check in pair]

    from_var = cli("var", source, flags(options), gate_flags, "--format json")
    assert (from_var.status, judged(from_var)) == (3, expected)
    from_library = evtcli.var(source, **options, **gates | {"limits": "limits.toml"})
    assert list(from_library.limits[["value", "status"]].itertuples(index=False)) == expected
    assert cli("var", source, flags(options), f"--fail-above {var * over}").status == 0

    backtest_options = {key: value for key, value in options.items() if key != "position"}
    from_backtest = cli(
        "backtest", source, flags(backtest_options), "--fail-on yellow --format json"
    )
    (backtest,) = from_backtest.json["results"][0]["backtests"]
    is_green = backtest["zone"] == "green"
    zone_check = (backtest["recent_breaches"], "ok" if is_green else "breached")
    assert (from_backtest.status, judged(from_backtest)) == (0 if is_green else 3, [zone_check])
    assert evtcli.backtest(source, **backtest_options).zone == backtest["zone"]

    line = flags(options), gate_flags, "--fail-on yellow --format json"
    from_report = cli("report --brief", source, *line)
    assert from_report.status == 3
    assert judged(from_report) == [*expected[:4], zone_check, *expected[4:]]
