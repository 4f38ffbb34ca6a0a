"""Paces the requests of one run: a few at a time, with back-off, and with an end to asking."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import NamedTuple, TypeVar

from evtcli.data.yahoo import download
from evtcli.errors import EvtError, YahooUnavailableError
from evtcli.progress import ProgressBar

T = TypeVar("T")
_COUNTED = "Replies from Yahoo"

# These limits were set by hand, as Yahoo publishes none.
MAX_CONCURRENT_REQUESTS = 4
RATE_LIMIT_PAUSE_SECONDS = (1.0, 4.0, 15.0, 40.0)
"""The pauses after each of several refusals in a row, with status 429."""
_PAUSES_BEFORE_ANY_ANSWER = 2
"""A limit that is there from the first request is not of this run's making, and may last a day.
Only this many of the pauses are then tried."""


class _Request(NamedTuple):
    key: str
    deadline: float
    follows_failure: bool


class Session:
    """Runs calls of yfinance for one run.

    The first request goes alone, and each answer allows one more at a time, up to
    `MAX_CONCURRENT_REQUESTS`. A rate limit halts all requests for a pause, after which they go one
    at a time. Once the pauses are used up, a deadline has passed or the request that follows a
    failure has failed too, all later ones fail without being sent.

    If evtcli `owns_process`, yfinance's own caches move to a private folder for good.
    """

    def __init__(self, owns_process: bool = False, progress_bar: ProgressBar | None = None) -> None:
        self._owns_process = owns_process
        self._progress_bar = progress_bar
        self._answers = 0
        self._is_failing = False
        self._pauses_in_a_row = 0
        self._was_limited = False
        self._final_error: YahooUnavailableError | None = None

    def call(self, request: Callable[[str], T], key: str) -> T:
        """The result of `request(key)`. A failure raises an `EvtError`."""
        ((_, outcome),) = self.map(request, [key])
        if isinstance(outcome, EvtError):
            raise outcome
        return outcome

    def map(
        self, request: Callable[[str], T], keys: Iterable[str]
    ) -> Iterator[tuple[str, T | EvtError]]:
        """Yield each key with the result of `request(key)`, or its error, as they arrive."""
        waiting = deque(keys)
        total = len(waiting)
        if self._owns_process:
            download.use_private_yfinance_cache()
        running: dict[Future[T], _Request] = {}
        rate_limit: download.RateLimitError | None = None

        def report(activity: str) -> None:
            if self._progress_bar:
                self._progress_bar(total - len(waiting) - len(running), total, activity)

        with download.yfinance_raising_quietly():
            while running or (waiting and not self._final_error):
                if rate_limit and not running:
                    self._back_off(rate_limit, report)
                    rate_limit = None
                    continue
                while waiting and not rate_limit and len(running) < self._allowed_requests():
                    # Tickers that always fail are never cached, and so gather at the front. One
                    # from the back tells better whether Yahoo itself is down.
                    key = waiting.pop() if self._is_failing else waiting.popleft()
                    deadline = time.monotonic() + download.DEADLINE_SECONDS
                    running[_start(request, key)] = _Request(key, deadline, self._is_failing)
                report(_COUNTED)
                for ended, outcome in self._collect(running):
                    if isinstance(outcome, download.RateLimitError):
                        rate_limit = outcome
                        waiting.appendleft(ended.key)
                    else:
                        self._record(ended, outcome)
                        yield ended.key, outcome
        if self._final_error:
            yield from ((key, self._final_error) for key in waiting)

    def _allowed_requests(self) -> int:
        if self._final_error:
            return 0
        if self._was_limited or self._is_failing:
            return 1
        return min(1 + self._answers, MAX_CONCURRENT_REQUESTS)

    def _collect(
        self, running: dict[Future[T], _Request]
    ) -> Iterator[tuple[_Request, T | EvtError]]:
        """Wait for a request to end, and take those that have ended or are overdue out."""
        first_deadline = min(request.deadline for request in running.values())
        wait(running, max(0, first_deadline - time.monotonic()), FIRST_COMPLETED)
        for future, request in list(running.items()):
            outcome: T | EvtError
            if future.done():
                try:
                    outcome = future.result()
                except EvtError as error:
                    outcome = error
            elif time.monotonic() >= request.deadline:
                limit = f"{download.DEADLINE_SECONDS:g} seconds"
                message = f"Yahoo gave no answer within {limit}; try again later"
                outcome = self._final_error = YahooUnavailableError(message)
            else:
                continue
            del running[future]
            yield request, outcome

    def _record(self, request: _Request, outcome: object) -> None:
        if isinstance(outcome, YahooUnavailableError):
            self._is_failing = True
            if request.follows_failure:
                self._final_error = self._final_error or outcome
        else:
            self._answers += 1
            self._is_failing = False
            self._pauses_in_a_row = 0

    def _back_off(self, error: download.RateLimitError, report: Callable[[str], None]) -> None:
        """Take the next pause, or give up if there is none left."""
        self._was_limited = True
        pauses = RATE_LIMIT_PAUSE_SECONDS[: None if self._answers else _PAUSES_BEFORE_ANY_ANSWER]
        if self._pauses_in_a_row < len(pauses):
            seconds = pauses[self._pauses_in_a_row]
            self._pauses_in_a_row += 1
            report(f"{_COUNTED}: rate limit, waiting {seconds:g} s")
            time.sleep(seconds)
        elif self._answers:
            message = f"{error}, and the run will resume from what is now in the cache"
            self._final_error = YahooUnavailableError(message)
        else:
            self._final_error = error


def _start(request: Callable[[str], T], key: str) -> Future[T]:
    """Start a request in a daemon thread.

    One call of yfinance may chain several time-outs and cannot be interrupted. A thread of a pool
    would keep the process alive until it ended, whereas this one can be abandoned.
    """
    outcome: Future[T] = Future()

    def work() -> None:
        try:
            outcome.set_result(download.with_retries(request, key))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return outcome
