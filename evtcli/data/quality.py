"""Warnings about prices that look wrong. The data are never altered."""

from collections.abc import Iterator

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data import periods
from evtcli.data.raw import RawSeries
from evtcli.data.settings import DataSettings
from evtcli.data.tables.vocabulary import Role, role_of
from evtcli.errors import Notice
from evtcli.text import listed

_SPLITS = np.log([2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50])
_NEIGHBOURS = 20
_STALE_RUN = 10


def notices(observed: RawSeries, settings: DataSettings) -> Iterator[Notice]:
    values, days = observed.values, observed.days
    if settings.kind == "losses" or values.size < 3:
        return
    if days is not None:
        yield from _gaps(days)
    if settings.kind != "prices":
        yield from _wrong_kind_of_returns(values, settings.kind)
        return
    if days is not None:
        observed = observed.take(periods.last_of_each(days, "day"))
    yield from _stale_runs(observed)
    if (values > 0).all() and observed.values.size > 2:
        returns = np.diff(np.log(observed.values))
        if _is_no_price_path(returns):
            message = "These values do not move as prices do; for losses or returns set --kind."
            yield Notice("not_like_prices", message)
            return
        yield from _jumps(observed, returns)
        yield from _coarse_rounding(observed, returns)


def _when(observed: RawSeries, at: int) -> str:
    return f"position {at + 1}" if observed.days is None else str(observed.days[at])


def _gaps(days: Array) -> Iterator[Notice]:
    gaps = np.flatnonzero(np.diff(days).astype(int) > periods.longest_usual_step(days))
    if gaps.size:
        spans = listed([f"{days[at]} to {days[at + 1]}" for at in gaps], 3)
        yield Notice("gap", f"There are no data from {spans}; a gap counts as one period.")


def _wrong_kind_of_returns(values: Array, kind: str) -> Iterator[Notice]:
    if values.size > 30 and values.min() > 0:
        message = "Every return is positive; for prices drop --kind, and from 1.02 subtract 1."
        yield Notice("kind_mismatch", message)
    elif kind != "percent-returns" and np.median(np.abs(values)) > 0.15:
        message = "Half of the returns exceed 15%; if they are in percent, see --kind."
        yield Notice("kind_mismatch", message)


def _is_no_price_path(returns: Array) -> bool:
    """Independent values read as prices undo each step with the next one."""
    moves = np.sign(returns)
    return (
        returns.size > 50
        and np.mean(moves[1:] * moves[:-1]) < -0.25
        and (np.sum(returns[1:] * returns[:-1]) < -0.4 * np.sum(returns**2))
    )


def _jumps(observed: RawSeries, returns: Array) -> Iterator[Notice]:
    found: dict[str, list[str]] = {"unit_change": [], "spike": [], "possible_split": []}
    is_adjusted, undone = role_of(observed.column) is Role.ADJUSTED, -1
    for at in np.flatnonzero(np.abs(returns) > 0.15).tolist():
        size = abs(returns[at])
        around = np.abs(returns[max(0, at - _NEIGHBOURS) : at + _NEIGHBOURS + 1])
        # The upper quartile is near the volatility, and deaf to the jump and to unchanged prices.
        usual = np.sort(around)[3 * (around.size - 1) // 4]
        rebound = returns[at + 1] if at + 1 < returns.size else 0.0
        entry = f"{_when(observed, at + 1)} ({np.expm1(min(returns[at], 20)):+,.0%})"
        if np.abs(size - np.log([100, 1000])).min() < 0.25:
            found["unit_change"].append(entry)
        elif size < 8 * usual or at == undone:
            continue
        elif abs(returns[at] + rebound) < max(0.1 * size, min(2 * usual, 0.2 * size)):
            found["spike"].append(entry)
            undone = at + 1
        elif _is_split_sized(size, usual, is_adjusted):
            found["possible_split"].append(entry)
    texts = {
        "unit_change": "The price changes about 100-fold or more on {}, as when pence and pounds "
        "are mixed; correct it, or the tail is meaningless.",
        "spike": "The price jumps on {} and is back in the next period; check for a bad quote.",
        "possible_split": "The move on {} is the size of a stock split. Unless it was a real "
        "move, use adjusted prices.",
    }
    for code, entries in found.items():
        if entries:
            yield Notice(code, texts[code].format(listed(entries, 4)))


def _is_split_sized(size: float, usual: float, is_adjusted: bool) -> bool:
    if size > np.log(3) or np.abs(size - _SPLITS).min() < np.clip(5 * usual, 0.06, 0.12):
        return True
    # Real crashes of a third are too common to flag unless the match is close.
    return not is_adjusted and abs(size - np.log(1.5)) < np.clip(2 * usual, 0.01, 0.03)


def _stale_runs(observed: RawSeries) -> Iterator[Notice]:
    starts = np.flatnonzero(np.diff(observed.values, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=observed.values.size)
    runs = [
        f"{lengths[run]:,} periods from {_when(observed, starts[run])}"
        for run in np.argsort(-lengths, kind="stable")[: (lengths > _STALE_RUN).sum()]
    ]
    if runs:
        message = f"The price stands still for {listed(runs, 3)}; stale quotes hide losses."
        yield Notice("stale_prices", message)


def _coarse_rounding(observed: RawSeries, returns: Array) -> Iterator[Notice]:
    prices = observed.values
    for decimals in range(7):
        scaled = prices * 10**decimals
        if np.allclose(scaled, np.round(scaled), rtol=1e-12, atol=0):
            break
    else:
        return
    tick, sizes = 10.0**-decimals, np.abs(returns)
    in_tail = sizes >= max(np.quantile(sizes, 0.9), 1e-12)
    coarse = np.flatnonzero(in_tail & (np.abs(np.diff(prices)) < 3.5 * tick))
    if coarse.size >= max(3, 0.1 * in_tail.sum()):
        span = f"{_when(observed, coarse[0] + 1)} and {_when(observed, coarse[-1] + 1)}"
        yield Notice(
            "coarse_prices",
            f"Prices are rounded to {tick:g}, and {coarse.size:,} of the {in_tail.sum():,} largest "
            f"moves, between {span}, are three such steps or fewer; use more decimals or --start.",
        )
