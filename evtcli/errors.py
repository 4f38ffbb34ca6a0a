"""What can go wrong: errors that stop a result, and notices that travel with one."""

from dataclasses import dataclass, field


class EvtError(Exception):
    """Base of every expected failure. The message names the cause and the way out."""

    exit_code = 1


class DataError(EvtError):
    """A source could not be read as a series."""


class FitError(EvtError):
    """A model could not be fitted, or cannot answer the question."""


class OutputError(EvtError):
    """A result could not be written."""


class SettingsError(EvtError):
    """The options are out of range or contradict each other."""

    exit_code = 2


class UnknownKeywordError(SettingsError, TypeError):
    """A library function was given a keyword that it does not have."""


class YahooUnavailableError(EvtError):
    """Yahoo could not be reached or refused; trying later may work."""

    exit_code = 4


class EvtWarning(UserWarning):
    """A caveat or a failure that the form of a library result has no place for."""


def unexpected(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "there is not enough memory; use less data, or fewer --jobs"
    return f"evtcli met a fault of its own ({error!r}); please report it with what --debug shows"


@dataclass(frozen=True)
class Notice:
    """A warning that is part of a result. Scripts may rely on the code."""

    code: str
    message: str
    last: str | None = field(default=None, repr=False, compare=False)
    """For a doubt about some days of the data, the latest of them."""
