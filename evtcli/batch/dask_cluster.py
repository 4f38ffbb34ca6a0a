"""The connection to a Dask cluster."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from evtcli.batch.processes import Submit
from evtcli.errors import EvtError, SettingsError
from evtcli.version import __version__

CONNECT_SECONDS = 5
WORKER_SECONDS = 30
# Plain text for eval, as a function of ours cannot be sent to where evtcli is missing.
_ASK_VERSION = (
    "__import__('importlib.util').util.find_spec('evtcli') and __import__('evtcli').__version__"
)


@contextmanager
def connected(address: str) -> Iterator[tuple[Submit, int]]:
    """A way to start tasks, and how many can run at once."""
    try:
        from distributed import Client
    except ImportError:
        raise SettingsError("--scheduler needs Dask; install evtcli[cluster]") from None
    with _hushed():
        yield from _connection(Client, address)


@contextmanager
def _hushed() -> Iterator[None]:
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="distributed")
            yield
    finally:
        logger.setLevel(level)


def _connection(connect: Callable[..., Any], address: str) -> Iterator[tuple[Submit, int]]:
    try:
        client = connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError:
        raise SettingsError(f"--scheduler {address} is no address; write tcp://HOST:PORT") from None
    except OSError:
        raise EvtError(
            f"the Dask scheduler at {address} did not answer within {CONNECT_SECONDS} seconds; "
            "check the address, or drop --scheduler"
        ) from None
    try:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise EvtError(f"the Dask scheduler at {address} has no workers; start one") from None
        _check_versions(client)
        yield _Cluster(client).submit, max(8, sum(client.nthreads().values()))
    finally:
        client.close()


def _check_versions(client: Any) -> None:
    found = {f"worker {name}": own for name, own in client.run(eval, _ASK_VERSION, {}).items()}
    for name, version in (
        {"scheduler": client.run_on_scheduler(eval, _ASK_VERSION, {})} | found
    ).items():
        if version != __version__:
            raise _mismatch(name, version, __version__)


def _mismatch(name: str, found: str | None, wanted: str) -> EvtError:
    has = f"has evtcli {found}" if found else "has no evtcli"
    return EvtError(f"the Dask {name} {has}; install evtcli {wanted} there")


def _at_version(wanted: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """A worker may join after the first check."""
    if wanted != __version__:
        raise _mismatch("worker", __version__, wanted)
    return function(*arguments)


class _Cluster:
    """Dask waits for ever for a new worker, and a nightly job must not."""

    def __init__(self, client: Any) -> None:
        self._client, self._is_deserted = client, False

    def submit(self, *call: Any) -> Callable[[], Any]:
        return partial(
            self._result, self._client.submit(_at_version, __version__, *call, pure=False)
        )

    def _result(self, future: Any) -> Any:
        while not (future.done() or self._is_deserted):
            try:
                return future.result(timeout=1)
            except TimeoutError:
                try:
                    self._client.wait_for_workers(1, timeout=WORKER_SECONDS)
                except TimeoutError:
                    self._is_deserted = True
        if not future.done():
            raise EvtError("every Dask worker has stopped; start one and run it again")
        return future.result()
