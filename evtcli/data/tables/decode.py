"""Bytes become text: unpack them, then find their encoding."""

import codecs
import gzip
import io
import zipfile
import zlib
from typing import IO

from evtcli.data.tables import vocabulary
from evtcli.errors import DataError

MOST_BYTES = 1 << 30
_PIECE = 1 << 22
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1254", "cp1253", "koi8-r", "cp850", "mac-roman")
_OLD_EXCEL = bytes.fromhex("d0cf11e0")


def check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise DataError("it holds more than the limit of 1 GiB; split it or drop unused columns")


def read_limited(stream: IO[bytes] | gzip.GzipFile) -> bytes:
    whole = io.BytesIO()
    while piece := stream.read(_PIECE):
        check_size(whole.tell() + len(piece))
        whole.write(piece)
    return whole.getvalue()


def unpack(data: bytes) -> tuple[bytes, bool]:
    """The content of a gzip or one-file zip, and whether that content is a workbook."""
    try:
        if data.startswith(b"\x1f\x8b"):
            data = read_limited(gzip.GzipFile(fileobj=io.BytesIO(data)))
        if data.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            check_size(sum(member.file_size for member in archive.infolist()))
            names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
            if {"[Content_Types].xml", "content.xml"} & set(names):
                return data, True
            if len(names) != 1:
                raise DataError(f"the zip holds {len(names)} files; unpack it and name the files")
            return read_limited(archive.open(names[0])), False
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise DataError(f"the archive is damaged ({error}); download it again") from None
    return data, data.startswith(_OLD_EXCEL)


def decode(data: bytes, encoding: str | None) -> tuple[str, str]:
    """The text and the name of its encoding."""
    chosen = encoding or _marked_encoding(data)
    try:
        text = data.decode(chosen or "utf-8")
    except UnicodeError:
        if chosen:
            raise DataError(
                f"it is not valid {chosen}; name its encoding with --encoding"
            ) from None
        chosen = max(_CODE_PAGES, key=lambda page: _sense(data[:8192].decode(page, "replace")))
        text = data.decode(chosen, "replace")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise DataError("it is neither text nor a workbook; export it as CSV or xlsx")
    return text, chosen or "utf-8"


def _marked_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # Digits in UTF-16 have a zero in every other byte.
    head = data[:4096]
    for name, half in [("utf-16-le", head[1::2]), ("utf-16-be", head[::2])]:
        if half.count(0) > len(half) / 2:
            return name
    return None


def _sense(text: str) -> int:
    """How well a code page suits: digits read the same in all of them, so headers decide."""
    known = sum(vocabulary.is_known_word(word) for word in vocabulary.fold(text).split())
    return known - text.count("\ufffd")
