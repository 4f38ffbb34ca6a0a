"""Several series become one portfolio, rebalanced to fixed weights each period."""

import hashlib
from collections.abc import Iterable, Iterator
from functools import reduce

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data import periods
from evtcli.data.raw import Failure, RawSeries
from evtcli.data.series import checked, log_returns
from evtcli.data.settings import FREQUENCIES, DataSettings
from evtcli.errors import DataError, EvtError, Notice
from evtcli.text import listed

NAME = "portfolio"
_START_VALUE = 100.0
_MANY_DATES = 0.1


def combine(
    loaded: Iterable[RawSeries | Failure], settings: DataSettings
) -> Iterator[RawSeries | Failure]:
    weights = {name.casefold(): weight for name, weight in settings.weights}
    members, others = [], []
    for item in loaded:
        if isinstance(item, Failure):
            yield item
        elif item.name.casefold() in weights:
            members.append(item)
        else:
            others.append(item.name)
    try:
        names = [member.name.casefold() for member in members]
        for name, _ in settings.weights:
            if names.count(name.casefold()) > 1:
                raise DataError(f"several series are named {name}; give each source once")
            if name.casefold() not in names:
                known = listed([member.name for member in members] + others) or "none"
                raise DataError(f"--weights names {name}, but the series read are: {known}")
        members.sort(key=lambda member: member.name.casefold())
        yield _portfolio(members, np.array([weights[name] for name in sorted(names)]), settings)
    except EvtError as error:
        yield Failure.of(NAME, error)


def _portfolio(members: list[RawSeries], weights: Array, settings: DataSettings) -> RawSeries:
    paths, notices = [], []
    for member in members:
        try:
            observed, _ = checked(member, settings)
            paths.append(_log_path(observed, settings))
        except DataError as error:
            raise DataError(f"{member.name}: {error}") from None
        notices += [Notice(n.code, f"{member.name}: {n.message}") for n in observed.notices]
    days = reduce(np.intersect1d, (own_days for own_days, _ in paths))
    if days.size < 3:
        raise DataError(f"the symbols share only {days.size} dates; choose ones that overlap")
    shared = days.size
    notices += _overlap_notices(members, [own_days for own_days, _ in paths], days)
    if settings.frequency:
        days = days[periods.last_of_each(days, FREQUENCIES[settings.frequency])]
    returns = np.zeros(days.size - (settings.kind == "prices"))
    for weight, (own_days, path) in zip(weights, paths, strict=True):
        at = np.searchsorted(own_days, days)
        if settings.kind != "prices":
            at = np.append(np.searchsorted(own_days, max(d[0] for d, _ in paths)), at + 1)
        returns += weight * np.expm1(np.diff(path[at]))
    if (ruin := np.flatnonzero(returns <= -1)).size:
        day = days[-returns.size :][ruin[0]]
        raise DataError(f"it loses everything on {day}; use less leverage in --weights")
    if abs(weights.sum() - 1) > 1e-3:
        message = f"The weights sum to {weights.sum():g}; the rest is cash that earns nothing."
        notices.append(Notice("weights_sum", message))
    values = {
        "prices": _START_VALUE * np.cumprod(np.append(1, 1 + returns)),
        "log-returns": np.log1p(returns),
        "percent-returns": 100 * returns,
    }.get(settings.kind, returns)
    mix = ", ".join(f"{m.name}={w:g}" for m, w in zip(members, weights, strict=True))
    return RawSeries(
        name=NAME,
        source=NAME,
        column=mix,
        sha256=hashlib.sha256("".join(m.sha256 for m in members).encode()).hexdigest(),
        values=values,
        days=days,
        seconds=np.zeros(days.size),
        choices={"portfolio": f"{mix}, rebalanced each period, on {shared:,} shared dates"},
        notices=tuple(notices),
    )


def _log_path(observed: RawSeries, settings: DataSettings) -> tuple[Array, Array]:
    """The dates, and the log value at the end of each; returns get a starting value in front."""
    if observed.days is None:
        raise DataError("it has no dates to line it up by; give --date-column")
    path = np.append(0, np.cumsum(log_returns(observed, settings.kind)))
    ends = periods.last_of_each(observed.days, "day")
    return observed.days[ends], path[ends if settings.kind == "prices" else np.append(0, ends + 1)]


def _overlap_notices(
    members: list[RawSeries], dates: list[Array], shared: Array
) -> Iterator[Notice]:
    every = reduce(np.union1d, dates)
    costs = {
        member.name: 1 - own.size / every.size for member, own in zip(members, dates, strict=True)
    }
    if shared.size < (1 - _MANY_DATES) * every.size:
        worst = sorted(costs, key=costs.__getitem__, reverse=True)
        names = [name for name in worst if costs[name] > _MANY_DATES] or worst[:1]
        yield Notice(
            "short_overlap",
            f"{listed(names, 4)} {'lacks' if len(names) == 1 else 'lack'} dates that the others "
            f"have, which costs the portfolio {1 - shared.size / every.size:.0%} of its dates and "
            f"any crisis in them; it runs from {shared[0]} to {shared[-1]}.",
        )
