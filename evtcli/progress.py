"""The interface of the progress bar, which the command line supplies."""

from typing import Protocol


class ProgressBar(Protocol):
    """What long work reports to."""

    def __call__(self, done: int, total: int | None, activity: str) -> None:
        """Say how many steps are done, and of how many if that is known.

        `activity` names what is counted, such as "Resamples fitted". After a colon it may go on
        with what is happening now.
        """
