"""Replace each folder among a request's sources by its files."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING

from evtcli.api.command_options import options_of
from evtcli.api.request import Request
from evtcli.data import folders
from evtcli.data.origins import ticker_of
from evtcli.data.raw import Failure
from evtcli.errors import DataError
from evtcli.text import short_list

if TYPE_CHECKING:
    from evtcli.data.frames import Frame

_MAX_NAMES_SHOWN = 20


def expand_folders(request: Request) -> tuple[Request, list[str], list[Failure]]:
    """Return the request with files for folders, what was skipped, and the folders that failed."""
    sources: list[str | Frame] = []
    messages, failures = [], []
    for source in request.sources:
        # Unlike Path.is_dir, this is false for an empty name, and for one that is too long.
        if not (isinstance(source, str) and os.path.isdir(source) and not ticker_of(source)):  # noqa: PTH112
            sources.append(source)
            continue
        try:
            files, skipped = folders.files_in(source, _other_inputs(request))
        except DataError as error:
            failures.append(Failure.from_error(source, error))
            continue
        sources += files
        listed = "; ".join(
            f"{short_list(names, _MAX_NAMES_SHOWN)} ({reason})" for reason, names in skipped.items()
        )
        if not files:
            found = f"only {listed}" if listed else "nothing"
            error_message = f"the folder holds {found}; name a file, or a folder of price files"
            failures.append(Failure(source, error_message, DataError))
        elif listed:
            messages.append(f"{source}: skipped {listed}")
    return replace(request, sources=tuple(sources)), messages, failures


def _other_inputs(request: Request) -> list[str]:
    """The files that options read, such as the holdings. A benchmark may be a source as well."""
    return [
        str(request.given[option.name])
        for option in options_of(request.command)
        if option.name in request.given
        and option.value_type.is_path
        and not option.value_type.is_source
        and option.name not in ("output", "plot", "forecasts", "figures")
    ]
