"""The warnings that undermine the check of a limit, which are printed even under --quiet."""

from collections.abc import Iterable, Iterator

from evtcli.analysis.results import unique_notices
from evtcli.analysis.settings import Settings
from evtcli.data.series import LossSeries
from evtcli.errors import Notice
from evtcli.options.value_types import Percentage

_RECENT_PERIODS = 500
"""For how many periods a data warning matters to a conditional VaR; set by hand, not fitted."""

_CODES_IRRELEVANT_TO_LIMITS = (
    "clustering",
    "near_threshold",
    "no_standard_errors",
    "open_interval",
    "other_interval",
    "failed_resamples",
    "persistent_volatility",
    "no_es",
    "no_es_test",
    "outlier",
    "partial_block",
    "undated_blocks",
    "stand_in",
    "partial_first_period",
    "filled_days",
    "closed_days",
    "rebuilt_bars",
    "rate_realigned",
    "bad_tick",
    "late_price",
    "closing_times",
    "adjusted_prices",
    "smoothed_prices",
    "unpriced_minor",
)
"""Warnings about intervals or about what has been corrected, and those whose limit is unchecked."""


def warnings_affecting_limits(
    series: LossSeries, notices: Iterable[Notice], since: str = ""
) -> tuple[Notice, ...]:
    """Select, from the data warnings and `notices`, those that undermine the check of a limit.

    A warning that is only about dates before `since`, a date as YYYY-MM-DD, is left out.
    """
    return unique_notices(
        notice
        for notice in (*series.notices, *notices)
        if notice.code not in _CODES_IRRELEVANT_TO_LIMITS and _concerns_dates_since(notice, since)
    )


def first_recent_date(series: LossSeries) -> str:
    """Return the date from which data matter to a conditional VaR, or "" if they all do.

    One odd day of years ago hardly moves the one-day-ahead figure, so it should not make a nightly
    job send mail.
    """
    days = series.all_days
    return "" if days is None or days.size <= _RECENT_PERIODS else str(days[-_RECENT_PERIODS])


def is_recent(notice: Notice, series: LossSeries) -> bool:
    """Tell whether a warning concerns data that are recent enough to affect a conditional VaR."""
    return _concerns_dates_since(notice, first_recent_date(series))


def _concerns_dates_since(notice: Notice, since: str) -> bool:
    """A warning without a date, and one about a change of unit, concern every date."""
    return notice.last_date is None or notice.code == "unit_change" or notice.last_date >= since


def flag_unit_notices(series: LossSeries, settings: Settings) -> Iterator[Notice]:
    """Warn of a --fail-above that is so large that it was probably meant in another unit."""
    losses_are_fractions = series.unit.is_relative and not settings.percent
    numbers = [bound for bound in settings.fail_above if not isinstance(bound, Percentage)]
    if losses_are_fractions and max(numbers, default=0) >= 1:
        message = "--fail-above is in the unit of the losses; for 5% of the position, write 5%."
        yield Notice("limit_unit", message)
