"""Adjusts prices for the dividends, splits, cash flows and contract changes that a file lists.

A header does not say whether the prices allow for its events already, nor always what its sign is.
Each possible reading of a column therefore gives a series of moves, and the one under which they
are likeliest is taken. The moves are taken as Student's t with 4 degrees of freedom, on the scale
of their neighbours. The constants were set by hand, and benchmarks/data_checks.py judges them.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.data.events import EventColumn, EventKind, event_times
from evtcli.data.raw import RawSeries
from evtcli.data.settings import DataSettings
from evtcli.errors import Notice
from evtcli.text import pluralise

_HEADER_LOG_ODDS = 3.0
"""The reading that the headers suggest starts with odds of e³, or 20 to 1, over any other."""
_UNUSUAL_LOG_ODDS = 6.0
"""The handicap of a reading that few files need, such as a reversed sign."""
_UNKNOWN_LOG_ODDS = 15.0
"""The handicap of a column whose header does not suggest flows."""
_PARTIAL_DROP = 0.5
"""Taxes, or a dividend that is listed in another currency, can leave a fall of only this share."""
_NEIGHBOURS = 20
_DEGREES_OF_FREEDOM = 4
_ROLL_GAP_SCALE = 4.0
"""A move that holds the gap between two contracts is taken to be this many times as wide."""
_QUOTE_DIGITS = 6
"""A quote has at most this many significant digits, apart from Yahoo's single precision."""
_MIN_QUOTES = 5
_MAX_EVENT_SHARE = 0.5
"""A column with an entry on more of the rows holds a rate or a running total, and no events."""


@ignoring_float_errors
def adjust_for_events(observed: RawSeries, settings: DataSettings) -> RawSeries:
    """Adjust a cleaned series of prices backwards from its last one, for each column of events."""
    is_diff = settings.loss == "diff"
    if observed.values.size < 3 or (observed.values.min() <= 0 and not is_diff):
        return observed
    prices = _Prices(observed, is_diff)
    # A split comes first, because a dividend is paid on the shares after it.
    for column in sorted(observed.events, key=lambda column: column.kind is not EventKind.SPLIT):
        if settings.corrects(column.kind.correction):
            _ADJUSTERS.get(column.kind, _adjust_for_flows)(prices, column)
    return prices.adjusted()


