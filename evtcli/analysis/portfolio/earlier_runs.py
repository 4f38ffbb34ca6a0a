"""The runs on an earlier date and on earlier holdings, from which the change in VaR is found."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from evtcli.analysis.context import Context
from evtcli.data.raw import Failure, RawSeries
from evtcli.data.series import LossSeries, to_loss_series
from evtcli.errors import DataError, Notice
from evtcli.text import short_list

_MAX_VALUE_GAP = 1.2
"""A value may depart from its returns by this factor, as dividends make it. Set by hand, below the
ratio of a 5-for-4 split."""


def check_since(series: LossSeries, since: date | None) -> None:
    """Refuse a --since that does not lie inside the history."""
    if since is None:
        return
    if series.all_days is None:
        raise DataError("it has no dates; give --change in place of --since, or --date-column")
    first, last = series.all_days[[0, -1]]
    if not first < np.datetime64(since) < last:
        raise DataError(f"--since {since} must lie between {first} and the last close, {last}")


def earlier_contexts(context: Context, day: date | None) -> tuple[Context, Context | None]:
    """Return the context of a run on `day`, and that of its book today if that is another book."""
    series = context.series
    if day is None:
        return Context(series.select_periods(slice(-1)), context.settings), None
    if series.book is None:
        return _context_of(series.observed.uncut or series.observed, context, day), None
    earlier = series.observed.earlier_books.get(day)
    if earlier is None:
        raise DataError("the earlier book was not loaded")
    if isinstance(earlier, Failure):
        raise DataError(earlier.message)
    then = _context_of(earlier.then, context, day)
    _check_comparable(then.series, series)
    if earlier.today is None:
        return then, None
    return then, _context_of(earlier.today, context, context.settings.end)


def _context_of(raw: RawSeries, context: Context, end: date | None) -> Context:
    settings = replace(
        context.stated_settings, end=end, since=None, split=None, before_k=(), before_threshold=None
    )
    series = to_loss_series(raw, settings)
    if not context.series.losses_only:
        series = series.with_all_periods()
    return Context.for_series(series, settings, context.progress)


def _check_comparable(then: LossSeries, now: LossSeries) -> None:
    assert then.book is not None and now.book is not None
    if (then.book.value is None) != (now.book.value is None):
        raise DataError(
            "one book is in weights and the other in money; give both in weights, or both in money"
        )
    if len({then.book.currency, now.book.currency} - {None}) > 1:
        raise DataError(
            f"that book is in {then.book.currency} and today's in {now.book.currency}; "
            "give --base-currency"
        )


def earlier_notices(then: LossSeries, held: LossSeries, today: LossSeries) -> Iterator[Notice]:
    """Yield the warnings about the earlier holdings, which `held` has at today's prices."""
    for notice in held.notices:
        if notice not in today.notices:
            yield replace(notice, message=f"The earlier holdings: {notice.message}")
    if not (then.book and held.book):
        return
    growth = np.prod(1 + held.book.returns[:, held.book.days > then.book.days[-1]], axis=1)
    earlier_value = {h.symbol: h.value for h in then.book.holdings if h.quantity}
    symbols = [
        holding.symbol
        for holding, factor in zip(held.book.holdings, growth, strict=True)
        if (value := earlier_value.get(holding.symbol))
        and holding.value
        and not 1 / _MAX_VALUE_GAP < holding.value / (value * factor) < _MAX_VALUE_GAP
    ]
    if symbols:
        yield Notice(
            "holdings_mismatch",
            f"The closes of {short_list(symbols)} show a split or a large distribution since "
            f"{then.book.as_of}. The same quantity is valued before and after it, so the change "
            "in VaR is misstated; give values in place of quantities.",
        )
