"""Runs tasks on a Dask cluster, whose every machine must have this version of evtcli."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from evtcli.batch.processes import Submit
from evtcli.errors import EvtError, SettingsError
from evtcli.version import __version__

# These three limits were set by hand.
CONNECT_SECONDS = 5
"""How long the scheduler has to answer."""
WORKER_SECONDS = 30
"""How long a cluster may be without any worker before the run fails."""
_MIN_SLOTS = 8
"""A cluster is given work for at least this many threads, however few it has at the start."""

_VERSION_EXPRESSION = (
    "__import__('importlib.util').util.find_spec('evtcli') and __import__('evtcli').__version__"
)
"""It is text for `eval`, because a function of ours cannot be sent to where evtcli is missing."""


@contextmanager
def connect(address: str) -> Iterator[tuple[Submit, int]]:
    """Connect to a scheduler, and yield a function that submits calls and the number of threads."""
    # Dask is an optional dependency.
    try:
        from distributed import Client
    except ImportError:
        raise SettingsError("--scheduler needs Dask; install evtcli[cluster]") from None
    with _silence_dask():
        client = _open_client(Client, address)
        try:
            if not _wait_for_a_worker(client):
                raise EvtError(f"the Dask scheduler at {address} has no workers; start one")
            _check_versions(client)
            threads = sum(client.nthreads().values())
            yield _Cluster(client).submit, max(_MIN_SLOTS, threads)
        finally:
            client.close()


@contextmanager
def _silence_dask() -> Iterator[None]:
    logger = logging.getLogger("distributed")
    previous_level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="distributed")
            yield
    finally:
        logger.setLevel(previous_level)


def _open_client(client_class: Callable[..., Any], address: str) -> Any:
    try:
        return client_class(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError:
        raise SettingsError(
            f"--scheduler {address} is not an address; write tcp://HOST:PORT"
        ) from None
    except OSError:
        raise EvtError(
            f"the Dask scheduler at {address} did not answer within {CONNECT_SECONDS} seconds; "
            "check the address, or drop --scheduler"
        ) from None


def _wait_for_a_worker(client: Any) -> bool:
    """Whether the cluster has a worker, or gets one within `WORKER_SECONDS`."""
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        return False
    return True


def _check_versions(client: Any) -> None:
    worker_versions = client.run(eval, _VERSION_EXPRESSION, {})
    scheduler_version = client.run_on_scheduler(eval, _VERSION_EXPRESSION, {})
    if scheduler_version != __version__:
        raise _version_error("scheduler", scheduler_version, __version__)
    for worker, version in worker_versions.items():
        if version != __version__:
            raise _version_error(f"worker {worker}", version, __version__)


def _version_error(machine: str, installed: str | None, required: str) -> EvtError:
    state = f"has evtcli {installed}" if installed else "has no evtcli"
    return EvtError(f"the Dask {machine} {state}; install evtcli {required} there")


def _call_at_version(required: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Check the version again on the worker, which may have joined after the first check."""
    if required != __version__:
        raise _version_error("worker", __version__, required)
    return function(*arguments)


class _Cluster:
    """Submits calls, and fails them once every worker has stopped.

    Dask itself would wait for ever for a new worker, which a nightly job must not do.
    """

    def __init__(self, client: Any) -> None:
        self._client = client
        self._has_workers = True

    def submit(self, *call: Any) -> Callable[[], Any]:
        future = self._client.submit(_call_at_version, __version__, *call, pure=False)
        return partial(self._wait_for_result, future)

    def _wait_for_result(self, future: Any) -> Any:
        while not future.done() and self._has_workers:
            try:
                return future.result(timeout=1)
            except TimeoutError:
                self._has_workers = _wait_for_a_worker(self._client)
        if not future.done():
            raise EvtError("every Dask worker has stopped; start one and run it again")
        return future.result()
