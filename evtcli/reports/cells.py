"""Estimates as the cells of a table, and the phrases that sections share."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from evtcli import text
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.data.series import LossSeries
from evtcli.reports.document import Table

if TYPE_CHECKING:
    from evtcli.core.checks.goodness_of_fit import AndersonDarling

_INTERVALS = {
    "profile": "profile likelihood",
    "wald": "the standard error (Wald)",
    "normal": "a normal bootstrap",
    "basic": "a basic bootstrap",
    "percentile": "a percentile bootstrap",
    "bca": "a BCa bootstrap",
    "parametric": "a parametric bootstrap",
    "garch": "GARCH simulation",
    "jackknife": "a block jackknife, which allows for clustering",
}
FITTED_BY = {"mle": "maximum likelihood", "pwm": "probability-weighted moments"}


def decimals_of(estimates: Iterable[Estimate | None]) -> int:
    return text.decimals_for(estimate.value for estimate in estimates if estimate)


def interval(estimate: Estimate, decimals: int, dash: str = "–") -> str:
    if estimate.lower is None and estimate.upper is None:
        return text.ABSENT
    low = "-∞" if estimate.lower is None else text.capped(estimate.lower, decimals)
    high = "∞" if estimate.upper is None else text.capped(estimate.upper, decimals)
    return f"{low}{' to ' if '-' in low + high else dash}{high}"


def with_interval(estimate: Estimate | None, decimals: int) -> list[str]:
    estimate = estimate or Estimate()
    return [text.capped(estimate.value, decimals), interval(estimate, decimals)]


def interval_heading(confidence: float) -> str:
    return f"{text.level(confidence)} interval"


def interval_note(kind: str, resamples: int | None) -> str:
    if kind == "none":
        return ""
    return f"Intervals by {_INTERVALS[kind]}{f', {resamples:,} resamples' if resamples else ''}."


def fit_note(loglik: float, test: "AndersonDarling") -> str:
    return (
        f"Log-likelihood {text.fixed(loglik, 2)}. Anderson–Darling test of the fit: "
        f"p = {test.p_value:.3f} (below 0.05 speaks against it)."
    )


def parameter_table(
    title: str, parameters: Mapping[str, Estimate], confidence: float, note: str
) -> Table:
    rows = []
    for name, estimate in parameters.items():
        decimals = 3 if "ξ" in name else decimals_of([estimate])
        value, ends = with_interval(estimate, decimals)
        rows.append([name, value, text.capped(estimate.se, decimals), ends])
    return Table(
        title, ["Parameter", "Estimate", "Std. error", interval_heading(confidence)], rows, note
    )


def without_repeats(rows: list[list[str]]) -> list[list[str]]:
    above = ["", *(row[0] for row in rows)]
    return [
        ["" if row[0] == last else row[0], *row[1:]] for row, last in zip(rows, above, strict=False)
    ]


def amount(value: float | None) -> str:
    """Money, to four digits or to the unit."""
    return text.fixed(value, max(text.decimals_for([value]), 0))


def share(value: float | None, decimals: int = 1) -> str:
    return text.ABSENT if value is None else f"{text.fixed(100 * value, decimals)}%"


def percent_decimals(value: float | None) -> int:
    return max(text.decimals_for([100 * (value or 0)], 2), 1)


def percent(value: float | None) -> str:
    """A share of the position, with a decimal and at least two digits."""
    return share(value, percent_decimals(value))


def faults(outcome: str) -> str:
    """A backtest's outcome, short enough for a cell."""
    return outcome.replace("breaches in bunches", "bunched").replace(" breaches", "")


def currency(series: LossSeries) -> str:
    """What follows an amount of a book's money."""
    return f" {series.observed.currency}" if series.book and series.observed.currency else ""


def position(series: LossSeries, size: float) -> str:
    return (f"{size:,.0f}" if size >= 1000 else f"{size:,.12g}") + currency(series)


def scope(series: LossSeries) -> str:
    """The dates, the unit, the period and what is counted, which every output states."""
    days, count = series.observed.days, series.losses.size
    dates = "undated" if days is None else f"{days[0]} to {days[-1]}"
    counts = f"losing {series.period}s only" if series.losses_only else f"all {series.period}s"
    side = ", short position" if series.unit.side == "short" else ""
    return f"{dates} · {counts} ({count:,}) · {series.unit}{side}"
