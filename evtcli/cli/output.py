"""Standard output and standard error: results and errors."""

import errno
import io
import sys
from contextlib import suppress
from typing import Any

from evtcli import system
from evtcli.errors import OutputError
from evtcli.text import printable


def emit(words: str) -> None:
    """Write to standard output, and raise `OutputError` unless all of it was written."""
    if sys.stdout is None:
        return
    try:
        if isinstance(getattr(sys.stdout, "buffer", None), io.RawIOBase):
            # Unbuffered, Python makes one attempt and drops what did not fit.
            with open(
                sys.stdout.fileno(), "w", encoding="utf-8", errors="replace", closefd=False
            ) as whole:
                whole.write(words)
        else:
            sys.stdout.write(words)
            sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        if error.errno == errno.EINVAL and system.is_windows():
            raise BrokenPipeError from None
        raise OutputError(
            f"the result cannot be written ({error.strerror}); free some disk space"
        ) from None


def complain(message: str) -> None:
    """Write one line to standard error, under the program's name."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(f"evtcli: {printable(message)}", file=sys.stderr)


def is_terminal(stream: Any) -> bool:
    """Whether a stream is a terminal. It is None where the shell has closed it."""
    return stream is not None and stream.isatty()


def screen() -> tuple[int, bool] | None:
    """The width of standard output and that it shows colour, or None if it is no terminal."""
    if not is_terminal(sys.stdout):
        return None
    import shutil

    return shutil.get_terminal_size().columns, True


def trace(words: str) -> None:
    """Write text, such as the traceback of --debug, to standard error as it is."""
    if sys.stderr is not None:
        sys.stderr.write(words)
        sys.stderr.flush()
