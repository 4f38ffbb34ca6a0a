"""The errors that stop a result, and the warnings that are reported with one."""

from dataclasses import dataclass, field


class EvtError(Exception):
    """The base class of every failure that evtcli expects.

    Bad input, an option that is out of range, an unknown keyword, a fit that fails and a download
    that fails all raise a subclass of it. The message is one line that names the cause and says
    what to do about it.

    Attributes
    ----------
    exit_code : int
        The status with which the command line exits after this error: 2 for a mistake in the
        options, 4 if Yahoo is unavailable, and 1 otherwise.

    See Also
    --------
    EvtWarning : A caveat that does not stop the result.

    Examples
    --------
    >>> import evtcli
    >>> try:
    ...     evtcli.fit_gev([1, 2, 3])
    ... except evtcli.EvtError as error:
    ...     print(error.exit_code)
    1
    """

    exit_code = 1


class DataError(EvtError):
    """A source could not be read as a series."""


class FitError(EvtError):
    """A model could not be fitted, or the fitted model cannot give the figure asked for."""


class OutputError(EvtError):
    """A result could not be written."""


class SettingsError(EvtError):
    """The options are out of range or contradict each other."""

    exit_code = 2


class UnknownKeywordError(SettingsError, TypeError):
    """A library function was given a keyword that it does not have."""


class YahooUnavailableError(EvtError):
    """Yahoo could not be reached or refused the request. Trying again later may work."""

    exit_code = 4


class EvtWarning(UserWarning):
    """The category of the warnings that the library issues through Python's `warnings` module.

    A result lists its caveats in `Results.warnings`, each with a code and a message. They are also
    issued as an `EvtWarning` wherever they could otherwise be missed, for example by
    `Results.to_frame`, whose table has no place for them. So is the failure of one series among
    several, which does not stop the others.

    See Also
    --------
    EvtError : A failure that stops the result.

    Examples
    --------
    Make every such warning an exception:

    >>> import warnings
    >>> import evtcli
    >>> warnings.simplefilter("error", evtcli.EvtWarning)  # doctest: +SKIP
    """


def describe_unexpected_error(error: Exception) -> str:
    """The one-line message for an exception that is not an `EvtError`."""
    if isinstance(error, MemoryError):
        return "there is not enough memory; use less data, or fewer --jobs"
    return f"evtcli met a fault of its own ({error!r}); please report it with what --debug shows"


@dataclass(frozen=True)
class Notice:
    """A warning that is part of a result. Scripts may rely on its code, but not on its wording."""

    code: str
    message: str
    last_date: str | None = field(default=None, repr=False, compare=False)
    """For a warning about particular dates in the data, the latest of them as YYYY-MM-DD."""
    subject: str = field(default="", repr=False, compare=False)
    """In a book, the holding or rate that it is about, with whose name the message begins."""

    def about(self, name: str) -> "Notice":
        """The warning with the name of its series in front, unless it names one already."""
        if self.subject:
            return self
        return Notice(self.code, f"{name}: {self.message}", self.last_date, name)
