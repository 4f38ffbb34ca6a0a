"""What every command does: call the library, print, and give the exit status."""

from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from evtcli.api.request import PLAIN_SCREEN, Request
from evtcli.cli import output
from evtcli.errors import Notice

if TYPE_CHECKING:
    from evtcli.api.loop import Run

BREACHED = 3
_PRECEDENCE = (2, 1, 4, BREACHED)


def respond(given: dict[str, Any]) -> int:
    ctx = click.get_current_context()
    command = str(ctx.command.name)
    stated = [n for n in given if ctx.get_parameter_source(n) is ParameterSource.COMMANDLINE]
    is_for_a_file = given["output"] and command != "report"
    delivery = {
        "format": given["format"] or "table",
        "screen": PLAIN_SCREEN if is_for_a_file else output.screen(),
    }
    request = Request.of(command, given | delivery, stated)

    from evtcli.api.questions import ask
    from evtcli.batch.processes import hush_matplotlib

    if request.plot or command == "report":
        hush_matplotlib()
    with output.progress_bar(not given["quiet"]) as bar:
        run, shown = ask(request, bar)
    try:
        if not given["quiet"]:
            output.emit(shown)
    finally:
        _complain(run, given["quiet"], given["debug"])
    return _status(run)


def _complain(run: "Run", is_quiet: bool, with_tracebacks: bool) -> None:
    for answer in run.answers:
        unseen = [n for n in answer.notices if _is_for_standard_error(n, run.request, is_quiet)]
        # A limit must not pass in silence on a figure that is in doubt.
        is_unread = is_quiet or run.request.output or run.request.command == "report"
        for notice in dict.fromkeys([*unseen, *(answer.doubts if is_unread else ())]):
            output.complain(f"{answer.label}: warning: {notice.message}")
        for breach in answer.breaches:
            output.complain(f"{answer.label}: {breach}")
    for error in run.errors:
        if with_tracebacks:
            output.trace(error.traceback)
        output.complain(f"{error.source}: {error.message}")


def _is_for_standard_error(notice: Notice, request: Request, is_quiet: bool) -> bool:
    if is_quiet:
        # Old prices after a failed download are no clean success.
        is_stale = notice.code == "stale_cache" and not request.settings.offline
        return is_stale or notice.code == "missing_glyphs"
    return request.format == "csv"


def _status(run: "Run") -> int:
    codes = {error.kind.exit_code for error in run.errors}
    codes |= {BREACHED for answer in run.answers if answer.breaches}
    return next((code for code in _PRECEDENCE if code in codes), 0)
