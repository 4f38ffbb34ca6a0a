"""Formatting that the sections share: estimates as table cells, and recurring phrases."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING

from evtcli import text
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.data.series import LossSeries
from evtcli.reports.document import Table

if TYPE_CHECKING:
    from evtcli.core.checks.goodness_of_fit import AndersonDarling
    from evtcli.data.book import Book

_INTERVAL_NAMES = {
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
"""What each value of `--ci` is called in a sentence."""
FIT_METHOD_NAMES = {"mle": "maximum likelihood", "pwm": "probability-weighted moments"}
"""What each value of `--fit` is called in a sentence."""
XI_DECIMALS = 3
"""The decimals of a shape ξ in a table. It has no unit, so they need not follow the data."""


def common_decimals(estimates: Iterable[Estimate | None]) -> int:
    """Return the number of decimals that suits a column of these estimates."""
    return text.decimals_for(estimate.value for estimate in estimates if estimate)


def interval(estimate: Estimate, decimals: int, separator: str = "–") -> str:
    """Format a confidence interval, such as "1.2–3.4".

    A missing end is shown as infinite, and "n/a" stands for both. Next to a minus sign a dash
    would be misread, so the ends are then joined by "to".
    """
    if estimate.lower is None and estimate.upper is None:
        return text.NOT_AVAILABLE
    lower = "-∞" if estimate.lower is None else text.fixed_bounded(estimate.lower, decimals)
    upper = "∞" if estimate.upper is None else text.fixed_bounded(estimate.upper, decimals)
    if "-" in lower or "-" in upper:
        separator = " to "
    return f"{lower}{separator}{upper}"


def value_and_interval(estimate: Estimate | None, decimals: int) -> list[str]:
    """Return two cells: the point estimate and its confidence interval."""
    estimate = estimate or Estimate()
    return [text.fixed_bounded(estimate.value, decimals), interval(estimate, decimals)]


def interval_heading(confidence: float) -> str:
    """Return a column heading such as "95% interval"."""
    return f"{text.level(confidence)} interval"


def interval_note(kind: str, resamples: int | None) -> str:
    """Say how the intervals were computed. `kind` is a value of `--ci`; "none" gives no text."""
    if kind == "none":
        return ""
    count = f", with {resamples:,} resamples" if resamples else ""
    return f"The intervals come from {_INTERVAL_NAMES[kind]}{count}."


def goodness_of_fit_note(loglik: float, test: "AndersonDarling") -> str:
    """State a fit's log-likelihood and the p-value of its Anderson–Darling test."""
    verb = "rejects" if test.p_value < 0.05 else "would reject"
    return (
        f"The log-likelihood is {text.fixed(loglik, 2)}. The Anderson–Darling test gives "
        f"p = {test.p_value:.3f}, and a value below 0.05 {verb} the fit."
    )


def parameter_table(
    title: str, parameters: Mapping[str, Estimate], confidence: float, note: str
) -> Table:
    """Tabulate each named parameter with its standard error and confidence interval."""
    rows = []
    for name, estimate in parameters.items():
        decimals = XI_DECIMALS if "ξ" in name else common_decimals([estimate])
        value, bounds = value_and_interval(estimate, decimals)
        rows.append([name, value, text.fixed_bounded(estimate.se, decimals), bounds])
    columns = ["Parameter", "Estimate", "Std. error", interval_heading(confidence)]
    return Table(title, columns, rows, note, keeps_order=True)


def blank_repeated_labels(rows: list[list[str]]) -> list[list[str]]:
    """Return the rows with the first cell emptied wherever it repeats that of the row above."""
    blanked = []
    previous_label = ""
    for label, *values in rows:
        blanked.append(["" if label == previous_label else label, *values])
        previous_label = label
    return blanked


def money(amount: float | None) -> str:
    """Format an amount to three or four significant digits, but never coarser than one unit."""
    return text.fixed(amount, max(text.decimals_for([amount]), 0))


def fixed_percent(fraction: float | None, decimals: int = 1) -> str:
    """Format a fraction as a percentage with the given decimals: 0.1234 becomes "12.3%"."""
    if fraction is None:
        return text.NOT_AVAILABLE
    return f"{text.fixed(100 * fraction, decimals)}%"


def percent_decimals(fraction: float | None) -> int:
    """Return the decimals that give its percentage two significant digits, and at least one."""
    return max(text.decimals_for([100 * (fraction or 0)], 2), 1)


def percent(fraction: float | None) -> str:
    """Format a fraction of the position with at least one decimal and two significant digits."""
    return fixed_percent(fraction, percent_decimals(fraction))


def currency_suffix(series: LossSeries) -> str:
    """Return what follows an amount, such as " USD". It is empty unless the series is a book."""
    currency = series.observed.currency
    return f" {currency}" if series.book and currency else ""


def position_size(series: LossSeries, position: float) -> str:
    """Format a position with its currency, in whole units from 1,000 up and unrounded below."""
    amount = f"{position:,.0f}" if position >= 1000 else f"{position:,.12g}"
    return amount + currency_suffix(series)


def series_subtitle(series: LossSeries) -> str:
    """Return the subtitle of every output: the dates, the periods counted and the loss unit.

    That of a book goes on with its totals.
    """
    days = series.observed.days
    dates = "undated" if days is None else f"{days[0]} to {days[-1]}"
    periods = f"losing {series.period}s only" if series.losses_only else f"all {series.period}s"
    side = ", short position" if series.unit.side == "short" else ""
    subtitle = f"{dates} · {periods} ({series.losses.size:,}) · {series.unit.label}{side}"
    return f"{subtitle} · {book_totals(series.book)}" if series.book else subtitle


def book_totals(book: "Book", style: Callable[[float], str] | None = None) -> str:
    """State a book's net and gross value, in `style` if one is given, and its coverage."""
    if book.net is None or book.gross is None:
        gross = sum(abs(holding.weight) for holding in book.holdings if not holding.is_cash)
        totals = f"gross {fixed_percent(gross, 0)} of net"
    else:
        decimals = max(text.decimals_for([book.gross]), 0)
        amount = style or (lambda value: text.fixed(value, decimals))
        totals = f"net {amount(book.net)}, gross {amount(book.gross)}"
        totals += f" {book.currency}" if book.currency else ""
    if not book.has_net_value:
        totals += " (percentages are of the gross)"
    if not book.unpriced:
        return f"{totals}, coverage 100%"
    # Rounding must not make a book with lines left out look complete.
    coverage = fixed_percent(min(book.coverage, 0.999)) if book.is_coverage_known else "unknown"
    return f"{totals}, coverage {coverage} ({text.pluralise(len(book.unpriced), 'line')} left out)"
