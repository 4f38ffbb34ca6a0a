"""One task for each series: here, in worker processes, or on a Dask cluster.

Each task holds its own data and seed, so where and in what order it runs changes nothing.
"""

import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain, pairwise
from typing import Any, TypeAlias, TypeVar

from evtcli.data.raw import Failure, RawSeries
from evtcli.errors import EvtError

T = TypeVar("T")
Submit: TypeAlias = Callable[..., Any]
"""Starts a call, and returns something whose `result()` waits for it."""

_WORTH_A_POOL = 0.5
"""Seconds of work done here, after which the rest is likely to repay starting processes."""
_QUEUED_PER_WORKER = 4


def run(
    task: Callable[[RawSeries], T],
    items: Iterable[RawSeries | Failure],
    jobs: int = 1,
    scheduler: str | None = None,
    is_heavy: bool = False,
) -> Iterator[T | Failure]:
    """The outcome of each item, in the order of the items, which are read only as needed.

    Processes start once the work has proved slow, or at once if each task `is_heavy`.
    """
    with ExitStack() as stack:
        submit, width, worked = None, jobs, 0.0
        if scheduler:
            from evtcli.analysis import cluster

            submit, width = stack.enter_context(cluster.connected(scheduler))
        waiting: deque[Callable[[], T | Failure]] = deque()
        for item, following in pairwise(chain(items, [None])):
            assert item is not None
            if not submit and jobs > 1 and following and (is_heavy or worked > _WORTH_A_POOL):
                submit = stack.enter_context(_pool(jobs))
            if submit is None:
                started = time.perf_counter()
                outcome = _guarded(task, item)
                worked += time.perf_counter() - started
                yield outcome
                continue
            waiting.append(_started(submit, task, item))
            if len(waiting) > _QUEUED_PER_WORKER * width:
                yield waiting.popleft()()
        while waiting:
            yield waiting.popleft()()


def _guarded(task: Callable[[RawSeries], T], item: RawSeries | Failure) -> T | Failure:
    if isinstance(item, Failure):
        return item
    try:
        return task(item)
    except EvtError as error:
        return Failure.of(item.label, error)
    except Exception as error:
        return Failure.unexpected(item.label, error)


def _started(
    submit: Submit, task: Callable[[RawSeries], T], item: RawSeries | Failure
) -> Callable[[], T | Failure]:
    if isinstance(item, Failure):
        return lambda: item
    label = item.label

    def lost(error: BaseException) -> Failure:
        return Failure(label, f"its worker was lost ({type(error).__name__}); run it again")

    try:
        future = submit(_guarded, task, item)
    except Exception as error:
        failure = lost(error)
        return lambda: failure

    def wait() -> T | Failure:
        try:
            return future.result()
        except Exception as error:
            return lost(error)

    return wait


@contextmanager
def _pool(jobs: int) -> Iterator[Submit]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    # Forking would copy the threads of a download or a progress bar in mid-step.
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(jobs, context, initializer=_start_worker)
    try:
        yield pool.submit
    except BaseException:
        for worker in multiprocessing.active_children():
            worker.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    """Ctrl-C is the parent's to handle, and a worker must not outlive it."""
    import multiprocessing
    import signal
    import threading

    def leave_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()
