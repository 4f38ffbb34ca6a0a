"""The table of options. Each is declared here and nowhere else.

A row gives the option's name and static type, the type of its value, its default, its help, its
heading in `--help` and the commands that take it. Further fields, which `Option` describes, say
which methods it affects and where a command differs.

The three classes hold the rows that the data, the analysis and the output layers read. The order
of the rows is that of `--help`, and of the command that a report prints.
"""

from dataclasses import dataclass, fields
from datetime import date
from functools import cache
from pathlib import Path
from typing import Literal

from evtcli.options import conditions, output_formats
from evtcli.options import value_types as types
from evtcli.options.option import Group, Option, option

KINDS = ("prices", "returns", "percent-returns", "log-returns", "losses", "pnl")
LOSSES = ("log", "simple", "log10", "diff")
FREQUENCIES = {"daily": "day", "weekly": "week", "monthly": "month"}
CORRECTIONS = (
    *("last-bar", "filled-days", "highs-lows", "partial-periods", "dividends", "splits", "flows"),
    *("rolls", "bad-ticks", "rate-closes"),
)
FITS = ("mle", "pwm")
ESTIMATORS = ("hill", "pickands", "moment")
INTERVALS = (
    *("profile", "wald", "normal", "basic", "percentile", "bca", "parametric", "garch"),
    "jackknife",
)
SECTIONS = (
    *("data", "evidence", "gev", "gpd", "tail-index", "mixture", "risk", "backtest"),
    *("portfolio", "stress"),
)

FORECASTING = ("var", "backtest", "report", "hedge")
ANALYSING = ("describe", "fit-gev", "fit-gpd", "hill", "fit-mixture", *FORECASTING, "stress")
EVERY = ("fetch", *ANALYSING)
_REGRESSING = ("fit-gev", "fit-gpd", "report")
_TRADING = ("var", "stress", "report", "hedge")
_SINGLE = {"repeats": False}

# The formatter would give every argument a line of its own, and the table would be lost.
# fmt: off


