"""Several series become one portfolio, rebalanced to fixed weights each period."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import reduce

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.book import Holding
from evtcli.data.portfolios import currencies
from evtcli.data.portfolios.alignment import Calendar, gathered, path_of, series_of, sum_notices
from evtcli.data.raw import Failure, RawSeries
from evtcli.data.settings import DataSettings
from evtcli.errors import DataError, EvtError, Notice
from evtcli.text import listed

NAME = "portfolio"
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
    paths = [path_of(member, settings) for member in members]
    notices = gathered(paths)
    if len(known := currencies.groups({m.name: m.currency for m in members})) > 1:
        message = (
            f"The symbols are quoted in different currencies ({known.described}), and moves in "
            "the rates are left out; give --base-currency."
        )
        notices.append(Notice("mixed_currencies", message))
    days = reduce(np.intersect1d, (path.days for path in paths))
    if days.size < 3:
        raise DataError(f"the symbols share only {days.size} dates; choose ones that overlap")
    shared = days.size
    notices += _overlap_notices(members, [path.days for path in paths], days)
    grid = Calendar.of(days, max(path.days[0] for path in paths), settings)
    holdings = [
        Holding(symbol=path.name, weight=weight, first=str(path.days[0]), currency=member.currency)
        for path, member, weight in zip(paths, members, weights.tolist(), strict=True)
    ]
    mix = ", ".join(f"{m.name}={w:g}" for m, w in zip(members, weights, strict=True))
    book = grid.book(holdings, paths)
    whole = replace(series_of(NAME, book, grid, paths, "--weights"), column=mix)
    return whole.noting(
        *notices,
        *sum_notices(weights),
        portfolio=f"{mix}, rebalanced each period, on {shared:,} shared dates",
    )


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
