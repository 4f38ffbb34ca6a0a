"""Division of a loss series into blocks, whose maxima are the sample of a GEV fit."""

from dataclasses import dataclass

import numpy as np

from evtcli.core.tails.gev import Blocks, GevEstimator
from evtcli.data import periods
from evtcli.data.series import LossSeries
from evtcli.errors import Notice
from evtcli.text import short_list

# The cut-offs below were set by hand, not fitted.
_MIN_MEAN_BLOCK_SIZE = 1.5
"""Below this mean number of losses, most blocks hold a single value."""
_MIN_DEFAULT_BLOCK_SIZE = 2.5
"""Where a month is too short, a default block must hold more losses than this on average."""
_MIN_OCCUPIED_SHARE = 0.9
"""If a smaller share of the calendar blocks hold a loss, the yearly count allows for the gaps."""
_MAX_MISSING_YEARS = 0.5
"""A list of annual maxima lacks less than this share of its years."""
_MAX_REPEATED_YEARS = 0.05
"""At most this share of its values repeat a year, as happens where floods are dated by season."""

_SINGLE_VALUE_BLOCKS = Notice(
    "single_blocks",
    "Most blocks hold one value, so their maxima are not extremes. Use a longer --block, or "
    "--block 1 if the values are maxima already.",
)


@dataclass(frozen=True, eq=False)
class BlockDivision:
    """The blocks of one series, with the warnings that arose in forming them."""

    block: int | str
    """The number of losses in a block, or the name of a calendar period."""
    blocks: Blocks
    per_year: float
    """The number of block maxima in a year, which converts return periods from years to blocks."""
    notices: tuple[Notice, ...]

    def estimator(self, fit_method: str) -> GevEstimator:
        """Return the estimator that fits a GEV to these blocks' maxima, by "mle" or "pwm"."""
        if isinstance(self.block, int):
            block_size = float(self.block)
        else:
            block_size = float(self.blocks.sizes[self.blocks.kept].mean())
        return GevEstimator(fit_method, self.blocks, block_size, self.notices)


def default_blocks(series: LossSeries) -> tuple[str, ...]:
    """Return the calendar periods that hold several losses each, the shortest first.

    A list of losses may consist of maxima already, so it is offered every period.
    """
    if _holds_annual_maxima(series):
        return ("year",)
    mean_sizes = {name: months * series.per_year / 12 for name, months in periods.MONTHS_IN.items()}
    if series.kind == "losses" or mean_sizes["month"] >= _MIN_MEAN_BLOCK_SIZE:
        return tuple(mean_sizes)
    long_enough = tuple(name for name, size in mean_sizes.items() if size > _MIN_DEFAULT_BLOCK_SIZE)
    return long_enough or ("year",)


def divide_into_blocks(
    series: LossSeries, block: int | str | None, keep_partial: bool, window: int | None = None
) -> BlockDivision:
    """Divide the series into calendar periods, or into runs of `block` losses from its start.

    With `window`, the blocks cover any window of that many losses. Such a window has no dates, so,
    as in an undated series, a calendar period is replaced by its mean number of losses. Blocks of
    under half the usual size are dropped unless `keep_partial` is set.
    """
    block = block or default_blocks(series)[0]
    days = series.days
    is_calendar_requested = isinstance(block, str)
    notices = []
    if isinstance(block, str) and (days is None or window):
        size = max(1, round(series.per_year * periods.MONTHS_IN[block] / 12))
        message = f"There are no dates, so a {block} is taken as {size} losses in a row."
        notices.append(Notice("undated_blocks", message))
        block = size

    if isinstance(block, int):
        labels = np.arange(window or series.losses.size) // block
        blocks = Blocks.from_labels(labels, keep_partial, block)
        per_year = series.per_year / block
    else:
        assert days is not None
        labels = periods.period_numbers(days, block)
        blocks = Blocks.from_labels(labels, keep_partial)
        per_year = 12 / periods.MONTHS_IN[block]
        calendar_block_count = np.ptp(labels) + 1
        if blocks.sizes.size < _MIN_OCCUPIED_SHARE * calendar_block_count:
            # Many calendar blocks are empty, so a year has fewer maxima than blocks.
            per_year = min(per_year, series.per_year / blocks.sizes.mean())

    if _holds_annual_maxima(series) and (block == "year" or blocks.sizes.max() == 1):
        # A year that is missing from the list had a maximum too.
        per_year = 1.0
        if days is not None and blocks.sizes.max() > 1:
            years = days[blocks.starts[blocks.sizes > 1]].astype("datetime64[Y]")
            message = (
                "The values are taken as annual maxima, but there are several in "
                f"{short_list(years.astype(str).tolist(), 3)}. Only a year's largest is fitted; "
                "--block 1 fits them all."
            )
            notices.append(Notice("repeated_year", message))
    elif is_calendar_requested and blocks.sizes.mean() < _MIN_MEAN_BLOCK_SIZE:
        notices.append(_SINGLE_VALUE_BLOCKS)
    if dropped_count := int((~blocks.kept).sum()):
        drops_largest = not window and series.losses.max() not in blocks.maxima(series.losses)
        notices.append(_partial_block_notice(dropped_count, drops_largest))
    return BlockDivision(block, blocks, per_year, tuple(notices))


def _holds_annual_maxima(series: LossSeries) -> bool:
    """Whether the series is a list of losses with one in most years, and seldom more."""
    days = series.days
    if series.kind != "losses" or days is None or periods.infer_period(days) != "year":
        return False
    steps = np.diff(periods.period_numbers(days, "year"))
    is_yearly = abs(series.per_year - 1) < _MAX_MISSING_YEARS
    return bool(is_yearly and np.mean(steps == 0) <= _MAX_REPEATED_YEARS and np.median(steps) == 1)


def _partial_block_notice(dropped_count: int, drops_largest: bool) -> Notice:
    subject = "One block is" if dropped_count == 1 else f"{dropped_count} blocks are"
    consequence = ", and the largest loss with it" if drops_largest else ""
    message = (
        f"{subject} under half the usual size and left out{consequence}; --keep-partial keeps "
        "such blocks."
    )
    return Notice("partial_block", message)
