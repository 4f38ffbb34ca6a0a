"""Builds the portfolio of --weights: fixed weights, on the dates that all its symbols share."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import reduce

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data import currencies
from evtcli.data.book import Holding
from evtcli.data.portfolios.alignment import (
    Calendar,
    PricePath,
    constituent_notices,
    portfolio_series,
    price_path,
    weight_sum_notices,
)
from evtcli.data.portfolios.book_notices import condensed
from evtcli.data.portfolios.closing_times import closing_time_notices
from evtcli.data.portfolios.late_prices import early_end_notices
from evtcli.data.raw import Failure, RawSeries
from evtcli.data.settings import DataSettings
from evtcli.errors import DataError, EvtError, Notice
from evtcli.text import short_list

_PORTFOLIO_NAME = "portfolio"
_MAX_LOST_DATES = 0.1
"""There is a warning if over this share of all the dates are not shared. It was set by hand."""


def combine(
    items: Iterable[RawSeries | Failure], settings: DataSettings
) -> Iterator[RawSeries | Failure]:
    """Pass on the failures among the items, and then yield the portfolio or its failure.

    Names are matched without regard to case, and series that --weights does not name are left out.
    """
    weight_of_name = {name.casefold(): weight for name, weight in settings.weights}
    constituents = []
    unused_names = []
    for item in items:
        if isinstance(item, Failure):
            yield item
        elif item.name.casefold() in weight_of_name:
            constituents.append(item)
        else:
            unused_names.append(item.name)
    try:
        _check_each_is_read_once(constituents, unused_names, settings)
        constituents.sort(key=lambda series: series.name.casefold())
        weights = np.array([weight_of_name[series.name.casefold()] for series in constituents])
        yield _build_portfolio(constituents, weights, settings)
    except EvtError as error:
        yield Failure.from_error(_PORTFOLIO_NAME, error)


def _check_each_is_read_once(
    constituents: list[RawSeries], unused_names: list[str], settings: DataSettings
) -> None:
    names = [series.name for series in constituents]
    folded_names = [name.casefold() for name in names]
    for name, _ in settings.weights:
        count = folded_names.count(name.casefold())
        if count > 1:
            raise DataError(f"several series are named {name}; give each source once")
        if count == 0:
            available = short_list(names + unused_names) or "none"
            raise DataError(f"--weights names {name}, but the series read are: {available}")


def _build_portfolio(
    constituents: list[RawSeries], weights: Array, settings: DataSettings
) -> RawSeries:
    paths = [price_path(series, settings) for series in constituents]
    shared_days = reduce(np.intersect1d, (path.days for path in paths))
    if shared_days.size < 3:
        raise DataError(
            f"the symbols share only {shared_days.size} dates; choose ones that overlap"
        )
    calendar = Calendar.from_days(shared_days, max(path.days[0] for path in paths), settings)
    holdings = [
        Holding(symbol=path.name, weight=weight, first=str(path.days[0]), currency=series.currency)
        for path, series, weight in zip(paths, constituents, weights.tolist(), strict=True)
    ]
    if not weights.any():
        raise DataError("every weight is 0; check --weights")
    book = replace(
        calendar.align(holdings, paths), as_of=str(shared_days[-1]), currency=settings.base_currency
    )
    portfolio = portfolio_series(_PORTFOLIO_NAME, book, calendar, paths)
    composition = ", ".join(f"{holding.symbol}={holding.weight:g}" for holding in holdings)
    notices = (
        *constituent_notices(paths),
        *_mixed_currency_notices(constituents),
        *early_end_notices(book, paths),
        *closing_time_notices(book),
        *_overlap_notices(paths, shared_days),
        *weight_sum_notices(weights),
    )
    return replace(portfolio, column=composition).with_notes(
        *condensed(notices, shared_days[-1]),
        portfolio=f"{composition}, rebalanced each period, on {shared_days.size:,} shared dates",
    )


def _mixed_currency_notices(constituents: list[RawSeries]) -> Iterator[Notice]:
    groups = currencies.group_by_currency(
        {s.name: currencies.quote_currency(s.name, s.currency) for s in constituents}
    )
    if len(groups) > 1:
        yield Notice(
            "mixed_currencies",
            "The symbols are quoted in different currencies "
            f"({currencies.describe_groups(groups)}), and moves in the exchange rates are left "
            "out; give --base-currency.",
        )


def _overlap_notices(paths: list[PricePath], shared_days: Array) -> Iterator[Notice]:
    """Yield a warning if many dates are lost, which names the symbols that lack the most."""
    all_days = reduce(np.union1d, (path.days for path in paths))
    if shared_days.size >= (1 - _MAX_LOST_DATES) * all_days.size:
        return
    shortest_first = sorted(paths, key=lambda path: path.days.size)
    names = [
        path.name for path in shortest_first if 1 - path.days.size / all_days.size > _MAX_LOST_DATES
    ]
    names = names or [shortest_first[0].name]
    yield Notice(
        "short_overlap",
        f"{short_list(names, 4)} {'lacks' if len(names) == 1 else 'lack'} dates that the "
        "others have, "
        f"which costs the portfolio {1 - shared_days.size / all_days.size:.0%} of its dates and "
        f"any crisis in them; it runs from {shared_days[0]} to {shared_days[-1]}.",
    )
