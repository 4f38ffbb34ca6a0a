"""The work of `fetch`: observations become CSV that reads back to the same series."""

from functools import partial
from pathlib import Path

import numpy as np

from evtcli.analysis.limits.results import with_staleness
from evtcli.analysis.results import JsonObject, Result, json_value, observations_json
from evtcli.api import unused_options
from evtcli.api.outcomes import Outcome
from evtcli.api.request import Request, is_folder
from evtcli.api.run import Run
from evtcli.core.uncertainty.intervals import Progress
from evtcli.data import quality
from evtcli.data.currencies import parse_pair
from evtcli.data.raw import RawSeries
from evtcli.data.series import clean_and_correct
from evtcli.data.tables.cells.vocabulary import Role, role_of
from evtcli.files import UniqueFileNames
from evtcli.options import output_formats
from evtcli.reports import rendering
from evtcli.reports.document import Block, Document, Table, warning_blocks
from evtcli.reports.formats import format_csv
from evtcli.text import printable


def export_prices(run: Run) -> str:
    """Write each series' observations as CSV, and return what is left to print."""
    run.open_sources()
    request, files, names = run.request, {}, UniqueFileNames()
    outcomes = list(run.each_outcome(partial(_outcome, request.without_data())))
    destination = next(iter(request.output), None)
    if destination and is_folder(destination):
        for outcome in outcomes:
            files[Path(destination, f"{names.claim(outcome.name)}.csv")] = outcome.files["csv"]
    elif destination and outcomes:
        file_format = _file_format(request)
        is_csv = file_format == "csv"
        content = _one_table(outcomes).encode() if is_csv else run.file_content(file_format)
        files[Path(destination)] = content
    request.refuse_overwriting(*files)
    for path, content in files.items():
        run.write({path: content})
    run.written += files
    if request.format == "csv":
        return "" if destination else _one_table(outcomes)
    return run.formatted() + (run.written_lines() if request.format == "table" else "")


def _file_format(request: Request) -> str:
    """The format of the file of -o. A .txt file holds CSV too, so that it reads back as prices."""
    named = output_formats.of_path(request.output[0]) if request.output else None
    return "csv" if request.format == "csv" or named in (None, "table") else str(named)


def _document(observed: RawSeries, subtitle: str, rows: list[JsonObject]) -> Document:
    """Return the rows as a table, with every digit that the CSV has."""
    cells = [["" if value is None else str(value) for value in row.values()] for row in rows]
    columns = list(rows[0]) if rows else []
    words = [index for index, name in enumerate(columns) if name in ("Date", "Currency")]
    blocks: list[Block] = [Table("Observations", columns, cells, words=words)] if rows else []
    return rendering.of_blocks(observed.name, subtitle, warning_blocks(observed.notices) + blocks)


def _outcome(request: Request, raw: RawSeries, progress: Progress) -> Outcome:
    settings = request.settings
    observed = clean_and_correct(raw, settings)
    observed = observed.with_notes(
        *quality.data_warnings(observed, settings),
        *request.option_warnings,
        *unused_options.after_reading(request, observed),
    )
    checked = with_staleness(Result(), observed, settings)
    observed = observed.with_notes(*checked.notices)
    rows, facts = _rows(observed, settings.kind), observations_json(observed)
    span = "undated" if observed.days is None else f"{facts['first']} to {facts['last']}"
    extent = f"{observed.values.size:,} values, {span}"
    needs_document = {request.format, _file_format(request)} - {"table", "json", "csv", None}
    lines = [f"{observed.name}: {extent}"]
    lines += [f"Warning: {notice.message}" for notice in observed.notices]
    return Outcome(
        name=observed.name,
        label=observed.label,
        json={
            "series": facts,
            "values": rows,
            "warnings": json_value(observed.notices),
            "limits": json_value(checked.limits),
        },
        csv_rows=rows,
        text="".join(f"{printable(line)}\n" for line in lines),
        document=_document(observed, extent, rows) if needs_document else None,
        files={"csv": (raw.export_csv or format_csv(rows)).encode()},
        notices=observed.notices,
        limits=checked.limits,
        limit_warnings=checked.limit_warnings,
    )


def _rows(observed: RawSeries, kind: str) -> list[JsonObject]:
    """Return the rows of the CSV, under headers that the reader understands."""
    header = "Adj Close" if role_of(observed.column) is Role.ADJUSTED else "Price"
    header = {"prices": header, "losses": "Loss", "pnl": "PnL"}.get(kind, "Return")
    if observed.days is None:
        return [{header: value} for value in observed.values.tolist()]
    moments = observed.days
    is_intraday = np.unique(moments).size < moments.size
    if is_intraday and observed.seconds is not None and observed.seconds.any():
        moments = moments + (1000 * observed.seconds).round().astype("timedelta64[ms]")
    columns = {
        "Date": [moment.removesuffix(".000") for moment in np.datetime_as_string(moments).tolist()],
        header: observed.values.tolist(),
    }
    if observed.bars is not None:
        quotes = list(observed.bars)
        if observed.opens is not None and _is_rate(observed):
            # The opens are part of the evidence of when a rate's closes were taken, and without
            # them the file could be judged otherwise when it is read back.
            quotes.append(observed.opens)
        columns |= dict(zip(_bar_headers(header), map(json_value, quotes), strict=False))
    if observed.currency and kind == "prices":
        columns["Currency"] = [observed.currency] * observed.values.size
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _is_rate(observed: RawSeries) -> bool:
    is_realigned = any(notice.code == "rate_realigned" for notice in observed.notices)
    return is_realigned or parse_pair(observed.name) is not None


def _bar_headers(header: str) -> list[str]:
    prefix = "Adj " if header == "Adj Close" else ""
    return [f"{prefix}{field}" for field in ("High", "Low", "Open")]


def _value_header(row: JsonObject) -> str:
    return next(header for header in row if header != "Date")


def _one_table(outcomes: list[Outcome]) -> str:
    """Return one CSV, in which several series stand one below the other with their symbols."""
    if len(outcomes) < 2:
        return "".join(outcome.files["csv"].decode() for outcome in outcomes)
    headers = {_value_header(outcome.csv_rows[0]) for outcome in outcomes}
    header, rows, taken = headers.pop() if len(headers) == 1 else "Price", [], set[str]()
    currencies = [outcome.csv_rows[0].get("Currency") for outcome in outcomes]
    width = max(len(outcome.csv_rows[0].keys() - {"Date", "Currency"}) for outcome in outcomes)
    # Every row has every column, so that the currency comes last whichever series is first.
    blanks = dict.fromkeys([header, *_bar_headers(header)][:width])
    for outcome, currency in zip(outcomes, currencies, strict=True):
        last_cell = {"Currency": currency} if any(currencies) else {}
        symbol = outcome.label if outcome.name.casefold() in taken else outcome.name
        taken.add(symbol.casefold())
        for row in outcome.csv_rows:
            values = [value for key, value in row.items() if key not in ("Date", "Currency")]
            named = zip((header, *_bar_headers(header)), values, strict=False)
            cells = blanks | dict(named) | last_cell
            rows.append({"Date": row.get("Date"), "Symbol": symbol, **cells})
    return format_csv(rows)
