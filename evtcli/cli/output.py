"""Standard output and standard error: JSON, CSV, errors and the progress bar."""

import csv
import io
import json
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from evtcli.errors import OutputError
from evtcli.text import printable

SCHEMA = 1
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def json_text(command: str, results: Sequence[Any], errors: Iterable[Any]) -> str:
    listed = [{"source": error.source, "message": error.message} for error in errors]
    whole = {"schema": SCHEMA, "command": command, "results": results, "errors": listed}
    return json.dumps(whole, indent=2, allow_nan=False) + "\n"


def csv_text(rows: Sequence[dict[str, Any]]) -> str:
    buffer = io.StringIO()
    columns = list(dict.fromkeys(key for row in rows for key in row))
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerows([map(_cell, columns)] if rows else [])
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    return buffer.getvalue()


def _cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    if not isinstance(value, str):
        return value
    is_formula = value.startswith(_FORMULA_STARTS) or value.lstrip().startswith(_FORMULA_STARTS)
    return f"'{printable(value)}" if is_formula else printable(value)


def emit(words: str) -> None:
    if sys.stdout is None:
        return
    try:
        sys.stdout.write(words)
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OutputError(f"the result cannot be written ({error.strerror}); make room") from None


def complain(message: str) -> None:
    if sys.stderr is not None:
        with suppress(OSError):
            print(f"evtcli: {printable(message)}", file=sys.stderr)


def is_terminal(stream: Any) -> bool:
    return stream is not None and stream.isatty()


def screen() -> tuple[int, bool]:
    """The width of standard output, and whether it shows colour."""
    return (shutil.get_terminal_size().columns, True) if is_terminal(sys.stdout) else (88, False)


@contextmanager
def progress_bar(is_wanted: bool) -> Iterator[Callable[[int, int | None], None]]:
    """Shown on a terminal only, from the first report of progress."""
    bars: list[Any] = []

    def report(done: int, total: int | None) -> None:
        if not (is_wanted and is_terminal(sys.stderr)):
            return
        if not bars:
            from rich import console, progress

            columns = (
                progress.BarColumn(),
                progress.MofNCompleteColumn(),
                progress.TimeElapsedColumn(),
            )
            bar = progress.Progress(
                *columns,
                console=console.Console(stderr=True),
                transient=True,
                redirect_stdout=False,
            )
            bars.extend([bar, bar.add_task("")])
            bar.start()
        bars[0].update(bars[1], completed=done, total=total)

    try:
        yield report
    finally:
        if bars:
            bars[0].stop()


def trace(traceback: str) -> None:
    if sys.stderr is not None:
        sys.stderr.write(traceback)
