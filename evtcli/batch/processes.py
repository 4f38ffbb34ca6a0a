"""Worker processes on this machine."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeAlias

from evtcli import system

if TYPE_CHECKING:
    from concurrent.futures import ProcessPoolExecutor

Submit: TypeAlias = Callable[..., Callable[[], Any]]
"""Starts a call, and returns a function that waits for its result."""
_MOST_ON_WINDOWS = 61


@contextmanager
def pool(jobs: int) -> Iterator[Submit]:
    import multiprocessing

    callers, workers = set(multiprocessing.active_children()), _Workers(jobs)
    try:
        yield workers.submit
    except BaseException:
        for worker in set(multiprocessing.active_children()) - callers:
            worker.kill()
        raise
    finally:
        workers.executor.shutdown(cancel_futures=True)


class _Workers:
    """One killed process breaks its whole pool, so the pool is replaced and its calls repeated."""

    def __init__(self, jobs: int) -> None:
        self._jobs = min(jobs, _MOST_ON_WINDOWS) if system.is_windows() else jobs
        self.executor = _executor(self._jobs)

    def submit(self, *call: Any) -> Callable[[], Any]:
        from concurrent.futures.process import BrokenProcessPool

        try:
            future = self.executor.submit(*call)
        except BrokenProcessPool:
            self.executor.shutdown(wait=False)
            self.executor = _executor(self._jobs)
            future = self.executor.submit(*call)

        def wait() -> Any:
            try:
                return future.result()
            except BrokenProcessPool:
                # Alone, a call that kills its process takes no other with it.
                alone = _executor(1)
                try:
                    return alone.submit(*call).result()
                finally:
                    alone.shutdown(wait=False)

        return wait


def _executor(jobs: int) -> "ProcessPoolExecutor":
    import multiprocessing
    from concurrent import futures

    # Forking would copy the threads of a download or a progress bar in mid-step.
    context = multiprocessing.get_context("spawn")
    return futures.ProcessPoolExecutor(jobs, context, initializer=_start_worker)


def hush_matplotlib() -> None:
    """Without a home folder, or on first use, importing it writes to standard error.

    This lasts, so it is only for a process that is evtcli's own.
    """
    import logging

    logging.getLogger("matplotlib").setLevel(logging.ERROR)


def _start_worker() -> None:
    """Ctrl-C is the parent's to handle, and a worker must not outlive it."""
    import multiprocessing
    import signal
    import threading

    def leave_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    hush_matplotlib()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()
