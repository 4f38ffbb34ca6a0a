"""The warnings of the opening pages, and which of them change the reading of today's figures."""

from evtcli.analysis.limits.caveats import first_recent_date, is_recent
from evtcli.analysis.results import unique_notices
from evtcli.analysis.study.summary import Summary
from evtcli.data.series import LossSeries
from evtcli.errors import Notice

_BACKGROUND_CODES = (
    # These report what was read or corrected, and leave nothing in doubt.
    "adjusted_prices",
    "bad_tick",
    "closed_days",
    "empty_column",
    "filled_days",
    "missing_values",
    "no_dates",
    "partial_first_period",
    "rate_realigned",
    "rebuilt_bars",
    "several_tables",
    "unordered_dates",
    "unused_mapping",
    # Page one's subtitle gives the gross value and the coverage.
    "unpriced_minor",
    "weights_sum",
)


def all_notices(summary: Summary) -> list[Notice]:
    """Return the distinct warnings of the opening pages: about the figures, data and limits."""
    notices = [*summary.notices, *summary.series.notices, *summary.limit_warnings]
    return list(unique_notices(notices))


def todays_notices(summary: Summary) -> list[Notice]:
    """Return the warnings that bear on the leading figures or on a limit, which page one shows.

    A conditional forecast hardly depends on the data of years ago. An unconditional one does, and
    so does the backtest of a supplied VaR.
    """
    series = summary.series
    leading = [summary.supplied] if summary.supplied else [f.table for f in summary.forecasts[:1]]
    about_leading = [notice for part in leading for notice in part.notices]
    about_others = [notice for forecast in summary.forecasts for notice in forecast.table.notices]
    uses_all_dates = summary.supplied is not None or summary.conditional is None

    def matters_today(notice: Notice) -> bool:
        if notice.code in _BACKGROUND_CODES:
            return False
        if notice.code == "stand_in":
            return _has_recent_proxy(series)
        if notice in about_leading or notice in summary.limit_warnings:
            return True
        return notice not in about_others and (uses_all_dates or is_recent(notice, series))

    return list(filter(matters_today, all_notices(summary)))


def _has_recent_proxy(series: LossSeries) -> bool:
    """Whether a holding is so new that its volatility still rests in part on its proxy."""
    since = first_recent_date(series)
    holdings = series.book.holdings if series.book else ()
    return any(holding.stand_in and (holding.first or "") >= since for holding in holdings)
