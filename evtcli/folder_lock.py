"""A lock on a folder, which the operating system releases however its process ends."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from evtcli.errors import OutputError

_LOCK_FILE = ".evtcli.lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Create the folder if need be and hold its lock, or raise `OutputError` if another run does.

    A second run fails and does not wait, so that jobs cannot pile up behind one that hangs.
    """
    with ExitStack() as descriptors:
        try:
            Path(os.path.realpath(folder)).mkdir(parents=True, exist_ok=True)
            _lock(folder, descriptors)
        except BlockingIOError:
            raise OutputError(
                f"another run of evtcli is writing to {folder}; wait for it to end, or give -o "
                "another folder"
            ) from None
        except OSError as error:
            message = f"{folder} cannot be written ({error.strerror}); choose another place"
            raise OutputError(message) from None
        yield


def _lock(folder: Path, descriptors: ExitStack) -> None:
    """Lock the folder itself where the system can, and else a file in it.

    `BlockingIOError` is raised if the lock is taken. It is held until `descriptors` is closed.
    """

    def open_descriptor(path: Path, flags: int) -> int:
        descriptor = os.open(path, flags, 0o666)
        descriptors.callback(os.close, descriptor)
        return descriptor

    if sys.platform == "win32":
        import msvcrt

        descriptor = open_descriptor(folder / _LOCK_FILE, os.O_RDWR | os.O_CREAT)
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError:
            raise BlockingIOError from None
    else:
        import fcntl

        exclusive = fcntl.LOCK_EX | fcntl.LOCK_NB
        try:
            fcntl.flock(open_descriptor(folder, os.O_RDONLY), exclusive)
        except BlockingIOError:
            raise
        except OSError:
            # NFS grants an exclusive lock only on a file that is open for writing (see flock(2)).
            descriptor = open_descriptor(folder / _LOCK_FILE, os.O_RDWR | os.O_CREAT)
            try:
                fcntl.flock(descriptor, exclusive)
            except OSError as error:
                # A file system without any locks must still be able to take reports.
                if isinstance(error, BlockingIOError):
                    raise