# Only subclasses of these three are instantiated. Generating unused methods for so many fields
# would slow every start.
@dataclass(frozen=True, eq=False, kw_only=True, init=False, repr=False)
class DataOptions:
    """How a source is read and turned into losses."""

    start: date | None = option(
        types.DATE, None, "The first date that is used.",
        Group.READING, EVERY, common_in=("fetch", "describe"))
    end: date | None = option(
        types.DATE, None, "The last date that is used.",
        Group.READING, EVERY, common_in=("fetch", "describe"))
    column: str | None = option(
        types.NAME_OR_NUMBER, None, "The column of values, by name or by number from 1.",
        Group.READING, EVERY, common_in=("describe",))
    date_column: str | None = option(
        types.NAME_OR_NUMBER, None, "The column of dates, by name or by number from 1.",
        Group.READING, EVERY)
    symbol: tuple[str, ...] = option(
        types.text("SYMBOL"), (), "Use only this symbol of a file that has several.",
        Group.READING, EVERY)
    sheet: str | None = option(
        types.NAME_OR_NUMBER, None, "The sheet of a workbook, by name or by number from 1.",
        Group.READING, EVERY)
    table: int | None = option(
        types.whole_number(), None, "Which of several tables in a file to read, from 1.",
        Group.READING, EVERY, default_text="the first")
    date_format: str | None = option(
        types.text("FORMAT"), None, "The format of the dates, as for strptime, such as %d/%m/%Y.",
        Group.READING, EVERY)
    decimal: str | None = option(
        types.choice(".", ","), None, "The decimal mark of the file.",
        Group.READING, EVERY)
    encoding: str | None = option(
        types.text("NAME"), None, "The text encoding of the file, such as cp1250.",
        Group.READING, EVERY)
    kind: str = option(
        types.choice(*KINDS), "prices",
        "What the values are. Returns are fractions, so 0.01 is a gain of 1%. Losses are positive "
        "for a loss, and pnl is money that is positive for a profit.",
        Group.READING, EVERY, common_in=("describe", "backtest"))
    uncorrected: tuple[str, ...] = option(
        types.choice(*CORRECTIONS, "all"), (),
        "Turn off this automatic correction of the data. A warning names each correction that is "
        "made.",
        Group.READING, EVERY)
    loss: str = option(
        types.choice(*LOSSES), "log",
        "How a change in price becomes a loss, which is positive when the position loses. This "
        "sets the unit of the losses: a log loss of 0.05 is a fall of about 5%.",
        Group.LOSSES, ANALYSING)
    percent: bool = option(
        types.FLAG, False, "Multiply the losses by 100.",
        Group.LOSSES, ANALYSING, negative_flag="--no-percent")
    side: str = option(
        types.choice("long", "short"), "long",
        "The side of the position. A short position loses when prices rise.",
        Group.LOSSES, ANALYSING)
    frequency: str | None = option(
        types.choice(*FREQUENCIES), None,
        "Take losses between the last prices of each day, week or month.",
        Group.LOSSES, ANALYSING, default_text="that of the data")
    losses_only: bool = option(
        types.FLAG, False, "Use only the periods that had a loss.",
        Group.LOSSES, ANALYSING, negative_flag="--all-periods", ignored_by=("stress",))
    periods_per_year: float | None = option(
        types.positive_number("N"), None, "How many periods make a year.",
        Group.LOSSES, ANALYSING, default_text="measured from the dates, or 252")
    weights: tuple[tuple[str, float], ...] = option(
        types.WEIGHTS, (),
        "Analyse the portfolio with these weights, as fractions or percentages of its net value. "
        "It is rebalanced to them each period.",
        Group.PORTFOLIO, ANALYSING, repeats=False)
    holdings: str | None = option(
        types.HOLDINGS, None,
        "Analyse the portfolio in this table of symbols with weights, values or quantities, such "
        "as a broker's or a fund's export. Prices come from the sources, or else from Yahoo.",
        Group.PORTFOLIO, EVERY, common_in=_TRADING)
    mapping: str | None = option(
        types.FILE, None,
        "A table that maps a line of --holdings to a symbol or a proxy, treats it as cash, or "
        "excludes it.",
        Group.PORTFOLIO, EVERY, condition=conditions.needs("holdings"))
    unpriced: str = option(
        types.choice("error", "skip"), "error",
        "Whether to stop with an error, or to leave them out with a warning, if lines of "
        "--holdings that cannot be modelled make up 1% of the book or more.",
        Group.PORTFOLIO, EVERY, condition=conditions.needs("holdings"))
    exchange: str | None = option(
        types.text("NAME"), None,
        "The exchange of the tickers in --holdings that do not state one, such as London, XLON or "
        ".L.",
        Group.PORTFOLIO, EVERY, condition=conditions.needs("holdings"))
    holdings_column: tuple[str, ...] = option(
        types.HOLDINGS_COLUMN, (),
        "Give a column of --holdings its role, as in quantity=Position. The column is a header, a "
        "number from 1, or none.",
        Group.PORTFOLIO, EVERY, condition=conditions.needs("holdings"))
    holdings_sheet: str | None = option(
        types.NAME_OR_NUMBER, None, "The sheet of --holdings, by name or by number from 1.",
        Group.PORTFOLIO, EVERY, condition=conditions.needs("holdings"),
        default_text="--sheet, unless a SOURCE is a workbook too")
    holdings_account: str | None = option(
        types.text("NAME"), None,
        "The one account or fund of --holdings to read, or all to add them up.",
        Group.PORTFOLIO, EVERY, condition=conditions.needs("holdings"),
        default_text="all accounts; a file of several funds is refused")
    base_currency: str | None = option(
        types.CURRENCY, None,
        "Convert prices to this currency, so that the risk includes the exchange rates.",
        Group.PORTFOLIO, EVERY)
    benchmark: str | None = option(
        types.SOURCE, None,
        "Give the VaR as a multiple of the VaR of this file, ticker or symbol in the sources.",
        Group.ATTRIBUTION, _TRADING, condition=conditions.benchmark)
    trade: tuple[str, ...] = option(
        types.TRADE, (),
        "Give the figures after this trade, which is paid from cash: JPM=+150000 buys that amount "
        "of money, and JPM=-50% sells half the holding. The symbol may be new to the book.",
        Group.DECISIONS, _TRADING)
    trades: str | None = option(
        types.TRADES, None,
        "Give the figures after the trades in this table, which has the columns Symbol and either "
        "Trade or Quantity.",
        Group.DECISIONS, _TRADING)
    hedge_with: tuple[str, ...] = option(
        types.SYMBOL, (),
        "A candidate for the hedge: a holding, a series in the sources or a ticker.",
        Group.DECISIONS, ("hedge",), flag="--with", common_in=("hedge",),
        default_text="the ten largest holdings")
    factor: tuple[str, ...] = option(
        types.FACTOR, (),
        "Give the exposure to this risk factor, and its share of the ES. A factor is a file, a "
        "ticker, a currency or a series in the sources. Prices enter as returns and yields as "
        "changes; write yield:NAME or price:NAME to say which it is.",
        Group.ATTRIBUTION, ("var", "report"))
    change: bool = option(
        types.FLAG, False,
        "Explain the change in VaR since the previous period, for the first method and level.",
        Group.ATTRIBUTION, ("var",))
    since: date | None = option(
        types.DATE, None, "Explain the change in VaR since this date.",
        Group.ATTRIBUTION, ("var", "report"), default_text="the previous period")
    previous: str | None = option(
        types.HOLDINGS, None,
        "The earlier holdings file, with which the change in VaR is split into market moves and "
        "trades.",
        Group.ATTRIBUTION, ("var", "report"),
        default_text="the snapshot of that date in --holdings, or else today's holdings")
    covariate: tuple[str, ...] = option(
        types.COVARIATE, (),
        "Let the parameters of the tail depend on this series, such as the VIX: a file, "
        "FILE:COLUMN, a ticker, or a column of the source. Its values are used as written, so a "
        "ticker gives its price and not its return.",
        Group.COVARIATES, _REGRESSING, sections=("gev", "gpd"))
    offline: bool = option(
        types.FLAG, False, "Never connect, and take tickers from the cache.",
        Group.YAHOO, EVERY)
    max_age: float = option(
        types.DAYS, 0.25, "Download a ticker again if its cache is older than so many days.",
        Group.YAHOO, EVERY, condition=conditions.max_age)
    stale_after: tuple[float, ...] = option(
        types.DAYS, (),
        "A limit, in calendar days, on the age of the newest value of each series, holding, "
        "exchange rate, benchmark and supplied forecast.",
        Group.LIMITS, EVERY)
    var_column: tuple[str, ...] = option(
        types.NAME_OR_NUMBER, (),
        "Backtest the VaR forecasts in this column, at the matching --level.",
        Group.BACKTEST, ("backtest", "report"), common_in=("backtest",))
    es_column: tuple[str, ...] = option(
        types.NAME_OR_NUMBER, (), "The column of ES forecasts that goes with each --var-column.",
        Group.BACKTEST, ("backtest", "report"))
    var_lag: int = option(
        types.whole_number(0, 1000), 0,
        "By how many rows a supplied forecast precedes its outcome: 1 if it is dated on the day "
        "that it was made.",
        Group.BACKTEST, ("backtest", "report"))
    overlapping: bool = option(
        types.FLAG, False,
        "Each row beside a --var-column already holds the outcome over the whole --horizon.",
        Group.BACKTEST, ("backtest",))


