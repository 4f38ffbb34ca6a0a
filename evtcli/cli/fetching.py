"""The work of `fetch`: observations become CSV that reads back to the same series."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from evtcli.analysis.gates import staleness
from evtcli.analysis.results import Record, observed_record, plain
from evtcli.cli import output
from evtcli.cli.request import Request, is_folder
from evtcli.cli.running import Answer, Run
from evtcli.data import quality, sources
from evtcli.data.cleaning import observe
from evtcli.data.raw import Failure, RawSeries
from evtcli.data.tables.vocabulary import Role, role_of
from evtcli.data.yahoo.tickers import Downloader
from evtcli.errors import DataError
from evtcli.files import Names
from evtcli.text import printable


def fetch(request: Request, destination: str | None) -> int:
    run, files, names = Run(request, ()), {}, Names()
    for outcome in _answers(request):
        if isinstance(outcome, Failure):
            run.errors.append(outcome)
            continue
        run.errors += [Failure(outcome.label, message) for message in outcome.failures]
        run.answers.append(outcome)
    if destination and is_folder(destination):
        for answer in run.answers:
            files[Path(destination, f"{names.claim(answer.name)}.csv")] = answer.files["csv"]
    elif destination and run.answers:
        files[Path(destination)] = _one_table(run.answers).encode()
    request.refuse_overwriting(*files)
    for path, content in files.items():
        run.write({path: content})
    if request.format == "csv":
        return run.finish("" if destination else _one_table(run.answers))
    wrote = "".join(f"Wrote {printable(str(path))}\n" for path in files)
    return run.finish(run.json() if request.format == "json" else run.result() + wrote)


def _answers(request: Request) -> Iterator[Answer | Failure]:
    settings = request.settings
    downloader = Downloader(settings)
    for item in sources.load(request.sources, settings, downloader):
        if isinstance(item, Failure):
            yield item
            continue
        try:
            observed, _ = observe(item, settings)
        except DataError as error:
            yield Failure.of(item.label, error)
            continue
        observed = observed.noting(*quality.notices(observed, settings))
        rows = _rows(observed, settings.kind)
        if downloader.latest and sources.ticker_of(item.source) and not settings.column:
            table = downloader.latest.csv(settings.start, settings.end)
        else:
            table = output.csv_text(rows)
        facts = observed_record(observed)
        span = "undated" if observed.days is None else f"{facts['first']} to {facts['last']}"
        lines = [f"{observed.name}: {observed.values.size:,} values, {span}"]
        lines += [f"Warning: {notice.message}" for notice in observed.notices]
        unchecked, stale = staleness(observed, settings.stale_after)
        yield Answer(
            name=observed.name,
            label=observed.label,
            record={"series": facts, "values": rows, "warnings": plain(observed.notices)},
            rows=rows,
            text="".join(f"{printable(line)}\n" for line in lines),
            files={"csv": table.encode()},
            notices=observed.notices,
            failures=tuple(unchecked),
            breaches=tuple(stale),
        )


def _rows(observed: RawSeries, kind: str) -> list[Record]:
    header = "Adj Close" if role_of(observed.column) is Role.ADJUSTED else "Price"
    header = {"prices": header, "losses": "Loss"}.get(kind, "Return")
    if observed.days is None:
        return [{header: value} for value in observed.values.tolist()]
    moments = observed.days
    if (
        observed.seconds is not None
        and np.unique(moments).size < moments.size
        and observed.seconds.any()
    ):
        moments = moments + (1000 * observed.seconds).round().astype("timedelta64[ms]")
    pairs = zip(np.datetime_as_string(moments).tolist(), observed.values.tolist(), strict=True)
    return [{"Date": moment.removesuffix(".000"), header: value} for moment, value in pairs]


def _one_table(answers: list[Answer]) -> str:
    """Several series stand one below the other, with a column for the symbol."""
    if len(answers) == 1:
        return answers[0].files["csv"].decode()
    headers = {list(answer.rows[0])[-1] for answer in answers}
    header, rows, taken = headers.pop() if len(headers) == 1 else "Price", [], set[str]()
    for answer in answers:
        symbol = answer.label if answer.name.casefold() in taken else answer.name
        taken.add(symbol.casefold())
        for row in answer.rows:
            rows.append({"Date": row.get("Date"), "Symbol": symbol, header: [*row.values()][-1]})
    return output.csv_text(rows)
