"""How a series is cut into blocks, each of which gives its largest loss."""

from dataclasses import dataclass

import numpy as np

from evtcli.core.tails.gev import Blocks, GevEstimator
from evtcli.data import periods
from evtcli.data.series import LossSeries
from evtcli.errors import Notice

_FEWEST_A_BLOCK = 1.5
_ONE_VALUE = Notice(
    "single_blocks",
    "Most blocks hold one value, which is no maximum. Use a longer --block, or --block 1 if the "
    "values are maxima already.",
)


@dataclass(frozen=True, eq=False)
class Blocking:
    block: int | str
    blocks: Blocks
    per_year: float
    notices: tuple[Notice, ...]

    def estimator(self, fit: str) -> GevEstimator:
        size = (
            self.block
            if isinstance(self.block, int)
            else self.blocks.sizes[self.blocks.kept].mean()
        )
        return GevEstimator(fit, self.blocks, float(size), self.notices)


def default_blocks(series: LossSeries) -> tuple[str, ...]:
    """The calendar periods that hold several losses. A list of losses may be maxima already."""
    months = {name: count * series.per_year / 12 for name, count in periods.MONTHS_IN.items()}
    if series.kind == "losses" or months["month"] >= _FEWEST_A_BLOCK:
        return tuple(months)
    return tuple(name for name, size in months.items() if size > 2.5) or ("year",)


def blocking(
    series: LossSeries, block: int | str | None, keep_partial: bool, window: int | None = None
) -> Blocking:
    """Blocks over the series or over an undated window of it."""
    block, days, notices = block or default_blocks(series)[0], series.days, []
    is_calendar = isinstance(block, str)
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
        labels = periods.labels(days, block)
        blocks = Blocks.from_labels(labels, keep_partial)
        per_year = 12 / periods.MONTHS_IN[block]
        if blocks.sizes.size < 0.9 * (np.ptp(labels) + 1):
            # Many calendar blocks are empty, so a year has fewer maxima than blocks.
            per_year = min(per_year, series.per_year / blocks.sizes.mean())
    if is_calendar and blocks.sizes.mean() < _FEWEST_A_BLOCK:
        notices.append(_ONE_VALUE)
    if dropped := int((~blocks.kept).sum()):
        what = "One block is" if dropped == 1 else f"{dropped} blocks are"
        is_worst = not window and series.losses.max() not in blocks.maxima(series.losses)
        cost = ", and the largest loss with it" if is_worst else ""
        message = f"{what} under half the usual size and left out{cost}; see --keep-partial."
        notices.append(Notice("partial_block", message))
    return Blocking(block, blocks, per_year, tuple(notices))
