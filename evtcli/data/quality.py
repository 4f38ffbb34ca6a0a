"""Warnings about prices, returns or profits that look wrong. The data are never altered."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from evtcli.core.numerics.arrays import Array, quantile
from evtcli.data import periods
from evtcli.data.raw import RawSeries
from evtcli.data.settings import DataSettings
from evtcli.data.tables.cells.vocabulary import Role, is_profit, role_of
from evtcli.errors import Notice
from evtcli.text import listed, percent

_SPLITS = np.log([2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50])
_NEIGHBOURS = 20
_STALE_RUN = 10
_RETURN_KINDS = ("returns", "percent-returns", "log-returns")


@dataclass(frozen=True, eq=False, repr=False)
class _Moves:
    """Each period's change, however the source gave it."""

    observed: RawSeries
    steps: Array
    """As written: differences of prices, returns or profits."""
    sizes: Array
    """Log returns if `are_relative`, and otherwise the steps."""
    are_relative: bool

    def when(self, at: int) -> str:
        """Where a move ends; −1 is where the first one begins."""
        at = max(at + self.observed.values.size - self.steps.size, 0)
        return f"position {at + 1}" if self.observed.days is None else str(self.observed.days[at])


def notices(observed: RawSeries, settings: DataSettings) -> Iterator[Notice]:
    kind, days = settings.kind, observed.days
    if observed.values.size < 3 or (kind == "losses" and observed.values.min() >= 0):
        return
    if days is not None and kind != "losses":
        yield from _gaps(days)
    if days is not None and kind == "prices":
        observed = observed.take(periods.last_of_each(days, "day"))
    if observed.values.size < 3:
        return
    moves = _moves(observed, settings)
    yield from _stale_runs(moves)
    if mismatch := _wrong_kind(moves, kind):
        yield mismatch
    elif kind != "losses":
        yield from _jumps(moves, kind)
        yield from _coarse_rounding(moves, kind)


@np.errstate(all="ignore")
def _moves(observed: RawSeries, settings: DataSettings) -> _Moves:
    values, kind = observed.values, settings.kind
    if kind == "prices":
        if settings.loss != "diff" and values.min() > 0:
            return _Moves(observed, np.diff(values), np.diff(np.log(values)), True)
        return _Moves(observed, np.diff(values), np.diff(values), False)
    if kind in ("returns", "percent-returns"):
        simple = values / (100 if kind == "percent-returns" else 1)
        return _Moves(observed, values, np.where(simple > -1, np.log1p(simple), 0), True)
    return _Moves(observed, values, values, kind == "log-returns")


def _gaps(days: Array) -> Iterator[Notice]:
    gaps = np.flatnonzero(np.diff(days).astype(int) > periods.longest_usual_step(days))
    if gaps.size:
        spans = listed([f"{days[at]} to {days[at + 1]}" for at in gaps], 3)
        yield Notice(
            "gap",
            f"There are no data from {spans}; a gap counts as one period.",
            str(days[gaps[-1] + 1]),
        )


def is_running_total(values: Array) -> bool:
    """Whether each value stays near the last, as levels do and the changes in them do not."""
    return values.size > 30 and bool(np.diff(values).std() < 0.4 * values.std())


def larger_kind(observed: RawSeries, kind: str) -> str:
    """The way out, if these values are too large to be returns of this kind."""
    moving = np.abs(observed.values[observed.values != 0])
    usual = np.median(moving) if moving.size else 0
    is_daily = observed.days is not None and periods.period_of(observed.days) == "day"
    if usual > 15 or (is_profit(observed.column) and usual > 1):
        return "if they are amounts of money, use --kind pnl"
    if kind == "percent-returns" or usual <= (0.08 if is_daily else 0.15):
        return ""
    if kind == "log-returns":
        return "if they are in percent, divide them by 100"
    return "if they are in percent, use --kind percent-returns"


def _wrong_kind(moves: _Moves, kind: str) -> Notice | None:
    observed, message = moves.observed, ""
    values, days = observed.values, observed.days
    if kind == "prices" and _is_no_price_path(moves.sizes):
        message = "These values do not move as prices do; for losses, returns or pnl set --kind."
        return Notice("not_like_prices", message)
    if kind == "pnl" and is_running_total(values):
        message = "These values move like a running total; for one, use --loss diff and no --kind."
    elif kind in _RETURN_KINDS:
        per_year = periods.TRADING_DAYS_A_YEAR if days is None else periods.per_year(days, True)
        yearly = moves.sizes.std() * np.sqrt(per_year)
        if values.size > 30 and values.min() > 0:
            message = "Every return is positive; for prices drop --kind, and from 1.02 subtract 1."
        elif way_out := larger_kind(observed, kind):
            message = f"These returns are implausibly large; {way_out}."
        elif 0 < yearly < (0.012 if kind == "percent-returns" else 0.005):
            way_out = "check that they were not divided by 100 twice"
            if kind == "percent-returns":
                way_out = "if 0.01 means 1%, use --kind returns"
            size = f"a volatility of {percent(yearly)} a year"
            message = f"These returns are implausibly small, with {size}; {way_out}."
    return Notice("kind_mismatch", message) if message else None


def _is_no_price_path(returns: Array) -> bool:
    """Independent values read as prices undo each step with the next one."""
    moves = np.sign(returns)
    return (
        returns.size > 50
        and np.mean(moves[1:] * moves[:-1]) < -0.25
        and (np.sum(returns[1:] * returns[:-1]) < -0.4 * np.sum(returns**2))
    )


