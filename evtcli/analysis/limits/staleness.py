"""The check of --stale-after, which judges every input of a result by its own newest date."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from evtcli import text
from evtcli.analysis.limit_check import BREACHED, DAYS, STALENESS, LimitCheck
from evtcli.core.numerics.arrays import Array
from evtcli.data.quality.quotes import until_frozen
from evtcli.data.raw import RawSeries
from evtcli.data.settings import DataSettings
from evtcli.errors import Notice

_OWN_VALUES = "the newest value"
_RECENT_STEPS = 20
"""The usual step between dates is the median of so many of the latest; set by hand."""


def check_staleness(observed: RawSeries, settings: DataSettings) -> list[LimitCheck]:
    """Check the age of the oldest input, in calendar days, against each --stale-after.

    The inputs are the series itself, each holding and exchange rate behind it, the benchmark and
    each column of supplied forecasts. A date that has not come yet never makes an input fresh,
    and neither does a price that has been repeated for longer than chance explains.
    """
    today = np.datetime64(date.today())
    inputs = dict(_dates_of_inputs(observed, settings))
    newest = {name: _newest_so_far(days, today) for name, days in inputs.items()}
    ages = {name: int((today - day).astype(int)) for name, day in newest.items() if day is not None}

    checks = []
    for max_age in settings.stale_after:
        name = f"--stale-after {max_age:g}"
        stale = [input_name for input_name, age in ages.items() if age > max_age]
        # A book ends where its oldest holding does, and then the holding is the one to name.
        names_an_input = 0 < len(stale) < len(ages)
        candidates = list(ages)[::-1] if names_an_input else list(ages)
        oldest = max(candidates, key=ages.__getitem__, default=_OWN_VALUES)
        check = LimitCheck(
            name=name,
            measure=STALENESS,
            value=max(ages.get(oldest, 0), 0),
            unit=DAYS,
            max=max_age,
            figure=f"the age of {oldest}",
            message=f"the data are within {name}",
        )
        if check.status == BREACHED:
            age = text.pluralise(ages[oldest], "day")
            message = f"{oldest}, of {newest[oldest]}, is {age} old, above {name}"
            others = [other for other in stale if other not in (oldest, _OWN_VALUES)]
            if others and names_an_input:
                message += f"; also stale: {text.short_list(others, 5)}"
            check = replace(check, message=message)
        elif undated := [other for other in inputs if other not in ages]:
            check = replace(check, value=None, message=_why_no_age(undated[0], inputs[undated[0]]))
        checks.append(check)
    return checks


def future_date_notices(observed: RawSeries, settings: DataSettings) -> Iterator[Notice]:
    """Warn of each input with a date that lies ahead by more than one of its periods.

    A week or a month may be labelled by its last day, and so be ahead by less than that.
    """
    today = np.datetime64(date.today())
    for name, days in _dates_of_inputs(observed, settings):
        if days is None or days.size < 2:
            continue
        step = np.median(np.diff(days[-_RECENT_STEPS:]).astype(int))
        if (days[-1] - today).astype(int) > max(step, 1):
            yield Notice(
                "future_date",
                f"The date of {name}, {days[-1]}, has not come yet. --stale-after disregards it, "
                "but the figures take it for the latest; correct it, or give --end.",
            )


def _dates_of_inputs(
    observed: RawSeries, settings: DataSettings
) -> Iterator[tuple[str, Array | None]]:
    """Yield the description of each input, with the sorted dates on which it has a value."""
    days = observed.days
    if days is not None:
        has_levels = settings.kind == "prices" or observed.book is not None
        days = until_frozen(days, np.diff(observed.values) if has_levels else observed.values)
    yield _OWN_VALUES, days
    yield from observed.input_dates.items()
    for column in settings.var_column if observed.days is not None else ():
        assert observed.days is not None
        # Spreadsheets fill the rows without a forecast with zeros as often as with blanks.
        has_forecast = np.nan_to_num(observed.forecasts[column]) != 0
        yield f"the forecast in {column}", observed.days[has_forecast]
    if benchmark := observed.benchmark:
        days = benchmark.days
        if days is not None:
            rows = np.flatnonzero(np.isfinite(benchmark.values) & ~np.isnat(days))
            rows = rows[np.argsort(days[rows], kind="stable")]
            days = until_frozen(days[rows], np.diff(benchmark.values[rows]))
        yield f"the benchmark {benchmark.name}", days
        yield from benchmark.input_dates.items()


def _newest_so_far(days: Array | None, today: np.datetime64) -> np.datetime64 | None:
    """Return the newest date that has come. Tomorrow has, somewhere on Earth."""
    past = np.empty(0) if days is None else days[days <= today + np.timedelta64(1, "D")]
    return past[-1] if past.size else None


def _why_no_age(name: str, days: Array | None) -> str:
    subject = "it" if name == _OWN_VALUES else name
    if days is None:
        return f"{subject} has no dates, so --stale-after cannot pass; give --date-column"
    return f"{subject} has no date up to today, so --stale-after cannot pass; check the dates"
