"""Decides where each series' task runs, and collects the outcomes in order.

Each task carries its data and its seed, so where and in what order it runs changes no result.
"""

import gc
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from itertools import chain, pairwise
from typing import TypeVar

from evtcli.batch import processes
from evtcli.batch.processes import Submit
from evtcli.data.raw import Failure, RawSeries
from evtcli.errors import EvtError

T = TypeVar("T")

_SECONDS_BEFORE_POOL = 0.5
"""Seconds of work in this process, after which the rest is likely to repay the start of a pool.

It was set by hand.
"""
_QUEUED_PER_WORKER = 4
"""Set by hand, to keep the workers busy without holding every series in memory."""


def run(
    task: Callable[[RawSeries], T],
    items: Iterable[RawSeries | Failure],
    jobs: int = 1,
    scheduler: str | None = None,
    is_heavy: bool = False,
) -> Iterator[T | Failure]:
    """Apply a task to each series, and yield the outcomes in the order of the items.

    The items are read only as they are needed. A task that raises gives a `Failure`, and an item
    that is a `Failure` already is passed on. With the address of a `scheduler`, every task runs on
    that Dask cluster. Otherwise tasks run in this process until the work has proved slow, and then
    in up to `jobs` processes. Those start at once if each task `is_heavy`.
    """
    with ExitStack() as stack:
        submit: Submit | None = None
        workers = jobs
        if scheduler:
            # Imported here to keep the start-up of other runs short.
            from evtcli.batch import dask_cluster

            submit, workers = stack.enter_context(dask_cluster.connect(scheduler))
        seconds_worked = 0.0
        pending: deque[Callable[[], T | Failure]] = deque()
        for item, next_item in pairwise(chain(items, [None])):
            assert item is not None
            is_last = next_item is None
            is_slow = is_heavy or seconds_worked > _SECONDS_BEFORE_POOL
            if submit is None and jobs > 1 and is_slow and not is_last:
                submit = stack.enter_context(processes.pool(jobs))
            if submit is None:
                started = time.perf_counter()
                outcome = _run_task(task, item)
                seconds_worked += time.perf_counter() - started
                yield outcome
                if not is_last:
                    # Fits and their memo refer to each other, and would keep each series' arrays.
                    gc.collect(0)
            else:
                pending.append(_submit_task(submit, task, item))
                if len(pending) > _QUEUED_PER_WORKER * workers:
                    wait = pending.popleft()
                    yield wait()
        while pending:
            wait = pending.popleft()
            yield wait()


def _run_task(task: Callable[[RawSeries], T], item: RawSeries | Failure) -> T | Failure:
    """The task's result, or a `Failure` in place of any exception."""
    if isinstance(item, Failure):
        return item
    try:
        return task(item)
    except Exception as error:
        return Failure.from_error(item.label, error)


def _submit_task(
    submit: Submit, task: Callable[[RawSeries], T], item: RawSeries | Failure
) -> Callable[[], T | Failure]:
    """Start a task on a worker, and return a function that waits for it and never raises."""
    if isinstance(item, Failure):
        return lambda: item
    label = item.label
    try:
        wait_for_worker = submit(_run_task, task, item)
    except Exception as error:
        failure = _worker_failure(label, error)
        return lambda: failure

    def wait() -> T | Failure:
        try:
            return wait_for_worker()
        except Exception as error:
            return _worker_failure(label, error)

    return wait


def _worker_failure(label: str, error: Exception) -> Failure:
    """The failure for an error of the pool or the cluster, as opposed to one of the task."""
    if isinstance(error, EvtError):
        return Failure.from_error(label, error)
    return Failure(label, f"its worker was lost ({type(error).__name__}); run it again")