@dataclass(frozen=True, eq=False, kw_only=True, init=False, repr=False)
class AnalysisOptions:
    """What is computed from the losses. None or () leaves the choice to the command."""

    method: tuple[str, ...] = option(
        types.METHOD, (),
        "The method for VaR and ES. adaptive-evt, ewma and the garch methods are conditional: "
        "they forecast the next period from the latest volatility. The others are unconditional.",
        Group.RISK, FORECASTING, common_in=("var", "backtest"), condition=conditions.chooses_rows,
        per_command={
            "var": {"default": "gpd"},
            "hedge": {"default": "adaptive-evt", "repeats": False},
            "backtest": {"default_text": "normal, historical, gpd, garch-normal, garch-evt and "
                         "adaptive-evt; none beside --var-column"},
            "report": {"default_text": "all; --fail-above then checks gpd"}})
    fit: str = option(
        types.choice(*FITS), "mle",
        "Fit by maximum likelihood (mle) or by probability-weighted moments (pwm).",
        Group.TAIL, ("fit-gev", "fit-gpd", *FORECASTING), methods=("gpd", "gev"),
        per_command={"fit-gev": {"flag": "--method"}, "fit-gpd": {"flag": "--method"}})
    level: tuple[float, ...] = option(
        types.LEVEL, (),
        "The level of VaR and ES, as 0.99, 99 or 99%. The 99% VaR is the loss that is exceeded in "
        "1% of periods, and the ES is the mean loss in those periods.",
        Group.RISK, (*FORECASTING, "stress", "fit-gpd"), common_in=("var", "backtest"),
        condition=conditions.chooses_rows,
        per_command={
            "var": {"default": (0.99, 0.999)},
            "backtest": {"default": 0.99},
            "hedge": {"default": 0.99, "repeats": False},
            "fit-gpd": {"default": (0.99, 0.999), "group": Group.COVARIATES,
                        "condition": conditions.regression,
                        "help": "The level of the VaR and ES that a fit with covariates gives."},
            "report": {"default_text": "0.99, 0.999 and, from 2,000 losses, 0.9999"},
            "stress": {"default": 0.99, "repeats": False, "group": Group.STRESS,
                       "help": "The level of the worst year's VaR and ES, as 0.99, 99 or 99%."}})
    threshold: float | str | None = option(
        types.THRESHOLD, None,
        "Where the tail begins, in the unit of the losses. eqd (expected quantile discrepancy) "
        "and mixture choose it from the data.",
        Group.TAIL, ("fit-gpd", *FORECASTING), common_in=("fit-gpd",), methods=("gpd", "hill"),
        condition=conditions.threshold)
    k: tuple[int | str, ...] = option(
        types.ORDER_COUNT, (), "Take the K largest losses as the tail; auto chooses K.",
        Group.TAIL, ("fit-gpd", "hill", *FORECASTING), common_in=("hill",),
        default_text="1.5 √n for the tail index", methods=("gpd", "hill"),
        sections=("tail-index",), condition=conditions.order_count,
        per_command={"fit-gpd": _SINGLE | {"default_text": ""}, "var": _SINGLE,
                     "backtest": _SINGLE, "hedge": _SINGLE})
    tail_fraction: float | None = option(
        types.FRACTION, None, "Take this fraction of the losses as the tail.",
        Group.TAIL, ("fit-gpd", *FORECASTING), common_in=("fit-gpd",),
        default_text="0.05 for the GPD, 0.1 for GARCH residuals",
        methods=("gpd", "hill", "garch-evt"),
        per_command={"fit-gpd": {"default_text": "0.05"}})
    decluster: int | None = option(
        types.whole_number(), None,
        "Fit only the largest loss of each cluster. A cluster ends after N periods below the "
        "threshold.",
        Group.TAIL, ("fit-gpd", "report"), sections=SECTIONS)
    estimator: tuple[str, ...] = option(
        types.choice(*ESTIMATORS), (), "The estimator of the tail index.",
        Group.TAIL, ("hill", "report"), common_in=("hill",), default_text="all three",
        sections=("tail-index",))
    hill_anchor: str = option(
        types.choice("k+1", "k"), "k+1",
        "Whether Hill's estimator measures from the (k+1)th or from the kth largest loss.",
        Group.TAIL, ("hill", *FORECASTING), methods=("hill",), sections=("tail-index",),
        condition=conditions.hill_anchor)
    block: tuple[int | str, ...] = option(
        types.BLOCK, (), "The block for maxima: a calendar period, or N losses in a row.",
        Group.TAIL, ("fit-gev", *FORECASTING), common_in=("fit-gev",), repeats=False,
        default_text="month, or longer for monthly data", methods=("gev",), sections=("gev",),
        per_command={"report": {"repeats": True, "default_text": "all four calendar periods"}})
    keep_partial: bool = option(
        types.FLAG, False, "Keep a block that has under half the usual number of losses.",
        Group.TAIL, ("fit-gev", *FORECASTING), negative_flag="--drop-partial", methods=("gev",),
        sections=("gev",))
    return_period: tuple[float, ...] = option(
        types.positive_number("YEARS"), (),
        "Give the return level, the loss that is exceeded once in so many years on average.",
        Group.TAIL, ("fit-gev", "fit-gpd", "report"), common_in=("fit-gev", "fit-gpd"),
        default_text="those of 1, 10, 30 and 100 that the history supports", sections=SECTIONS)
    exceed: float | None = option(
        types.NUMBER, None,
        "Give the probability of a loss above X, in the unit of the losses, and its return period.",
        Group.TAIL, ("fit-gev", "fit-gpd", "report"), sections=SECTIONS)
    trend: bool = option(
        types.FLAG, False, "Give the parameters of the tail a linear trend in time.",
        Group.COVARIATES, _REGRESSING, negative_flag="--no-trend", sections=("gev", "gpd"))
    covariate_in: str = option(
        types.choice("location", "scale", "both"), "both",
        "The parameters that the trend and the covariates move. For the GPD, location means the "
        "probability of exceeding the threshold.",
        Group.COVARIATES, _REGRESSING, sections=("gev", "gpd"), condition=conditions.regression)
    covariate_lag: int = option(
        types.whole_number(0, 1000), 1,
        "How many blocks, or periods for the GPD, the covariates lag. 1 takes the last value "
        "known beforehand, and 0 the value at the end of the block or period itself.",
        Group.COVARIATES, _REGRESSING, sections=("gev", "gpd"),
        condition=conditions.needs("covariate"))
    covariate_at: tuple[str, ...] = option(
        types.COVARIATE_VALUES, (),
        "Also give the figures at these values, such as 35, VIX=35 or VIX=35,trend=2030. A "
        "covariate that is left out stays at its latest value.",
        Group.COVARIATES, _REGRESSING, sections=("gev", "gpd"), condition=conditions.regression)

    ci: str | None = option(
        types.choice(*INTERVALS, "none"), None,
        "The kind of confidence interval. Not every model has every kind.",
        Group.INTERVALS, ANALYSING, ignored_by=("describe", "backtest", "stress", "hedge"),
        default_text="the model's own", per_command={"var": {
            "default_text": "jackknife for unconditional methods, and otherwise the model's own"}})
    confidence: float = option(
        types.LEVEL, 0.95,
        "The confidence level of the intervals, which is separate from the level of a VaR.",
        Group.INTERVALS, ANALYSING, ignored_by=("backtest", "stress", "hedge"),
        condition=conditions.confidence)
    resamples: int | None = option(
        types.whole_number(10, 100_000), None, "The number of resamples for a bootstrap interval.",
        Group.INTERVALS, ANALYSING, ignored_by=("describe", "backtest", "stress", "hedge"),
        default_text="1000, or 200 where a fit is slow")
    seed: int = option(
        types.whole_number(0, 2**128), 0, "The seed of resampling and simulation.",
        Group.INTERVALS, ANALYSING, ignored_by=("describe", "stress"))

    position: float | None = option(
        types.AMOUNT, None, "Also give the losses in money, for a position of this value.",
        Group.RISK, ("var", "stress", "report"), common_in=("var", "stress", "report"))
    active: bool = option(
        types.FLAG, False,
        "Also give the active VaR and ES: those of the return in excess of --benchmark.",
        Group.ATTRIBUTION, ("var", "report"))
    horizon: int = option(
        types.HORIZON, 1,
        "The number of periods that a forecast covers. Above 1 it needs a conditional method.",
        Group.RISK, FORECASTING, common_in=("var",),
        per_command={"backtest": {
            "help": "Test forecasts that cover N periods, on spans that do not overlap."}})
    window: int | Literal["all"] | None = option(
        types.WINDOW, None, "How many past periods each forecast of a backtest uses.",
        Group.BACKTEST, FORECASTING, default_text="1000; all for adaptive-evt and ewma",
        condition=conditions.window,
        per_command={name: {"help": "Use only the last N periods, as a backtest does.",
                            "default_text": "all", "group": Group.RISK}
                     for name in ("var", "hedge")})
    refit: int = option(
        types.whole_number(), 20, "The number of periods between the refits of a backtest.",
        Group.BACKTEST, ("backtest", "report"), condition=conditions.refit)
    limits: tuple[str, ...] = option(
        types.LIMITS, (),
        "Check the limits in this TOML file. Each is a [[limit]] table with a name, a measure "
        "(var, es, contribution, stress, exposure or ratio), and warn, max or both.",
        Group.LIMITS, _TRADING, common_in=("var", "report", "hedge"), per_command={"hedge": {
            "help": "Find the smallest trade that cures the breached limits in this TOML file or, "
                    "if none is breached, those past their warning level."}})
    target: float | types.Percentage | None = option(
        types.TARGET, None,
        "Find the smallest trade that brings the VaR down to this amount of money or, with %, to "
        "this share of the net value.",
        Group.DECISIONS, ("hedge",), common_in=("hedge",))
    incremental: bool = option(
        types.FLAG, False,
        "Give the incremental ES: how much the ES falls if each of the largest holdings is closed.",
        Group.DECISIONS, ("var", "report"))
    fail_above: tuple[float | types.Percentage, ...] = option(
        types.LOSS_LIMIT, (),
        "A limit on each VaR, in the unit of the losses or, with %, as a share of the position.",
        Group.LIMITS, ("var", "report"))
    fail_above_money: tuple[float, ...] = option(
        types.AMOUNT, (),
        "A limit on each VaR in money. It needs --position, --holdings or --kind pnl.",
        Group.LIMITS, ("var", "report"))
    fail_above_ratio: tuple[float, ...] = option(
        types.positive_number("X"), (), "A limit on each VaR as a multiple of the benchmark's.",
        Group.LIMITS, ("var", "report"))
    fail_on: tuple[str, ...] = option(
        types.choice("yellow", "red"), (),
        "A limit that is breached if a backtest is in this Basel zone or a worse one.",
        Group.LIMITS, ("backtest", "report"))
    scenario: tuple[str, ...] = option(
        types.SCENARIO, (), "Replay this crisis, or the span between two dates.",
        Group.STRESS, ("stress", "report"), common_in=("stress",),
        default_text="every known crisis that the history covers")
    shock: tuple[str, ...] = option(
        types.SHOCK, (),
        "Apply this move to a holding, a group, a currency, a ticker or a series in the sources; "
        "give a yield's move in bp. The other holdings respond as they did on its most extreme "
        "days. All shocks form one scenario.",
        Group.STRESS, ("stress", "report"), common_in=("stress",))

    split: date | None = option(
        types.DATE, None,
        "Also analyse the history up to this date, and compare it with the whole history.",
        Group.REPORT, ("report",))
    before_threshold: float | str | None = option(
        types.THRESHOLD, None, "The threshold for the series up to --split.",
        Group.REPORT, ("report",))
    before_k: tuple[int | str, ...] = option(
        types.ORDER_COUNT, (), "The value of --k for the series up to --split.",
        Group.REPORT, ("report",))
    title: str | None = option(
        types.text(), None, "The title of the report.",
        Group.REPORT, ("report",), default_text="Tail risk of NAME")
    section: tuple[str, ...] = option(
        types.choice(*SECTIONS), (), "Show only this section after the opening pages.",
        Group.REPORT, ("report",), default_text="all")
    brief: bool = option(
        types.FLAG, False, "Write only the two opening pages, which is much quicker.",
        Group.REPORT, ("report",), common_in=("report",))


