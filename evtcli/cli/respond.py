"""What every command does: call the library, print, and give the exit status."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from evtcli.analysis.limit_check import BREACHED, WARNING
from evtcli.api.commands import COMMANDS
from evtcli.cli import output
from evtcli.cli.progress_display import progress_bar
from evtcli.errors import Notice
from evtcli.options import output_formats
from evtcli.text import printable

if TYPE_CHECKING:
    from evtcli.api.request import Request
    from evtcli.api.run import Run

LIMIT_BREACHED = 3
_STATUS_PRECEDENCE = (2, 1, 4, LIMIT_BREACHED)
_PRINT_BESIDE_FILES = ("fetch", "report")
"""The commands for which --format is the format of standard output even with -o."""


def respond(
    command: str, sources: tuple[str, ...], stated: Mapping[str, Any], warnings: Sequence[Notice]
) -> int:
    """Run a command with the options `stated` on the command line, and return its exit status."""
    from evtcli.api.request import Request

    request = _for_printing(Request.of(command, sources, stated))
    if mismatch := _format_mismatch(request):
        output.complain(f"warning: {mismatch}")

    with progress_bar(f"Running {command}", not request.quiet) as report_progress:
        # numpy loads only now, so that wrong usage is refused at once.
        from evtcli.api.run import Run
        from evtcli.batch.processes import silence_matplotlib

        if request.plot or command == "report" or request.format in output_formats.PAGES:
            silence_matplotlib()
        run = Run(replace(request, option_warnings=tuple(warnings)), report_progress)
        text = COMMANDS[command].execute(run)
    try:
        if not request.quiet:
            output.emit(text)
    finally:
        _write_standard_error(run)
    return _exit_status(run)


def _for_printing(request: "Request") -> "Request":
    """Fill in the default format, and the width of the terminal if the tables go there."""
    default_format = "table"
    if request.command == "fetch" and not request.output:
        default_format = "csv"
    elif request.output and request.command not in _PRINT_BESIDE_FILES:
        default_format = output_formats.of_path(request.output[0]) or "table"
    goes_to_a_file = request.output and request.command != "report"
    screen = (None if goes_to_a_file else output.screen()) or request.screen
    return replace(request, format=request.format or default_format, screen=screen)


def _format_mismatch(request: "Request") -> str | None:
    """Say so if --format will fill a file whose suffix names another format."""
    fills_file = request.command not in _PRINT_BESIDE_FILES or (
        request.command == "fetch" and request.format == "csv"
    )
    if not (request.output and fills_file):
        return None
    path = request.output[0]
    # Every format of --format is text, so .txt contradicts none.
    if output_formats.of_path(path) in (None, "table", request.format):
        return None
    return (
        f"{path} is written with --format {request.format}, which is not what its suffix says; "
        "rename it, or drop --format"
    )


def _write_standard_error(run: "Run") -> None:
    """Write the errors and breached limits, and the warnings that would otherwise go unread."""
    request = run.request
    for message in () if request.quiet else run.skipped_files:
        output.complain(message)
    if request.quiet or request.format == "csv" or (request.output and request.command != "report"):
        about_options = (notice for outcome in run.outcomes for notice in outcome.option_warnings)
        for notice in dict.fromkeys(about_options):
            output.complain(f"warning: {notice.message}")
    # A limit must not pass in silence on a figure that is in doubt.
    hides_warnings = request.quiet or request.output or request.command == "report"
    for outcome in run.outcomes:
        notices = [
            notice
            for notice in outcome.notices
            if _belongs_on_standard_error(notice, request) and notice not in outcome.option_warnings
        ]
        for notice in dict.fromkeys(
            [*notices, *(outcome.limit_warnings if hides_warnings else ())]
        ):
            output.complain(f"{outcome.label}: warning: {notice.message}")
        for message in outcome.limit_messages(BREACHED, WARNING):
            output.complain(f"{outcome.label}: {message}")
    for error in run.errors:
        if request.debug:
            output.trace(error.traceback)
        # After an empty line, a message may go on with a file for the user to fill in.
        message, _, attachment = error.message.partition("\n\n")
        output.complain(f"{error.source}: {message}")
        for line in attachment.splitlines():
            output.trace(f"{printable(line)}\n")


def _belongs_on_standard_error(notice: Notice, request: "Request") -> bool:
    if request.quiet:
        # Old prices after a failed download are no clean success.
        is_stale = notice.code == "stale_cache" and not request.settings.offline
        return is_stale or notice.code == "missing_glyphs"
    # Every holiday of one market gives this warning, and must not make cron send mail.
    return request.format == "csv" and notice.code != "late_price"


def _exit_status(run: "Run") -> int:
    statuses = {error.kind.exit_code for error in run.errors}
    statuses |= {LIMIT_BREACHED for outcome in run.outcomes if outcome.limit_messages(BREACHED)}
    return next((status for status in _STATUS_PRECEDENCE if status in statuses), 0)
