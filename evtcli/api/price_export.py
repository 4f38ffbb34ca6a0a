"""The work of `fetch`: observations become CSV that reads back to the same series."""

from functools import partial
from pathlib import Path

import numpy as np

from evtcli.analysis.limits import staleness
from evtcli.analysis.results import JsonObject, json_value, observations_json
from evtcli.api.answers import Answer
from evtcli.api.loop import Bar, Run
from evtcli.api.request import Request, is_folder
from evtcli.core.uncertainty.intervals import Progress
from evtcli.data import quality
from evtcli.data.cleaning import observe
from evtcli.data.raw import RawSeries
from evtcli.data.settings import DataSettings
from evtcli.data.tables.cells.vocabulary import Role, role_of
from evtcli.files import Names
from evtcli.reports.formats import csv_text
from evtcli.text import printable


def fetch(request: Request, bar: Bar | None) -> tuple[Run, str]:
    run, files, names = Run(request, bar), {}, Names()
    answers = list(run.each(partial(_answer, request.settings)))
    destination = next(iter(request.output), None)
    if destination and is_folder(destination):
        for answer in answers:
            files[Path(destination, f"{names.claim(answer.name)}.csv")] = answer.files["csv"]
    elif destination and answers:
        files[Path(destination)] = _one_table(answers).encode()
    request.refuse_overwriting(*files)
    for path, content in files.items():
        run.write({path: content})
    run.written += files
    if request.format == "csv":
        return run, "" if destination else _one_table(answers)
    return run, run.formatted() + (run.wrote() if request.format == "table" else "")


def _answer(settings: DataSettings, raw: RawSeries, progress: Progress) -> Answer:
    observed, _ = observe(raw, settings)
    observed = observed.noting(*quality.notices(observed, settings))
    rows, facts = _rows(observed, settings.kind), observations_json(observed)
    span = "undated" if observed.days is None else f"{facts['first']} to {facts['last']}"
    lines = [f"{observed.name}: {observed.values.size:,} values, {span}"]
    lines += [f"Warning: {notice.message}" for notice in observed.notices]
    unchecked, stale = staleness(observed, settings.stale_after)
    return Answer(
        name=observed.name,
        label=observed.label,
        record={"series": facts, "values": rows, "warnings": json_value(observed.notices)},
        rows=rows,
        text="".join(f"{printable(line)}\n" for line in lines),
        files={"csv": (raw.export or csv_text(rows)).encode()},
        notices=observed.notices,
        failures=tuple(unchecked),
        breaches=tuple(stale),
    )


def _rows(observed: RawSeries, kind: str) -> list[JsonObject]:
    header = "Adj Close" if role_of(observed.column) is Role.ADJUSTED else "Price"
    header = {"prices": header, "losses": "Loss", "pnl": "PnL"}.get(kind, "Return")
    if observed.days is None:
        return [{header: value} for value in observed.values.tolist()]
    moments = observed.days
    if (
        observed.seconds is not None
        and np.unique(moments).size < moments.size
        and observed.seconds.any()
    ):
        moments = moments + (1000 * observed.seconds).round().astype("timedelta64[ms]")
    columns = {
        "Date": [moment.removesuffix(".000") for moment in np.datetime_as_string(moments).tolist()],
        header: observed.values.tolist(),
    }
    if observed.bars is not None:
        columns |= dict(zip(_bar_headers(header), json_value(observed.bars), strict=True))
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _bar_headers(header: str) -> tuple[str, str]:
    return ("Adj High", "Adj Low") if header == "Adj Close" else ("High", "Low")


def _value_header(row: JsonObject) -> str:
    return next(header for header in row if header != "Date")


def _one_table(answers: list[Answer]) -> str:
    """Several series stand one below the other, with a column for the symbol."""
    if len(answers) == 1:
        return answers[0].files["csv"].decode()
    headers = {_value_header(answer.rows[0]) for answer in answers}
    header, rows, taken = headers.pop() if len(headers) == 1 else "Price", [], set[str]()
    for answer in answers:
        symbol = answer.label if answer.name.casefold() in taken else answer.name
        taken.add(symbol.casefold())
        for row in answer.rows:
            values = [value for key, value in row.items() if key != "Date"]
            named = zip((header, *_bar_headers(header)), values, strict=False)
            rows.append({"Date": row.get("Date"), "Symbol": symbol, **dict(named)})
    return csv_text(rows)