def _jumps(moves: _Moves, kind: str) -> Iterator[Notice]:
    found: dict[str, list[str]] = {"unit_change": [], "spike": [], "possible_split": []}
    sizes, undone = moves.sizes, -1
    is_adjusted = kind != "prices" or role_of(moves.observed.column) is Role.ADJUSTED
    least = 0.15 if moves.are_relative else 3 * quantile(np.abs(sizes), 0.99)
    for at in np.flatnonzero(np.abs(sizes) > least).tolist():
        size, around = (
            abs(sizes[at]),
            np.abs(sizes[max(0, at - _NEIGHBOURS) : at + _NEIGHBOURS + 1]),
        )
        # The upper quartile is near the volatility, and deaf to the jump and to unchanged prices.
        usual = np.sort(around)[3 * (around.size - 1) // 4]
        rebound = sizes[at + 1] if at + 1 < sizes.size else 0.0
        ratio, usual_ratio = (size, usual) if moves.are_relative else _log_ratio(moves, at, usual)
        change = (
            f"{np.expm1(min(sizes[at], 20)):+,.0%}" if moves.are_relative else f"{sizes[at]:+,.6g}"
        )
        entry = f"{moves.when(at)} ({change})"
        if np.abs(ratio - np.log([100, 1000])).min() < 0.25:
            found["unit_change"].append(entry)
        elif size < 8 * usual or at == undone:
            continue
        elif abs(sizes[at] + rebound) < max(0.1 * size, min(2 * usual, 0.2 * size)):
            found["spike"].append(entry)
            undone = at + 1
        elif ratio > 0.15 and _is_split_sized(ratio, usual_ratio, is_adjusted):
            found["possible_split"].append(entry)
    texts = {
        "unit_change": "The price changes about 100-fold or more on {}, as when pence and pounds "
        "are mixed; correct it, or the tail is meaningless.",
        "spike": "The price jumps on {} and is back in the next period; check for a bad quote.",
        "possible_split": "The move on {} is the size of a stock split. Unless it was a real "
        "move, use adjusted prices.",
    }
    choices = moves.observed.choices
    split = texts["possible_split"].removesuffix("use adjusted prices.")
    if returns := choices.get("returns"):
        texts["possible_split"] = f"{split}read {returns} beside it with --kind returns."
    elif is_adjusted:
        texts["possible_split"] = f"{split}leave it out with --start, or correct it in a file."
    if "origin" in choices and found["unit_change"]:
        texts["unit_change"] = texts["unit_change"].replace(
            "correct it,",
            f"give --start {found['unit_change'][-1][:10]}, or fetch the prices and correct them,",
        )
    for code, entries in found.items():
        if entries:
            yield Notice(code, texts[code].replace("{}", listed(entries, 4), 1), entries[-1][:10])


def _is_split_sized(size: float, usual: float, is_adjusted: bool) -> bool:
    if size > np.log(3) or np.abs(size - _SPLITS).min() < np.clip(5 * usual, 0.06, 0.12):
        return True
    # Real crashes of a third are too common to flag unless the match is close.
    return not is_adjusted and abs(size - np.log(1.5)) < np.clip(2 * usual, 0.01, 0.03)


def _log_ratio(moves: _Moves, at: int, usual: float) -> tuple[float, float]:
    """A difference and the usual one as log returns; 0 near zero, where ratios mean nothing."""
    values = moves.observed.values
    if (
        values.size == moves.steps.size
        or values.min() <= 0
        or values[at : at + 2].max() < 20 * usual
    ):
        return 0.0, 0.0
    return abs(np.log(values[at + 1] / values[at])), usual / values[at : at + 2].max()


def _stale_runs(moves: _Moves) -> Iterator[Notice]:
    is_still = moves.steps == 0
    starts, ends = np.flatnonzero(np.diff(is_still, prepend=False, append=False)).reshape(-1, 2).T
    lengths = ends - starts
    is_stale = lengths >= _STALE_RUN
    if is_still[-1] and lengths[-1] > 2:
        # A halt at the end lowers tomorrow's figure at once, so a shorter one counts there.
        is_stale[-1] |= is_still[: starts[-1]].sum() / is_still.size < 1e-4 ** (1 / lengths[-1])
    order = np.argsort(-np.where(ends == is_still.size, np.inf, lengths), kind="stable")
    runs = [
        f"{lengths[r] + 1:,} periods from {moves.when(starts[r] - 1)}" for r in order if is_stale[r]
    ]
    if runs:
        message = f"The price stands still for {listed(runs, 3)}; stale quotes hide losses."
        yield Notice("stale_prices", message, moves.when(ends[is_stale].max() - 1))


def _coarse_rounding(moves: _Moves, kind: str) -> Iterator[Notice]:
    for decimals in range(7):
        scaled = moves.observed.values * 10**decimals
        if np.allclose(scaled, np.round(scaled), rtol=1e-12, atol=0):
            break
    else:
        return
    tick, sizes = 10.0**-decimals, np.abs(moves.sizes)
    in_tail = sizes >= max(quantile(sizes, 0.9), 1e-12)
    coarse = np.flatnonzero(in_tail & (np.abs(moves.steps) < 3.5 * tick))
    if coarse.size >= max(3, 0.1 * in_tail.sum()):
        span = f"{moves.when(coarse[0])} and {moves.when(coarse[-1])}"
        yield Notice(
            "coarse_prices",
            f"{'Prices' if kind == 'prices' else 'The values'} are rounded to {tick:g}, and "
            f"{coarse.size:,} of the {in_tail.sum():,} largest moves, between {span}, are three "
            "such steps or fewer; use more decimals or --start.",
            moves.when(coarse[-1]),
        )
