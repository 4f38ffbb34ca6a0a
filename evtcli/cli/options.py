"""Every option, declared once. A command lists the ones it takes."""

from collections.abc import Callable, Sequence
from typing import Any

import click

from evtcli.analysis import settings as choices
from evtcli.cli import config, types
from evtcli.data.settings import FREQUENCIES, KINDS, LOSSES


class Option(click.Option):
    heading = "Options"


def option(flags: str, kind: Any, help: str, **extras: Any) -> Option:
    if isinstance(kind, tuple):
        kind = click.Choice(kind)
    if extras.get("multiple"):
        help += " May repeat."
    how = {"is_flag": True} if kind is bool else {"type": kind}
    return Option(flags.split(), help=help, **how | extras)


def group(heading: str, *options: Option) -> tuple[Option, ...]:
    for member in options:
        member.heading = heading
    return options


class Command(click.Command):
    """Takes SOURCEs, and shows its options under headings."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for param in self.get_params(ctx):
            if isinstance(param, click.Option) and (record := param.get_help_record(ctx)):
                groups.setdefault(getattr(param, "heading", "Running"), []).append(record)
        for heading, records in groups.items():
            with formatter.section(heading):
                formatter.write_dl(records, col_max=24)


def command(name: str, *options: Option) -> Callable[[Callable[..., int]], Command]:
    def decorate(run: Callable[..., int]) -> Command:
        sources = click.Argument(
            ["sources"], nargs=-1, metavar="SOURCE...", type=click.Path(readable=False)
        )
        params: Sequence[click.Parameter] = [sources, *options]
        return Command(name, callback=run, params=list(params), help=run.__doc__)

    return decorate


def methods(help: str, *more: str) -> Option:
    return option("--method", types.Methods(*more), help, multiple=True)


def levels(default: str) -> Option:
    return option("--level", types.LEVEL, f"As 0.99, 99 or 99%. Default: {default}.", multiple=True)


FIT_METHOD = option("--method fit", choices.FITS, "Maximum likelihood (default) or moments.")
FIT = option("--fit", choices.FITS, "How gpd and gev are fitted. Default: mle.")
BLOCK = option("--block", types.BLOCK, "A calendar period, or N losses in a row. Default: month.")
BLOCKS = option("--block", types.BLOCK, "Default: all four calendar periods.", multiple=True)
KEEP_PARTIAL = option(
    "--keep-partial/--drop-partial", bool, "Keep a block under half the usual size."
)
RETURN_PERIOD = option(
    "--return-period", types.positive("YEARS"), "Default: 1, 10, 30 and 100.", multiple=True
)
EXCEED = option("--exceed", types.NUMBER, "Give the chance of a loss above X, and the wait for it.")
THRESHOLD = option(
    "--threshold", types.THRESHOLD, "Where the tail begins, in the unit of the losses."
)
K = option("--k", types.K, "The tail is the K largest losses.")
KS = option("--k", types.K, "Use the K largest losses. Default: 1.5 √n.", multiple=True)
TAIL_FRACTION = option(
    "--tail-fraction",
    types.FRACTION,
    "The tail is this share of the losses. Default: 0.05 for the GPD, 0.1 for GARCH residuals.",
)
DECLUSTER = option(
    "--decluster", types.whole(), "Fit cluster peaks; a cluster ends after N periods below."
)
ESTIMATOR = option("--estimator", choices.ESTIMATORS, "Default: all three.", multiple=True)
HILL_ANCHOR = option(
    "--hill-anchor", ("k+1", "k"), "The loss that Hill's estimator starts from. Default: k+1."
)
TAIL = (THRESHOLD, K, TAIL_FRACTION, HILL_ANCHOR, BLOCK, KEEP_PARTIAL, FIT)
POSITION = option(
    "--position", types.positive("AMOUNT"), "Also give money, for a position this large."
)
HORIZON = option(
    "--horizon", types.whole(1, 1000), "The loss over N periods; garch methods only. Default: 1."
)
WINDOW = option(
    "--window", types.whole(20), "Periods that each forecast is fitted to. Default: 1000."
)
REFIT = option("--refit", types.whole(), "Periods between refits. Default: 20.")
FAIL_ABOVE = (
    option("--fail-above", types.NUMBER, "Exit 3 if a VaR is above X, in the unit of the losses."),
    option("--fail-above-money", types.positive("AMOUNT"), "The same in money, with --position."),
)
FAIL_ON = option("--fail-on", ("yellow", "red"), "Exit 3 if a Basel zone is this or worse.")

READING = group(
    "Reading",
    option("--start", types.DATE, "The first date used."),
    option("--end", types.DATE, "The last date used."),
    option("--symbol", str, "Only this symbol of a file with several.", multiple=True),
    option("--column", str, "The column of values, by name or number."),
    option("--date-column", str, "The column of dates, by name or number."),
    option("--sheet", str, "The sheet of a workbook, by name or number."),
    option("--date-format", str, "As for strptime, such as %d/%m/%Y."),
    option("--decimal", (".", ","), "The decimal mark."),
    option("--encoding", str, "The text encoding, such as cp1250."),
    option("--kind", KINDS, "What the values are. Default: prices."),
    option("--offline", bool, "Never connect; take tickers from the cache."),
    option("--max-age", types.DAYS, "Download again if the cache is older. Default: 0.25."),
    option("--stale-after", types.DAYS, "Exit 3 if the newest value is older than this."),
)
SERIES = group(
    "The losses",
    option("--loss", LOSSES, "How a change in price becomes a loss. Default: log."),
    option("--percent/--no-percent", bool, "Multiply the losses by 100."),
    option("--side", ("long", "short"), "A short position loses when prices rise. Default: long."),
    option("--frequency", tuple(FREQUENCIES), "Use the last price of each day, week or month."),
    option("--losses-only/--all-periods", bool, "Count only the periods with a loss."),
    option("--periods-per-year", types.positive("N"), "Default: measured from the dates, or 252."),
    option("--weights", types.WEIGHTS, "Analyse this portfolio, rebalanced each period."),
)
INTERVALS = group(
    "Intervals",
    option("--ci", (*choices.INTERVALS, "none"), "Default: profile, or the method's own."),
    option("--confidence", types.LEVEL, "Default: 0.95."),
    option(
        "--resamples",
        types.whole(10, choices.MOST_RESAMPLES),
        "Default: 1000, or 200 where a fit is slow.",
    ),
    option("--seed", types.whole(0, 2**128), "Default: 0."),
)
FORMAT, PLOT, QUIET, OUTPUT = group(
    "Output",
    option("--format", ("table", "json", "csv"), "Default: table."),
    option("--plot", types.PLOT, "Write the diagnostic figure as .png, .svg or .pdf."),
    option("-q --quiet", bool, "Print nothing but errors and breached limits."),
    option(
        "-o --output", click.Path(dir_okay=False, readable=False), "Write the result to this file."
    ),
)
RUNNING = group(
    "Running",
    option("--jobs", types.whole(1, 1024), "Use up to N processes. Default: 1."),
    option("--scheduler", str, "Run on the Dask cluster at this address.", metavar="ADDRESS"),
    option(
        "--config",
        click.Path(dir_okay=False),
        "Take options from a TOML study file.",
        is_eager=True,
        callback=config.load,
    ),
    option("--debug", bool, "Show the traceback of an error."),
)
SHARED = (*READING, *SERIES, *INTERVALS, FORMAT, PLOT, QUIET, OUTPUT, *RUNNING)
