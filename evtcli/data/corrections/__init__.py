"""Corrects rows that are not what they seem, before any loss is computed from them.

Each correction says what it did in a warning, and --uncorrected turns it off. None lets a later
price into an earlier loss. docs/data-checks.md describes them all.
"""

from dataclasses import replace

from evtcli.data.corrections.filled_days import drop_filled_days
from evtcli.data.corrections.rebuilt_bars import blank_rebuilt_bars
from evtcli.data.corrections.unfinished_bar import mark_unfinished_bar
from evtcli.data.raw import RawSeries
from evtcli.data.settings import DataSettings


def correct(observed: RawSeries, settings: DataSettings) -> RawSeries:
    """Apply the corrections to a cleaned series, unless they have been applied already.

    A portfolio is left alone, as each of its holdings has been corrected. So is a list of losses.
    Beside supplied forecasts no row is dropped here, since each row is a test of its forecast.
    """
    if observed.is_corrected or observed.book or settings.kind == "losses":
        return observed
    if not observed.forecasts:
        if settings.corrects("last-bar"):
            observed = mark_unfinished_bar(observed, settings.kind)
        if settings.corrects("filled-days"):
            observed = drop_filled_days(observed, settings.kind)
    if settings.corrects("highs-lows"):
        observed = blank_rebuilt_bars(observed)
    if observed.events:
        # Few files list events, and the others are spared the import.
        from evtcli.data.corrections.events import adjust_for_events

        observed = adjust_for_events(observed, settings)
    return replace(observed, is_corrected=True)
