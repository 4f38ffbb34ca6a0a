"""Files are written whole or not at all, under names that cannot leave their folder."""

import os
import re
import secrets
import stat
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from evtcli.errors import OutputError

_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def write_whole(contents: Mapping[Path, bytes]) -> None:
    """Stage every file, then swap them in, so that a failure leaves the old ones as they were."""
    with ExitStack() as cleanup:
        swaps = []
        try:
            for path, data in contents.items():
                if path.exists() and not path.is_file():
                    # A pipe or a device such as /dev/stdout must not be replaced.
                    path.write_bytes(data)
                    continue
                target = path.resolve()
                staged = target.with_name(f".evtcli-{secrets.token_hex(8)}.tmp")
                cleanup.callback(_remove, staged)
                target.parent.mkdir(parents=True, exist_ok=True)
                _stage(staged, data)
                if target.exists():
                    staged.chmod(stat.S_IMODE(target.stat().st_mode))
                swaps.append((staged, target))
            for staged, path in swaps:
                staged.replace(path)
        except BrokenPipeError:
            raise
        except OSError as error:
            reason = error.strerror or error
            raise OutputError(
                f"{path} cannot be written ({reason}); choose another place"
            ) from None


def _stage(path: Path, data: bytes) -> None:
    """On Linux the file has no name until it is whole, so even a kill leaves no fragment."""
    with suppress(AttributeError, OSError), ExitStack() as opened:
        folder = os.open(path.parent, os.O_DIRECTORY)
        opened.callback(os.close, folder)
        descriptor = os.open(path.parent, os.O_TMPFILE | os.O_WRONLY, 0o666)
        opened.callback(os.close, descriptor)
        _fill(descriptor, data)
        # With a folder descriptor Python calls linkat, which can follow the link in /proc.
        os.link(f"/proc/self/fd/{descriptor}", path.name, dst_dir_fd=folder)
        return
    with path.open("xb") as file:
        _fill(file.fileno(), data)


def _fill(descriptor: int, data: bytes) -> None:
    with open(descriptor, "wb", closefd=False) as file:
        file.write(data)
    os.fsync(descriptor)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def safe_name(name: str) -> str:
    """A file name for any text: no separators, no leading dot or dash, no device name."""
    safe = re.sub(r"[^\w.=^&-]+", "_", name).lstrip(".-")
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
