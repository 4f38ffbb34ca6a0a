"""One task for each series: here, in worker processes, or on a Dask cluster.

Each task holds its own data and seed, so where and in what order it runs changes nothing.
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
            from evtcli.batch import dask_cluster

            submit, width = stack.enter_context(dask_cluster.connected(scheduler))
        waiting: deque[Callable[[], T | Failure]] = deque()
        for item, following in pairwise(chain(items, [None])):
            assert item is not None
            if not submit and jobs > 1 and following and (is_heavy or worked > _WORTH_A_POOL):
                submit = stack.enter_context(processes.pool(jobs))
            if submit is None:
                started = time.perf_counter()
                outcome = _guarded(task, item)
                worked += time.perf_counter() - started
                yield outcome
                if following:
                    # Fits and their memo hold each other, and would keep each series' arrays.
                    gc.collect(0)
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
        if isinstance(error, EvtError):
            return Failure.of(label, error)
        return Failure(label, f"its worker was lost ({type(error).__name__}); run it again")

    try:
        result = submit(_guarded, task, item)
    except Exception as error:
        failure = lost(error)
        return lambda: failure

    def wait() -> T | Failure:
        try:
            return result()
        except Exception as error:
            return lost(error)

    return wait
