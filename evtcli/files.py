"""Atomic writing of files, and file names that are safe to build from users' text."""

import errno
import os
import re
import stat
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from evtcli.errors import OutputError

_STREAM_DESCRIPTORS = {"/dev/stdout": 1, "/dev/stderr": 2}
_WINDOWS_DEVICE_NAME = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_ACCESS_LIST = "system.posix_acl_access"
_MAX_SYMLINKS = 8
"""How many links are followed in search of a stream. It is set by hand, to end a circle of them."""
_MAX_NAME_BYTES = 100
"""Set by hand, to leave room for suffixes within the usual limit of 255 bytes."""


def write_atomically(contents: Mapping[Path, bytes], is_shared: bool = False) -> None:
    """Write each file completely or not at all, and create its folder if need be.

    Every file is staged before any is renamed into place, so a failure while writing leaves all
    the old files as they were. Streams, pipes and devices cannot be staged, and are written
    directly. A failure raises `OutputError`, except that `BrokenPipeError` is left to the caller.

    A symbolic link stays, and the file that it points to is written. A file that is read-only, or
    that this user may not write, is refused, although its folder would allow a rename over it.
    With `is_shared`, as for a cache that several users fill, only a read-only one is.
    """
    with ExitStack() as cleanup:
        commits = {}
        try:
            for path, data in contents.items():
                descriptor = _open_descriptor_of(path)
                if descriptor is not None:
                    # Opening it anew would empty a log that the shell is appending to.
                    _write_to_descriptor(descriptor, data)
                elif path.exists() and not path.is_file():
                    # A pipe or a device such as /dev/null must not be replaced.
                    path.write_bytes(data)
                else:
                    _check_replaceable(path, is_shared)
                    commits[path] = _stage(Path(os.path.realpath(path)), data, cleanup)
            # The error message below names `path`, whichever of the two loops fails.
            for path in commits:
                commits[path]()
        except BrokenPipeError:
            raise
        except OSError as error:
            message = f"{path} cannot be written ({error.strerror or error}); choose another place"
            raise OutputError(message) from None


def _check_replaceable(path: Path, is_shared: bool) -> None:
    """Raise an error for a protected file, and for a circle of symbolic links."""
    try:
        mode = path.stat().st_mode
    except (FileNotFoundError, NotADirectoryError):
        return
    # Root may write any file, so the mode is what tells that someone meant to protect it.
    if not mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH):
        raise OutputError(f"{path} is read-only; make it writable, or choose another name")
    if not (is_shared or os.access(path, os.W_OK)):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))


def _open_descriptor_of(path: Path) -> int | None:
    """The file descriptor behind a path such as /dev/stdout or /dev/fd/3, or a link to one."""
    for _ in range(_MAX_SYMLINKS):
        name = os.path.normpath(path.absolute())
        if match := re.fullmatch(r"/(?:dev|proc/self)/fd/(\d+)", name):
            return int(match[1])
        if name in _STREAM_DESCRIPTORS:
            return _STREAM_DESCRIPTORS[name]
        if not path.is_symlink():
            return None
        path = path.parent / path.readlink()
    return None


def _stage(target: Path, data: bytes, cleanup: ExitStack) -> Callable[[], None]:
    """Write the data in the target's folder, and return a function that renames it to the target.

    On Linux the staged file has no name until then, so that even a kill leaves nothing behind.
    """
    staged = target.with_name(f".evtcli-{os.urandom(8).hex()}.tmp")
    cleanup.callback(_remove, staged)
    target.parent.mkdir(parents=True, exist_ok=True)
    unnamed = _open_unnamed_file(target.parent)
    if unnamed is None:
        with staged.open("xb") as file:
            _copy_access(target, staged)
            _write_and_sync(file.fileno(), data)
    else:
        cleanup.callback(os.close, unnamed)
        _copy_access(target, unnamed)
        _write_and_sync(unnamed, data)

    def commit() -> None:
        if unnamed is not None:
            try:
                # Given any descriptor Python calls linkat, which can follow the link in /proc.
                os.link(f"/proc/self/fd/{unnamed}", staged, src_dir_fd=unnamed)
            except OSError:
                with staged.open("xb") as file:
                    _copy_access(target, staged)
                    _write_and_sync(file.fileno(), data)
        staged.replace(target)

    return commit


def _copy_access(old: Path, new: Path | int) -> None:
    """Give a new file the owner, group, mode and access list of any old one, as far as allowed.

    Only root may give a file away, and a user may choose only among their own groups. Where the
    group cannot be kept, the new group gets no more rights than everyone else had.
    """
    if not old.exists():
        return
    status = old.stat()
    mode = stat.S_IMODE(status.st_mode)
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(new, -1, status.st_gid)
    if os.stat(new).st_gid != status.st_gid:  # noqa: PTH116 (it may be a descriptor)
        mode &= ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3
    # Only Linux has such an attribute, and most files there have none.
    with suppress(AttributeError, OSError):
        os.setxattr(new, _ACCESS_LIST, os.getxattr(old, _ACCESS_LIST))
    # Some file systems, such as FAT, have no modes.
    with suppress(PermissionError):
        os.chmod(new, mode)  # noqa: PTH101 (it may be a descriptor)
    # This comes last, since only a file's owner may change the rest.
    with suppress(AttributeError, OSError):
        os.chown(new, status.st_uid, -1)


def _open_unnamed_file(folder: Path) -> int | None:
    """The descriptor of a new file without a name, or None where the system has no such files."""
    try:
        return os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
    except (AttributeError, OSError):
        return None


def _write_to_descriptor(descriptor: int, data: bytes) -> None:
    with open(descriptor, "wb", closefd=False) as file:
        file.write(data)


def _write_and_sync(descriptor: int, data: bytes) -> None:
    _write_to_descriptor(descriptor, data)
    os.fsync(descriptor)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def safe_file_name(name: str) -> str:
    """Turn any text into a file name that cannot leave its folder.

    The name has no separators and no leading dot or dash, and it is no device name of Windows.
    If nothing is left of the text, the name is "series".
    """
    safe = re.sub(r"[^\w.=^&-]+", "_", name).lstrip(".-=")
    safe = safe.encode()[:_MAX_NAME_BYTES].decode(errors="ignore")
    safe = safe.rstrip(".") or "series"
    return f"_{safe}" if _WINDOWS_DEVICE_NAME.fullmatch(safe) else safe


class UniqueFileNames:
    """Hands out safe file names that are distinct even on a file system that ignores case."""

    def __init__(self, *reserved: str) -> None:
        self._taken = {name.casefold() for name in reserved}

    def claim(self, name: str) -> str:
        """The safe form of a name, with -2, -3 and so on appended if it is taken already."""
        base = candidate = safe_file_name(name)
        number = 1
        while candidate.casefold() in self._taken:
            number += 1
            candidate = f"{base}-{number}"
        self._taken.add(candidate.casefold())
        return candidate
