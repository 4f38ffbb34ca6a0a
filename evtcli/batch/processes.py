"""Runs tasks in worker processes on this machine.

Every command loads this module and few start a pool, so multiprocessing, concurrent.futures and
logging are imported only where they are used.
"""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeAlias

from evtcli import system

if TYPE_CHECKING:
    from concurrent.futures import ProcessPoolExecutor

Submit: TypeAlias = Callable[..., Callable[[], Any]]
"""`submit(function, *arguments)` starts a call and returns a function that waits for its result."""

_MAX_WORKERS_ON_WINDOWS = 61
"""`ProcessPoolExecutor` refuses more than this on Windows."""


@contextmanager
def pool(jobs: int) -> Iterator[Submit]:
    """Yield a function that submits calls to `jobs` worker processes.

    An exception or an interrupt kills the workers at once. It spares any processes that the
    calling program had started before.
    """
    import multiprocessing

    earlier_children = set(multiprocessing.active_children())
    workers = _Workers(jobs)
    try:
        yield workers.submit
    except BaseException:
        for worker in set(multiprocessing.active_children()) - earlier_children:
            worker.kill()
        raise
    finally:
        workers.executor.shutdown(cancel_futures=True)


class _Workers:
    """A process pool that survives the death of a worker.

    One killed process breaks a whole `ProcessPoolExecutor`, so the executor is replaced and its
    unfinished calls are repeated.
    """

    def __init__(self, jobs: int) -> None:
        self._jobs = min(jobs, _MAX_WORKERS_ON_WINDOWS) if system.is_windows() else jobs
        self.executor = _new_executor(self._jobs)

    def submit(self, *call: Any) -> Callable[[], Any]:
        from concurrent.futures.process import BrokenProcessPool

        try:
            future = self.executor.submit(*call)
        except BrokenProcessPool:
            self.executor.shutdown(wait=False)
            self.executor = _new_executor(self._jobs)
            future = self.executor.submit(*call)

        def wait() -> Any:
            try:
                return future.result()
            except BrokenProcessPool:
                return _run_isolated(*call)

        return wait


def _run_isolated(*call: Any) -> Any:
    """Run a call in a new process, so that it takes no other call with it if it kills that too."""
    executor = _new_executor(1)
    try:
        return executor.submit(*call).result()
    finally:
        executor.shutdown(wait=False)


def _new_executor(jobs: int) -> "ProcessPoolExecutor":
    import multiprocessing
    from concurrent import futures

    # Forking would copy the threads of a download or a progress bar in mid-step.
    context = multiprocessing.get_context("spawn")
    return futures.ProcessPoolExecutor(jobs, context, initializer=_initialise_worker)


def silence_matplotlib() -> None:
    """Stop matplotlib from logging to standard error on first use or without a home folder.

    The setting lasts, so this is for evtcli's processes only and never for a library caller's.
    """
    import logging

    logging.getLogger("matplotlib").setLevel(logging.ERROR)


def _initialise_worker() -> None:
    """Leave Ctrl-C for the parent to handle, and make sure that the worker does not outlive it."""
    import multiprocessing

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    silence_matplotlib()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()
