"""The entry point. Commands import what they need when they run, so that --help is quick."""

import atexit
import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from types import FrameType

import click

from evtcli import system
from evtcli.api.commands import COMMANDS
from evtcli.cli.commands import Command
from evtcli.cli.output import complain
from evtcli.errors import EvtError, describe_unexpected_error
from evtcli.version import __version__

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# A shell reports 128 plus the number of the signal: SIGINT and SIGPIPE.
_INTERRUPTED = 130
_PIPE_CLOSED = 141


class _CommandGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> int:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            # click would exit with 1, which here blames a source.
            return _PIPE_CLOSED


@click.group(
    "evtcli",
    _CommandGroup,
    commands=[Command(command) for command in COMMANDS.values()],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="evtcli")
def cli() -> None:
    """Tail-risk reports from prices: how bad can a day get, and how sure are we?

    A SOURCE is a price file, a folder of them, a Yahoo ticker, or - for standard input. Every
    command takes several. For a portfolio, add --holdings FILE. `evtcli COMMAND --help` lists a
    command's options.

    \b
    Example:
      evtcli report sample_data/BAC.csv
    """


def run(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit status.

    An error is one line, unless --debug is given.
    """
    try:
        return cli.main(arguments, "evtcli", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return error.exit_code
    except click.UsageError as error:
        path = error.ctx.command_path if error.ctx else "evtcli"
        complain(f"{error.format_message().rstrip('.')} (see {path} --help)")
        return error.exit_code
    except click.Abort:
        return _INTERRUPTED
    except Exception as error:
        if "--debug" in arguments:
            sys.excepthook(type(error), error, error.__traceback__)
        complain(str(error) if isinstance(error, EvtError) else describe_unexpected_error(error))
        return error.exit_code if isinstance(error, EvtError) else 1


def main() -> None:
    """Set up the process for one run of the command line, run it, and exit."""
    # The arrays are small: more threads only slow them down, and crowd the workers.
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    # Imports make objects by the hundred thousand, and the usual threshold rescans them too often.
    gc.set_threshold(200_000, 10, 10)
    signal.signal(signal.SIGTERM, _exit_on_signal)
    exit_status: list[int] = []
    # Registered first, it runs last.
    atexit.register(_skip_teardown, exit_status)
    status = run(_expand_wildcards(sys.argv[1:]) if system.is_windows() else sys.argv[1:])
    exit_status.append(status)
    sys.exit(status)


def _skip_teardown(exit_status: list[int]) -> None:
    """Python would go on to free every object, and to fail loudly on unwritable output."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, AttributeError, ValueError):
            stream.flush()
    if exit_status:
        os._exit(exit_status[0])


def _expand_wildcards(arguments: Sequence[str]) -> list[str]:
    """The shells of Windows leave wildcards to the program. An option's value is left alone."""
    import glob

    command = cli.commands.get(next(iter(arguments), ""))
    options = [p for p in command.params if isinstance(p, click.Option)] if command else []
    valued = {flag for option in options if not option.is_flag for flag in option.opts}
    words = []
    for before, word in zip(["", *arguments], arguments, strict=False):
        is_pattern = before not in valued and ("*" in word or "?" in word)
        words += (sorted(glob.glob(word)) if is_pattern else []) or [word]  # noqa: PTH207
    return words


def _exit_on_signal(number: int, frame: FrameType | None) -> None:
    """Unwind, so that staged files are removed and workers stopped."""
    sys.exit(128 + number)