@dataclass(frozen=True, eq=False, kw_only=True, init=False, repr=False)
class OutputOptions:
    """Where the results go, and how the work is run. None of these changes a figure."""

    output: tuple[str, ...] = option(
        types.FILE, (),
        "Write the result to this file. Without --format, its suffix decides: .txt, .json, .csv, "
        ".md, .tex, .html or .pdf.",
        Group.OUTPUT, EVERY, common_in=("fetch", "report"), short_flag="-o", repeats=False,
        in_library=False,
        per_command={
            "fetch": {"value_type": types.PATH,
                      "help": "Write to this file, or to a file for each series in this folder."},
            "report": {"value_type": types.PATH, "repeats": True, "in_library": True,
                       "help": "A .html, .pdf, .md, .tex, .txt, .json or .csv file, or a folder "
                               "for a report on each series and an index.",
                       "default_text": "the command writes NAME-report.html and "
                                       "NAME-report.pdf, and the library writes nothing"}})
    format: str | None = option(
        types.choice(*output_formats.PRINTED), None, "The format of the result.",
        Group.OUTPUT, EVERY, common_in=ANALYSING, in_library=False,
        default_text="what the suffix of -o names, or else table",
        per_command={"fetch": {"default_text": "csv, or a table with -o"},
                     "report": {"help": "The format of what is printed.",
                                "default_text": "table"}})
    plot: Path | None = option(
        types.IMAGE, None, "Write the diagnostic figure to this .png, .svg or .pdf file.",
        Group.OUTPUT, ANALYSING, common_in=("fit-gev", "fit-gpd", "hill", "fit-mixture"))
    panel: tuple[str, ...] = option(
        types.text("NAME|all"), (),
        "Draw this panel alone and without a title, for --figures or else for --plot. Several "
        "panels get a file each. A wrong name lists the right ones.",
        Group.OUTPUT, ANALYSING, condition=conditions.panel,
        per_command={name: {"help": "Draw this panel of --plot alone and without a title. Several "
                                    "panels get a file each. A wrong name lists the right ones."}
                     for name in ANALYSING if name != "report"})
    forecasts: str | None = option(
        types.FILE, None, "Write every forecast to this CSV file.",
        Group.BACKTEST, ("backtest",))
    folder_formats: tuple[str, ...] = option(
        types.choice("html", "pdf", "json"), ("html",), "The format of the reports in a folder.",
        Group.REPORT, ("report",), flag="--as")
    figures: str | None = option(
        types.FOLDER, None, "Also save each figure in this folder.",
        Group.REPORT, ("report",))
    figure_format: str = option(
        types.choice("png", "svg", "pdf"), "png", "The format of the files of --figures.",
        Group.REPORT, ("report",), condition=conditions.needs("figures"))
    quiet: bool = option(
        types.FLAG, False,
        "Print only errors, limits that need attention, and warnings about a limit or an option.",
        Group.OUTPUT, EVERY, short_flag="-q", in_library=False)
    jobs: int = option(
        types.whole_number(1, 1024), 1, "Analyse several series in up to N processes.",
        Group.RUNNING, EVERY, condition=conditions.overridden_by("scheduler"))
    scheduler: str | None = option(
        types.text("ADDRESS"), None, "Run on the Dask cluster at this address.",
        Group.RUNNING, EVERY)
    config: str | None = option(
        types.FILE, None,
        "Take options from this TOML study file. Those that are given directly override it.",
        Group.RUNNING, EVERY)
    debug: bool = option(
        types.FLAG, False, "Show the traceback of an error.",
        Group.RUNNING, EVERY, in_library=False)


# fmt: on


@cache
def all_options() -> tuple[Option, ...]:
    """Return every row of the table, with its name and its flag filled in."""
    rows = []
    for layer in (DataOptions, AnalysisOptions, OutputOptions):
        for declared in fields(layer):
            row: Option = declared.metadata[Option]
            flag = row.flag or f"--{declared.name.replace('_', '-')}"
            rows.append(row._replace(name=declared.name, flag=flag))
    return tuple(rows)
