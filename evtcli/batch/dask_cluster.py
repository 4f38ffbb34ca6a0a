"""The connection to a Dask cluster."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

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
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", module="distributed")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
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
