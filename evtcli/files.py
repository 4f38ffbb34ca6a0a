"""Files are written whole or not at all, under names that cannot leave their folder."""

import os
import re
import stat
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from evtcli.errors import OutputError

_STREAMS = {"/dev/stdout": 1, "/dev/stderr": 2}
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def write_whole(contents: Mapping[Path, bytes]) -> None:
    """Stage every file, then swap them in, so that a failure leaves the old ones as they were."""
    with ExitStack() as cleanup:
        swaps = {}
        try:
            for path, data in contents.items():
                if (descriptor := _descriptor_of(path)) is not None:
                    # Opening it anew would empty a log that the shell is appending to.
                    with open(descriptor, "wb", closefd=False) as file:
                        file.write(data)
                elif path.exists() and not path.is_file():
                    # A pipe or a device such as /dev/null must not be replaced.
                    path.write_bytes(data)
                else:
                    swaps[path] = _stage(path.resolve(), data, cleanup)
            for path in swaps:
                swaps[path]()
        except BrokenPipeError:
            raise
        except OSError as error:
            message = f"{path} cannot be written ({error.strerror or error}); choose another place"
            raise OutputError(message) from None


def _descriptor_of(path: Path) -> int | None:
    """For /dev/stdout, /dev/fd/3 and links to them."""
    for _ in range(8):
        name = os.path.normpath(path.absolute())
        if found := re.fullmatch(r"/(?:dev|proc/self)/fd/(\d+)", name):
            return int(found[1])
        if name in _STREAMS or not path.is_symlink():
            return _STREAMS.get(name)
        path = path.parent / path.readlink()
    return None


def _stage(target: Path, data: bytes, cleanup: ExitStack) -> Callable[[], None]:
    """Write beside the target, and give the call that puts the file in its place.

    On Linux the file has no name until then, so that even a kill leaves nothing behind.
    """
    staged = target.with_name(f".evtcli-{os.urandom(8).hex()}.tmp")
    cleanup.callback(_remove, staged)
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        descriptor, is_named = os.open(target.parent, os.O_TMPFILE | os.O_WRONLY, 0o666), False
        cleanup.callback(os.close, descriptor)
    except (AttributeError, OSError):
        is_named = True
    if is_named:
        with staged.open("xb") as file:
            _fill(file.fileno(), data)
    else:
        _fill(descriptor, data)

    def swap() -> None:
        if not is_named:
            try:
                # Given any descriptor Python calls linkat, which can follow the link in /proc.
                os.link(f"/proc/self/fd/{descriptor}", staged, src_dir_fd=descriptor)
            except OSError:
                staged.write_bytes(data)
        if target.exists():
            staged.chmod(stat.S_IMODE(target.stat().st_mode))
        staged.replace(target)

    return swap


def _fill(descriptor: int, data: bytes) -> None:
    with open(descriptor, "wb", closefd=False) as file:
        file.write(data)
    os.fsync(descriptor)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def safe_name(name: str) -> str:
    """A file name for any text: no separators, no leading dot or dash, no device name."""
    safe = re.sub(r"[^\w.=^&-]+", "_", name).lstrip(".-=")
    safe = safe.encode()[:100].decode(errors="ignore").rstrip(".") or "series"
    return f"_{safe}" if _RESERVED.fullmatch(safe) else safe


class Names:
    """Hands out file names that differ even where letter case does not count."""

    def __init__(self, *reserved: str) -> None:
        self._taken = {name.casefold() for name in reserved}

    def claim(self, name: str) -> str:
        base = candidate = safe_name(name)
        number = 1
        while candidate.casefold() in self._taken:
            number += 1
            candidate = f"{base}-{number}"
        self._taken.add(candidate.casefold())
        return candidate
