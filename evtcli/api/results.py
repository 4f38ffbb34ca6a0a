"""What a library function returns."""

import json
import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evtcli.analysis.results import JsonObject
from evtcli.api.answers import View
from evtcli.api.loop import Run
from evtcli.api.request import PLAIN_SCREEN
from evtcli.api.wording import for_python
from evtcli.errors import EvtWarning, Notice, SettingsError
from evtcli.reports.document import Block, Facts, Paragraph, Table, Warnings
from evtcli.text import listed

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_MOST_SHOWN = 20


class Results:
    """The answer for each series. It prints as the command does, and shows in a notebook."""

    def __init__(self, run: Run) -> None:
        self._run = run

    def to_dict(self) -> dict[str, Any]:
        """What `--format json` gives."""
        return json.loads(self._run.json())

    def to_frame(self) -> "pd.DataFrame":
        """The rows of `--format csv`. They have no place for caveats, so each is an EvtWarning."""
        for notice in self.warnings:
            warnings.warn(notice.message, EvtWarning, stacklevel=2)
        return _frame([row for answer in self._run.answers for row in answer.rows])

    def figure(self, name: str | None = None) -> "Figure":
        """What `--plot` draws, as a matplotlib figure. Of several series, name one."""
        from evtcli.plots import render

        views = [view for view in self._views if name in (None, view.series.name)]
        if len(views) != 1:
            names = listed([repr(view.series.name) for view in self._views])
            raise SettingsError(f"figure() needs the name of one series: {names}")
        with render.styled():
            return render.sheet(views[0].panels(), views[0].heading)

    @property
    def warnings(self) -> list[Notice]:
        """The caveats, each with a `code` and a `message`."""
        return [
            Notice(notice.code, self._about(answer.name, notice.message))
            for answer in self._run.answers
            for notice in answer.notices
        ]

    @property
    def errors(self) -> list[str]:
        """What could not be read or computed, while the rest could."""
        return [f"{error.source}: {for_python(error.message)}" for error in self._run.errors]

    @property
    def breached_limits(self) -> list[str]:
        """The limits of `fail_above`, `fail_on` and `stale_after` that were passed."""
        answers = self._run.answers
        return [self._about(a.name, breach) for a in answers for breach in a.breaches]

    @property
    def written(self) -> list[Path]:
        """The reports that were written."""
        return list(self._run.written)

    def __str__(self) -> str:
        return self._text(None)

    def __repr__(self) -> str:
        return self._text(_MOST_SHOWN)

    def _repr_html_(self) -> str:
        from evtcli.reports import pages

        return pages.fragment(*self._parts(_MOST_SHOWN))

    def _text(self, most: int | None) -> str:
        from evtcli.reports import terminal

        parts, closing = self._parts(most)
        return "\n".join(
            [*(terminal.render(*part, *PLAIN_SCREEN) for part in parts), *closing]
        ).rstrip()

    def _parts(self, most: int | None) -> tuple[list[tuple[str, str, list[Block]]], list[str]]:
        views = self._views[:most]
        parts = [(*view.heading, view.blocks()) for view in views]
        if overview := self._run.overview():
            parts, views = [overview], self._views
        reworded = [(title, scope, list(map(_reworded, blocks))) for title, scope, blocks in parts]
        return reworded, self._closing_lines(len(views))

    def _closing_lines(self, shown: int) -> list[str]:
        rest = len(self._views) - shown
        return [
            *([f"And {rest:,} more series; to_frame() has them all."] if rest else []),
            *(f"Limit breached: {breach}" for breach in self.breached_limits),
            *(f"Error: {error}" for error in self.errors),
            *(f"Wrote {path}" for path in self.written),
        ]

    @property
    def _views(self) -> list[View[Any]]:
        return [answer.view for answer in self._run.answers if answer.view]

    def _about(self, name: str, message: str) -> str:
        return f"{name}: {for_python(message)}" if self._run.is_batch else for_python(message)


class BacktestResults(Results):
    def forecasts(self) -> "pd.DataFrame":
        """The rows of `--forecasts`: each period's loss, with every method's VaR and ES."""
        return _frame([row for v in self._views for row in v.result.forecast_rows(v.series)])


def _frame(rows: list[JsonObject]) -> "pd.DataFrame":
    import pandas as pd

    frame = pd.DataFrame(rows)
    return frame.astype(dict.fromkeys(frame.columns[frame.isna().all()], float))


def _reworded(block: Block) -> Block:
    match block:
        case Warnings(messages):
            return Warnings(list(map(for_python, messages)))
        case Facts(title, pairs):
            return Facts(title, [(label, for_python(value)) for label, value in pairs])
        case Table():
            return replace(block, note=for_python(block.note))
        case Paragraph(words):
            return replace(block, text=for_python(words))
    return block
