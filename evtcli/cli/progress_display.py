"""The progress that a long run shows on standard error, if that is a terminal."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from evtcli.cli.output import is_terminal, trace
from evtcli.progress import ProgressBar
from evtcli.text import printable

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

_SECONDS_BEFORE_SHOWN = 0.3
"""Set by hand. A quicker run shows nothing, and does not wait for rich to load."""
_BAR_WIDTH = 16


@dataclass(repr=False)
class Count:
    """How much of one activity is done. It never falls, however often the activity is repeated."""

    done: int = 0
    total: int | None = None
    _round_done: int = 0
    _round_total: int | None = None
    _earlier_rounds: int = 0

    def update(self, done: int, total: int | None) -> None:
        """Take a report. After a second round has begun, nobody knows how many will follow."""
        was_complete = self._round_done == self._round_total
        if was_complete or done < self._round_done:
            self._earlier_rounds += self._round_done
        self._round_done, self._round_total = done, total
        self.done = self._earlier_rounds + done
        self.total = None if self._earlier_rounds else total

    def __str__(self) -> str:
        return f"{self.done:,}" if self.total is None else f"{self.done:,}/{self.total:,}"


class _Display:
    """A line for the run, with its time, and a line below it for each thing that is counted."""

    def __init__(self, heading: str) -> None:
        self._heading = heading
        self._counts: dict[str, Count] = {}
        self._tasks: dict[str, TaskID] = {}
        self._bars: Progress | None = None
        self._lock = threading.Lock()

    def show(self) -> "Progress":
        """Start the display unless it has started. The timer and the work may both call this."""
        with self._lock:
            if self._bars is None:
                if os.environ.get("TERM") != "dumb":
                    # rich loads slowly beside the work. Its first line will cover this one.
                    trace(f"{self._heading}\r")
                from rich import console, progress

                self._bars = progress.Progress(
                    progress.TextColumn("{task.description}", markup=False),
                    progress.BarColumn(_BAR_WIDTH),
                    progress.TextColumn("{task.fields[count]}"),
                    progress.TimeElapsedColumn(),
                    console=console.Console(stderr=True),
                    transient=True,
                    redirect_stdout=False,
                    redirect_stderr=False,
                )
                self._bars.add_task(self._heading, total=None, count="")
                self._bars.start()
            return self._bars

    def report(self, done: int, total: int | None, activity: str) -> None:
        """Update the line of an activity; see `ProgressBar`."""
        bars, counted = self.show(), activity.partition(":")[0]
        count = self._counts.setdefault(counted, Count())
        count.update(done, total)
        if counted not in self._tasks:
            self._tasks[counted] = bars.add_task(counted, total=total, count=str(count))
        # rich's `update` cannot make a known total unknown again.
        task = next(task for task in bars.tasks if task.id == self._tasks[counted])
        if count.total is None:
            task.total = task.finished_time = None
        bars.update(
            task.id, completed=count.done, description=printable(activity), count=str(count)
        )

    def close(self) -> None:
        """Remove the display from the screen."""
        if self._bars is not None:
            self._bars.stop()


@contextmanager
def progress_bar(heading: str, is_wanted: bool) -> Iterator[ProgressBar | None]:
    """Yield the function that progress is reported to, or None if nothing is to be shown.

    The display appears with the first report, or else once the run has proved slow.
    """
    if not (is_wanted and is_terminal(sys.stderr)):
        yield None
        return
    display = _Display(heading)
    timer = threading.Timer(_SECONDS_BEFORE_SHOWN, display.show)
    timer.start()
    try:
        yield display.report
    finally:
        timer.cancel()
        timer.join()
        display.close()
