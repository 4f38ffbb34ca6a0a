"""The connection to a Dask cluster."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from evtcli.batch.processes import Submit
from evtcli.errors import EvtError, SettingsError

CONNECT_SECONDS = 5
WORKER_SECONDS = 30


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
        yield partial(client.submit, pure=False), max(8, sum(client.nthreads().values()))
    finally:
        client.close()
