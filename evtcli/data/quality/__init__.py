"""Checks for prices, returns or profits that look wrong. They never alter the data.

Every threshold in this package was set by hand, not fitted. docs/data-checks.md lists them.
"""

from collections.abc import Iterator

from evtcli.data import periods
from evtcli.data.quality import jumps, kinds, quotes, smoothing
from evtcli.data.quality.moves import compute_moves
from evtcli.data.raw import RawSeries
from evtcli.data.settings import DataSettings
from evtcli.errors import Notice

_MIN_VALUES = 3


def data_warnings(observed: RawSeries, settings: DataSettings) -> Iterator[Notice]:
    """Yield the data warnings for a cleaned series.

    Intraday prices are checked by the last of each day. A list of losses without any gain, such as
    insurance claims, is not checked. If --kind seems wrong, jumps and rounding are not checked,
    since the moves would then mean nothing.
    """
    kind, days = settings.kind, observed.days
    if observed.values.size < _MIN_VALUES or (kind == "losses" and observed.values.min() >= 0):
        return
    if days is not None and kind != "losses":
        yield from quotes.gap_notices(days)
    if days is not None and kind == "prices":
        observed = observed.take(periods.period_ends(days, "day"))
    # Sums that overlap would look like a running total, and each jump like several.
    if observed.values.size < _MIN_VALUES or settings.overlapping:
        return
    moves = compute_moves(observed, settings)
    yield from quotes.stale_price_notices(moves)
    if wrong_kind := kinds.wrong_kind_notice(moves, kind):
        yield wrong_kind
    elif kind != "losses":
        yield from jumps.jump_notices(moves, settings)
        yield from quotes.rounding_notices(moves, kind)
        yield from smoothing.smoothing_notices(moves)
