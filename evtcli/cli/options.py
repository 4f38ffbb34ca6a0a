"""Every option, declared once. A command lists the ones it takes."""

from collections.abc import Callable, Sequence
from typing import Any

import click

from evtcli.api import kinds, study_file
from evtcli.cli import types


class Option(click.Option):
    heading = "Options"


def option(flags: str, help: str, kind: Any = None, **extras: Any) -> Option:
    """Without a `kind`, it takes what the library's keyword of that name takes."""
    kind = kind or kinds.OF_OPTION[flags.split()[-1].split("/")[0].lstrip("-").replace("-", "_")]
    if isinstance(kind, kinds.Kind):
        kind = types.Parsed(kind)
    elif isinstance(kind, tuple):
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


def _load_study_file(ctx: click.Context, param: click.Parameter, path: str | None) -> str | None:
    if path is not None and not ctx.resilient_parsing:
        keys = {
            p.opts[-1].lstrip("-"): study_file.Key(
                str(p.name), p.multiple or p.nargs < 0, getattr(p, "is_flag", False)
            )
            for p in ctx.command.params
            if p is not param
        }
        ctx.default_map = study_file.read(path, keys)
    return path


def methods(command: str, help: str) -> Option:
    return option("--method", help, types.Methods(command), multiple=True)


def levels(default: str) -> Option:
    return option("--level", f"As 0.99, 99 or 99%. Default: {default}.", multiple=True)


FIT_METHOD = option("--method fit", "Maximum likelihood (default) or moments.")
FIT = option("--fit", "How gpd and gev are fitted. Default: mle.")
BLOCK = option(
    "--block",
    "A calendar period, or N losses in a row. Default: month, or longer for monthly data.",
)
BLOCKS = option("--block", "Default: all four calendar periods.", multiple=True)
KEEP_PARTIAL = option("--keep-partial/--drop-partial", "Keep a block under half the usual size.")
RETURN_PERIOD = option("--return-period", "Default: 1, 10, 30 and 100.", multiple=True)
EXCEED = option("--exceed", "Give the chance of a loss above X, and the wait for it.")
THRESHOLD = option("--threshold", "Where the tail begins, in the unit of the losses.")
K = option("--k", "The tail is the K largest losses.")
KS = option("--k", "Use the K largest losses. Default: 1.5 √n.", multiple=True)
TAIL_FRACTION = option(
    "--tail-fraction",
    "The tail is this share of the losses. Default: 0.05 for the GPD, 0.1 for GARCH residuals.",
)
DECLUSTER = option("--decluster", "Fit cluster peaks; a cluster ends after N periods below.")
ESTIMATOR = option("--estimator", "Default: all three.", multiple=True)
HILL_ANCHOR = option("--hill-anchor", "The loss that Hill's estimator starts from. Default: k+1.")
TAIL = (THRESHOLD, K, TAIL_FRACTION, HILL_ANCHOR, BLOCK, KEEP_PARTIAL, FIT)
POSITION = option("--position", "Also give money, for a position this large.")
HORIZON = option("--horizon", "The loss over N periods, by a method that follows volatility.")
WINDOW = option(
    "--window",
    "Periods that each forecast of a backtest sees. Default: 1000; all for adaptive-evt.",
)
REFIT = option("--refit", "Periods between refits. Default: 20.")
FAIL_ABOVE = (
    option("--fail-above", "Exit 3 if a VaR is above X, in the unit of the losses."),
    option("--fail-above-money", "The same in money, with --position, --holdings or --kind pnl."),
    option(
        "--benchmark",
        "Give the VaR as a multiple of this one's: a file, a ticker or a symbol in the sources.",
        click.Path(readable=False),
        metavar="SOURCE",
    ),
    option("--fail-above-ratio", "Exit 3 if that multiple is above X."),
)
SCENARIOS = (
    option(
        "--scenario", "Replay this crisis. Default: all that the history covers.", multiple=True
    ),
    option(
        "--shock", "Move this holding; the others follow as on its extreme days.", multiple=True
    ),
)
SUPPLIED = (
    option("--var-column", "Test the VaR in this column, at the matching --level.", multiple=True),
    option("--es-column", "The ES that goes with each --var-column.", multiple=True),
    option("--var-lag", "1 if a forecast is dated on the day it was made. Default: 0."),
)
FAIL_ON = option("--fail-on", "Exit 3 if a Basel zone is this or worse.")

READING = group(
    "Reading",
    option("--start", "The first date used."),
    option("--end", "The last date used."),
    option("--symbol", "Only this symbol of a file with several.", multiple=True),
    option("--column", "The column of values, by name or number."),
    option("--date-column", "The column of dates, by name or number."),
    option("--sheet", "The sheet of a workbook, by name or number."),
    option("--table", "Which of several tables in a file. Default: the first."),
    option("--date-format", "As for strptime, such as %d/%m/%Y."),
    option("--decimal", "The decimal mark."),
    option("--encoding", "The text encoding, such as cp1250."),
    option("--kind", "What the values are. Default: prices."),
    option(
        "--holdings",
        "Analyse the portfolio in this table of symbols and weights, values or quantities.",
        click.Path(dir_okay=False, readable=False),
    ),
    option("--base-currency", "Convert prices to this currency, so that its moves count too."),
    option("--offline", "Never connect; take tickers from the cache."),
    option("--max-age", "Download again if the cache is older. Default: 0.25."),
    option("--stale-after", "Exit 3 if the newest value is older than this."),
)
SERIES = group(
    "The losses",
    option("--loss", "How a change in price becomes a loss. Default: log."),
    option("--percent/--no-percent", "Multiply the losses by 100."),
    option("--side", "A short position loses when prices rise. Default: long."),
    option("--frequency", "Use the last price of each day, week or month."),
    option("--losses-only/--all-periods", "Count only the periods with a loss."),
    option("--periods-per-year", "Default: measured from the dates, or 252."),
    option("--weights", "Analyse this portfolio, rebalanced each period."),
)
INTERVALS = group(
    "Intervals",
    option("--ci", "Default: jackknife for long-run VaR and ES, else the model's own."),
    option("--confidence", "Default: 0.95."),
    option(
        "--resamples",
        "Default: 1000, or 200 where a fit is slow.",
    ),
    option("--seed", "Default: 0."),
)
FORMAT, PLOT, QUIET, OUTPUT = group(
    "Output",
    option("--format", "Default: table.", ("table", "json", "csv")),
    option("--plot", "Write the diagnostic figure as .png, .svg or .pdf."),
    option("-q --quiet", "Print only errors, breached limits and doubts about a limit.", bool),
    option(
        "-o --output", "Write the result to this file.", click.Path(dir_okay=False, readable=False)
    ),
)
RUNNING = group(
    "Running",
    option("--jobs", "Use up to N processes. Default: 1."),
    option("--scheduler", "Run on the Dask cluster at this address.", metavar="ADDRESS"),
    option(
        "--config",
        "Take options from a TOML study file.",
        click.Path(dir_okay=False),
        is_eager=True,
        callback=_load_study_file,
    ),
    option("--debug", "Show the traceback of an error.", bool),
)
SHARED = (*READING, *SERIES, *INTERVALS, FORMAT, PLOT, QUIET, OUTPUT, *RUNNING)
