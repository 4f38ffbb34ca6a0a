"""What the results of all library functions have in common."""

import json
import warnings
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, cast

from evtcli.analysis.limit_check import BREACHED, LimitCheck
from evtcli.api.outcomes import ResultView
from evtcli.api.request import PLAIN_SCREEN
from evtcli.api.results.tables import data_frame, tables_of
from evtcli.api.run import Run
from evtcli.api.wording import for_python
from evtcli.errors import EvtWarning, Notice, SettingsError
from evtcli.plots.panel import by_name
from evtcli.reports.document import Block, Document, Facts, Paragraph, Table, Warnings
from evtcli.text import short_list

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_SERIES_SHOWN = 20


class Results:
    """The result for each series. It prints as the command does, and shows in a notebook.

    Attributes
    ----------
    tables : dict of DataFrame
        Every table of the result, by its name.
    warnings : list of Notice
        The caveats, each with a `code` and a `message`.
    """

    _own_key: ClassVar[str | None] = None
    """The JSON key under which the command keeps its whole result, if it has one."""

    def __init__(self, run: Run) -> None:
        self._run = run

    def to_dict(self) -> dict[str, Any]:
        """Return what `--format json` gives."""
        return json.loads(self._run.json())

    def to_frame(self) -> "pd.DataFrame":
        """Return the rows of `--format csv`, and raise each caveat as an `EvtWarning`."""
        self._raise_caveats()
        return data_frame(self._run.csv_rows())

    def to_markdown(self) -> str:
        """Return what `--format markdown` gives: the tables and warnings, without figures."""
        from evtcli.reports import markdown

        return markdown.render(self._documents("markdown"), {})

    def to_latex(self, standalone: bool = True) -> str:
        """Return what `--format latex` gives: the tables and warnings, without figures.

        Parameters
        ----------
        standalone : bool, default True
            False leaves out the preamble, for a paper that loads array, longtable and color.
        """
        from evtcli.reports import latex

        return latex.render(self._documents("latex"), {}, standalone)

    @property
    def tables(self) -> "dict[str, pd.DataFrame]":
        """Every table of the result as a DataFrame, by its key in the JSON.

        The column `series` names each row's series. An estimate such as `var` comes with
        `var_se`, `var_lower` and `var_upper`. Each caveat is raised as an `EvtWarning`.
        """
        self._raise_caveats()
        return self._tables()

    def figure(
        self,
        name: str | None = None,
        *,
        panel: str | None = None,
        ax: "Axes | None" = None,
        title: bool = True,
    ) -> "Figure":
        """Draw what `--plot` draws, or one panel of it.

        Parameters
        ----------
        name : str, optional
            Which of several series to draw.
        panel : str, optional
            Draw only this panel; `panels()` lists their names.
        ax : matplotlib.axes.Axes, optional
            Draw on these axes, in your own style. Without `panel`, the first one is drawn.
        title : bool, default True
            False draws one panel with no title or heading, for a paper that has captions.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, which needs no pyplot, or the one that holds `ax`.
        """
        from evtcli.plots import render

        view = self._view_of(name, "figure()")
        panels = [one for key, one in by_name(view.panels()).items() if panel in (None, key)]
        if not panels:
            names = short_list(list(map(repr, self.panels(name))), 20)
            raise SettingsError(f"there is no panel {panel!r}; choose from {names}")
        if not title:
            panels = [replace(panels[0], title="")]
        if ax is not None:
            render.draw_on(ax, panels[0])
            return cast("Figure", ax.get_figure(root=True))
        with render.styled():
            return render.sheet(panels, view.heading) if title else render.panel_alone(panels[0])

    def panels(self, name: str | None = None) -> list[str]:
        """Return the names of the figure's panels. Of several series, name one."""
        return list(by_name(self._view_of(name, "panels()").panels()))

    @property
    def warnings(self) -> list[Notice]:
        """The caveats, each with a `code` and a `message`."""
        return [Notice("skipped_files", message) for message in self._run.skipped_files] + [
            Notice(notice.code, self._about(outcome.name, notice.message))
            for outcome in self._run.outcomes
            for notice in outcome.notices
        ]

    @property
    def errors(self) -> list[str]:
        """What could not be read or computed, while the rest could."""
        return [f"{error.source}: {for_python(error.message)}" for error in self._run.errors]

    @property
    def breached_limits(self) -> list[str]:
        """A message for each limit that was breached. `limits` also has those not checked."""
        return [
            self._about(outcome.name, breach)
            for outcome in self._run.outcomes
            for breach in outcome.limit_messages(BREACHED)
        ]

    @property
    def limits(self) -> "pd.DataFrame":
        """Each limit with its value, utilisation and status: ok, warning, breached or unchecked.

        Each caveat about a figure that was judged is raised as an `EvtWarning`.
        """
        outcomes = self._run.outcomes
        for outcome in outcomes:
            for notice in outcome.limit_warnings:
                warnings.warn(self._about(outcome.name, notice.message), EvtWarning, stacklevel=2)
        columns = [item.name for item in fields(LimitCheck) if item.repr]
        rows = [{"series": one.name} | row for one in outcomes for row in one.json["limits"]]
        return data_frame(rows).reindex(columns=["series", *columns])

    @property
    def written(self) -> list[Path]:
        """The reports that were written."""
        return list(self._run.written)

    def __str__(self) -> str:
        return self._text(None)

    def __repr__(self) -> str:
        return self._text(_MAX_SERIES_SHOWN)

    def _repr_html_(self) -> str:
        from evtcli.reports import pages

        return pages.fragment(*self._parts(_MAX_SERIES_SHOWN))

    def _documents(self, output_format: str) -> list[Document]:
        return [
            replace(
                document,
                sections=[
                    replace(section, blocks=list(map(_reworded, section.blocks)))
                    for section in document.sections
                ],
            )
            for document in self._run.documents(output_format)
        ]

    def _text(self, most: int | None) -> str:
        from evtcli.reports import terminal

        parts, closing = self._parts(most)
        return "\n".join(
            [*(terminal.render(*part, *PLAIN_SCREEN) for part in parts), *closing]
        ).rstrip()

    def _parts(self, most: int | None) -> tuple[list[tuple[str, str, list[Block]]], list[str]]:
        """Return each series' title, scope and blocks, and the lines that follow them all."""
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
            *self._run.skipped_files,
            *(f"Limit breached: {breach}" for breach in self.breached_limits),
            *(f"Error: {error}" for error in self.errors),
            *(f"Wrote {path}" for path in self.written),
        ]

    def _tables(self) -> "dict[str, pd.DataFrame]":
        return tables_of([outcome.json for outcome in self._run.outcomes], self._own_key)

    def _requested_tables(self) -> "dict[str, pd.DataFrame]":
        """Return the tables without the rows that only a limit asked for."""
        documents = [
            outcome.json | outcome.view.result.to_json()
            if outcome.view and outcome.view.result.limit_figures
            else outcome.json
            for outcome in self._run.outcomes
        ]
        return tables_of(documents, self._own_key)

    def _raise_caveats(self, stacklevel: int = 3) -> None:
        """Warn the caller, as a bare number or a DataFrame has no place for a caveat."""
        for notice in self.warnings:
            warnings.warn(notice.message, EvtWarning, stacklevel=stacklevel)

    def _view_of(self, name: str | None, caller: str) -> ResultView[Any]:
        views = [view for view in self._views if name in (None, view.series.name)]
        if len(views) != 1:
            names = short_list([repr(view.series.name) for view in self._views])
            raise SettingsError(f"{caller} needs the name of one series: {names}")
        return views[0]

    @property
    def _views(self) -> list[ResultView[Any]]:
        return [outcome.view for outcome in self._run.outcomes if outcome.view]

    def _about(self, name: str, message: str) -> str:
        return f"{name}: {for_python(message)}" if self._run.is_batch else for_python(message)


def _reworded(block: Block) -> Block:
    """Return a block in which flags have become the library's keywords."""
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