class _Prices:
    """Quoted prices, with the adjustments found so far. Entry t of an array is for row t + 1.

    The move into a row runs from the previous price ÷ `ratios` to the row's price + `payouts`.
    """

    def __init__(self, observed: RawSeries, is_diff: bool) -> None:
        self.observed = observed
        self.is_diff = is_diff
        size = observed.values.size - 1
        self.ratios = np.ones(size)
        self.payouts = np.zeros(size)
        self.is_unknown = np.zeros(size, bool)
        self._times = event_times(observed.days, observed.seconds, observed.values)
        self._scales = _local_scales(self.moves())

    def moves(self, ratios: Array | float = 1.0, payouts: Array | float = 0.0) -> Array:
        """The log returns or the differences, with further ratios and payouts."""
        values = self.observed.values
        before, after = values[:-1] / (self.ratios * ratios), values[1:] + self.payouts + payouts
        return after - before if self.is_diff else np.log(after / before)

    def log_likelihoods(self, moves: Array, width: float = 1.0) -> Array:
        """The log density of each move, up to a constant. An impossible move has −∞."""
        squares = (moves / (width * self._scales)) ** 2 / _DEGREES_OF_FREEDOM
        densities = -(_DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(squares) - np.log(width)
        return np.where(np.isnan(densities), -np.inf, densities)

    def per_move(self, column: EventColumn, amounts: Array) -> Array:
        """Sum amounts by the move that holds them, which ends on the first price at or after."""
        rows = np.searchsorted(self._times, column.times)
        return np.bincount(rows, amounts, self._times.size + 1)[1:-1]

    def likeliest_payouts(self, readings: list[tuple[Array, float]]) -> Array | None:
        """The likeliest of several payouts, each with its log odds against there being none."""
        unadjusted = self.log_likelihoods(self.moves()).sum()
        scores = [
            self.log_likelihoods(self.moves(payouts=payouts)).sum() - unadjusted + log_odds
            for payouts, log_odds in readings
        ]
        return readings[int(np.argmax(scores))][0] if max(scores) > 0 else None

    def warn(self, code: str, message: str, is_event: Array) -> None:
        """Add a warning, which is dated by the last of the events."""
        days = self.observed.days
        last_date = None if days is None else str(days[1:][is_event][-1])
        self.observed = self.observed.with_notes(Notice(code, message, last_date))

    def report_adjustment(self, column: EventColumn, is_event: Array, noun: str) -> None:
        """Say for which events the prices have been adjusted."""
        last = self.observed.describe_row(int(np.flatnonzero(is_event)[-1]) + 1)
        message = (
            f"{self.observed.column} is adjusted for {pluralise(int(is_event.sum()), noun)} in "
            f"{column.header}, the last {last}; --uncorrected {column.kind.correction} leaves it "
            "as it is."
        )
        self.warn("adjusted_prices", message, is_event)

    def report_no_adjustment(self, column: EventColumn, is_event: Array) -> None:
        """Say that the prices do not show the events. It is a warning if the headers disagree."""
        finding = f"{self.observed.column} does not move with the entries of {column.header}"
        if column.is_in_prices:
            choice = {column.kind.correction: f"{finding}, so it allows for them already"}
            self.observed = self.observed.with_notes(**choice)
        else:
            message = (
                f"{finding}, so it is taken to allow for them already; if it does not, check their "
                "dates and their unit."
            )
            self.warn("unused_events", message, is_event)

    def adjusted(self) -> RawSeries:
        """The series whose plain moves are the adjusted ones, and whose last price is as quoted.

        Differences are those of one share of today. A row whose move is unknown is left out.
        """
        observed, values = self.observed, self.observed.values
        if not (self.payouts.any() or self.is_unknown.any() or (self.ratios != 1).any()):
            return observed
        payouts = np.where(self.is_unknown, values[:-1] / self.ratios - values[1:], self.payouts)
        growth = self.ratios if self.is_diff else self.ratios * (1 + payouts / values[1:])
        factors = np.append(1 / np.cumprod(growth[::-1])[::-1], 1)
        shifts = np.zeros(values.size)
        if self.is_diff:
            shifts[:-1] = np.cumsum((payouts * factors[1:])[::-1])[::-1]

        def adjust(quotes: Array | None) -> Array | None:
            return None if quotes is None else quotes * factors - shifts

        adjusted = replace(
            observed,
            values=values * factors - shifts,
            bars=adjust(observed.bars),
            opens=adjust(observed.opens),
            unadjusted=values if observed.unadjusted is None else observed.unadjusted,
        )
        return adjusted.take(np.append(True, ~self.is_unknown))


def _local_scales(moves: Array) -> Array:
    """The upper quartile of the sizes of the moves around each, which events hardly affect."""
    sizes = np.abs(moves)
    windows = sliding_window_view(np.pad(sizes, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)
    quartile = 3 * _NEIGHBOURS // 2
    # The floor is for stretches in which the price stands still.
    return np.maximum(np.partition(windows, quartile)[:, quartile], 0.01 * sizes.mean() + 1e-300)


def _header_log_odds(column: EventColumn) -> float:
    return -_HEADER_LOG_ODDS if column.is_in_prices else _HEADER_LOG_ODDS


def _adjust_for_dividends(prices: _Prices, column: EventColumn) -> None:
    """Add each dividend to the price of its ex-date, so that the return is (P + D) / P₋₁ − 1."""
    dividends = prices.per_move(column, np.abs(column.amounts))
    is_paid = dividends > 0
    if not is_paid.any():
        return
    name = prices.observed.column
    values, last_ex_row = prices.observed.values, int(np.flatnonzero(is_paid)[-1]) + 1
    if _gain_digits_before(values, last_ex_row):
        column = replace(column, is_in_prices=True)
    readings = [(dividends, _header_log_odds(column))]
    # Prices that were adjusted backwards and not rounded have many digits.
    if _have_few_digits(values[:last_ex_row][-_NEIGHBOURS:]):
        readings.append((_PARTIAL_DROP * dividends, -_HEADER_LOG_ODDS))
    if column.adjusted_header:
        message = (
            f"{name} leaves out the payments in {column.header}, which count as losses; "
            f"--column {column.adjusted_header!r} includes them."
        )
        prices.warn("unused_events", message, is_paid)
    elif is_paid.mean() > _MAX_EVENT_SHARE:
        message = (
            f"{column.header} has an entry on most rows, and may be a yearly rate, so it is not "
            f"added to {name}; for a total return, give adjusted prices or --kind returns."
        )
        prices.warn("unused_events", message, is_paid)
    elif prices.likeliest_payouts(readings) is None:
        prices.report_no_adjustment(column, is_paid)
    else:
        prices.payouts += dividends
        prices.report_adjustment(column, is_paid, "payment")


def _gain_digits_before(values: Array, last_ex_row: int) -> bool:
    """Whether prices have few digits since the last dividend, and many before it.

    That shows that they were adjusted backwards. Few digits throughout show nothing, since adjusted
    prices may have been rounded.
    """
    before, since = values[:last_ex_row][-_NEIGHBOURS:], values[last_ex_row:][:_NEIGHBOURS]
    return since.size >= _MIN_QUOTES and _have_few_digits(since) and not _have_few_digits(before)


def _have_few_digits(values: Array) -> bool:
    rounded = [float(f"{value:.{_QUOTE_DIGITS}g}") for value in values]
    return np.allclose(rounded, values, rtol=float(np.finfo(np.float32).eps), atol=0)


def _adjust_for_flows(prices: _Prices, column: EventColumn) -> None:
    """Take each flow F out of the value, so that the return is (V − F) / V₋₁ − 1.

    That is the time-weighted return with flows at the end of their period. The column may also have
    the opposite sign, be a running total, or show in the value one row later.
    """
    amounts = -np.abs(column.amounts) if column.kind is EventKind.WITHDRAWAL else column.amounts
    flows = prices.per_move(column, amounts)
    changes = prices.per_move(column, np.diff(amounts, prepend=amounts[0]))
    is_flow = flows != 0
    if not is_flow.any():
        return
    is_total = is_flow.mean() > _MAX_EVENT_SHARE and np.mean(changes != 0) < _MAX_EVENT_SHARE
    usual, other = (changes, flows) if is_total else (flows, changes)
    if not usual.any():
        return
    is_unknown = column.kind is EventKind.UNKNOWN
    log_odds = -_UNKNOWN_LOG_ODDS if is_unknown else _header_log_odds(column)
    unusual = (usual, -other, -np.append(0, usual[:-1]))
    payouts = prices.likeliest_payouts(
        [(-usual, log_odds), *((reading, log_odds - _UNUSUAL_LOG_ODDS) for reading in unusual)]
    )
    if payouts is None or not payouts.any():
        if not is_unknown:
            prices.report_no_adjustment(column, usual != 0)
    elif is_unknown:
        message = (
            f"{prices.observed.column} jumps by the amounts in {column.header}, which count as "
            "gains and losses; if they are deposits and withdrawals, head that column Net Deposits."
        )
        prices.warn("unused_events", message, payouts != 0)
    else:
        prices.payouts += payouts
        prices.report_adjustment(column, payouts != 0, "cash flow")


def _adjust_for_splits(prices: _Prices, column: EventColumn) -> None:
    """Divide the price before each split by its ratio, if the price shows the split.

    Each split is judged by its own move, since vendors adjust for some and miss others. The ratio
    may be written either way up, or as a cumulative factor on every row.
    """
    log_ratios = np.log(np.where(column.amounts > 0, column.amounts, 1))
    is_repeat = (log_ratios[1:] == log_ratios[:-1]) & (log_ratios[1:] != 0)
    if is_repeat.any() and log_ratios.size > _MAX_EVENT_SHARE * prices.ratios.size:
        log_ratios = np.diff(log_ratios, prepend=log_ratios[0])
    ratios = np.exp(prices.per_move(column, log_ratios))
    is_split = ratios != 1
    if not is_split.any():
        return
    readings = np.array([np.ones(ratios.size), ratios, 1 / ratios])
    scores = np.array([prices.log_likelihoods(prices.moves(reading)) for reading in readings])
    # A stock dividend of a few percent hardly shows, and follows the other splits and the headers.
    log_odds = _header_log_odds(column)
    overall = scores[:, is_split].sum(axis=1) + np.array([0, log_odds, log_odds - 1])
    scores[np.argmax(overall)] += _HEADER_LOG_ODDS
    chosen = np.choose(np.argmax(scores, axis=0), readings)
    chosen[_is_undone(prices, chosen)] = 1
    if (chosen != 1).any():
        prices.ratios *= chosen
        prices.report_adjustment(column, chosen != 1, "split")
    else:
        prices.report_no_adjustment(replace(column, is_in_prices=True), is_split)


def _is_undone(prices: _Prices, ratios: Array) -> Array:
    """Whether the move before or after each split cancels it, so that the level does not change.

    The vendor has then adjusted every price but one, and a ratio would make that spike last.
    """
    quoted, adjusted = prices.moves(), prices.moves(ratios)
    padded = np.pad(adjusted, 1)
    is_undone = np.zeros(ratios.size, bool)
    for beside in (padded[:-2], padded[2:]):
        without, with_split = (
            prices.log_likelihoods(moves + beside, np.sqrt(2)) for moves in (quoted, adjusted)
        )
        is_undone |= without - with_split > _HEADER_LOG_ODDS
    return is_undone


def _adjust_for_rolls(prices: _Prices, column: EventColumn) -> None:
    """Leave out the moves from one contract to the next, if they are wider than other moves.

    Such a move holds the gap between the contracts, which no holder gains or loses, and the file
    does not tell it from the market's move. A series that is adjusted already shows no gaps.
    """
    is_roll = prices.per_move(column, np.diff(column.amounts, prepend=column.amounts[0]) != 0) > 0
    if not is_roll.any():
        return
    name = prices.observed.column
    if is_roll.mean() > _MAX_EVENT_SHARE:
        message = (
            f"{column.header} changes on most rows, so the moves of {name} include the price gaps "
            "between contracts; give daily or back-adjusted prices."
        )
        prices.warn("unused_events", message, is_roll)
        return
    moves = prices.moves()
    widened = prices.log_likelihoods(moves, _ROLL_GAP_SCALE) - prices.log_likelihoods(moves)
    # Half of the rolls are taken to have no gap worth the name.
    log_odds = np.logaddexp(0, widened[is_roll]) - np.log(2)
    if log_odds.sum() + _header_log_odds(column) < 0:
        choice = f"{name} shows no gaps where {column.header} changes, so it is left as it is"
        prices.observed = prices.observed.with_notes(rolls=choice)
        return
    prices.is_unknown |= is_roll
    message = (
        f"{name} passes from one contract to another {pluralise(int(is_roll.sum()), 'time')}, as "
        f"{column.header} shows. Those moves are left out; --uncorrected rolls keeps them."
    )
    prices.warn("adjusted_prices", message, is_roll)


_ADJUSTERS: dict[EventKind, Callable[[_Prices, EventColumn], None]] = {
    EventKind.DIVIDEND: _adjust_for_dividends,
    EventKind.SPLIT: _adjust_for_splits,
    EventKind.CONTRACT: _adjust_for_rolls,
}
