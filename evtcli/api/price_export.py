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
from evtcli.data.raw import RawSeries
from evtcli.data.series import clean_and_correct
from evtcli.data.tables.cells.vocabulary import Role, role_of
from evtcli.files import UniqueFileNames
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
        files[Path(destination)] = _one_table(outcomes).encode()
    request.refuse_overwriting(*files)
    for path, content in files.items():
        run.write({path: content})
    run.written += files
    if request.format == "csv":
        return "" if destination else _one_table(outcomes)
    return run.formatted() + (run.written_lines() if request.format == "table" else "")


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
    lines = [f"{observed.name}: {observed.values.size:,} values, {span}"]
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
        columns |= dict(zip(_bar_headers(header), json_value(observed.bars), strict=True))
    if observed.currency and kind == "prices":
        columns["Currency"] = [observed.currency] * observed.values.size
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _bar_headers(header: str) -> tuple[str, str]:
    return ("Adj High", "Adj Low") if header == "Adj Close" else ("High", "Low")


def _value_header(row: JsonObject) -> str:
    return next(header for header in row if header != "Date")


def _one_table(outcomes: list[Outcome]) -> str:
    """Return one CSV, in which several series stand one below the other with their symbols."""
    if len(outcomes) == 1:
        return outcomes[0].files["csv"].decode()
    headers = {_value_header(outcome.csv_rows[0]) for outcome in outcomes}
    header, rows, taken = headers.pop() if len(headers) == 1 else "Price", [], set[str]()
    currencies = [outcome.csv_rows[0].get("Currency") for outcome in outcomes]
    has_bars = any({"High", "Adj High"} & outcome.csv_rows[0].keys() for outcome in outcomes)
    # Every row has every column, so that the currency comes last whichever series is first.
    blanks = dict.fromkeys([header, *(_bar_headers(header) if has_bars else ())])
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
