"""Bytes become text: unpack them, then find their encoding."""

import codecs
import io
import re
from typing import IO

from evtcli.data.tables.cells import vocabulary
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
_EASTERN = ("gb18030", "cp932", "cp949", "cp950")
OLD_EXCEL = bytes.fromhex("d0cf11e0")
_MOST_WRAPPINGS = 3


def check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise DataError("it holds more than the limit of 1 GiB; split it or drop unused columns")


def read_limited(stream: IO[bytes] | io.BufferedIOBase) -> bytes:
    whole = io.BytesIO()
    while piece := stream.read(_PIECE):
        check_size(whole.tell() + len(piece))
        whole.write(piece)
    return whole.getvalue()


def unpack(data: bytes) -> tuple[bytes, str]:
    """What a gzip or a one-file zip holds, and whether that is a workbook, parquet or text."""
    if data.startswith((b"\x1f\x8b", b"PK\x03\x04")):
        data = _unwrapped(data)
    if data.startswith((OLD_EXCEL, b"PK\x03\x04")):
        return data, "workbook"
    return data, "parquet" if data.startswith(b"PAR1") and b"\0" in data[:4096] else "text"


def _unwrapped(data: bytes) -> bytes:
    import gzip
    import zipfile
    import zlib

    try:
        for _ in range(_MOST_WRAPPINGS):
            if data.startswith(b"\x1f\x8b"):
                data = read_limited(gzip.GzipFile(fileobj=io.BytesIO(data)))
                continue
            if not data.startswith(b"PK\x03\x04"):
                break
            archive = zipfile.ZipFile(io.BytesIO(data))
            check_size(sum(member.file_size for member in archive.infolist()))
            names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
            if {"[Content_Types].xml", "content.xml"} & set(names):
                return data
            if len(names) != 1:
                raise DataError(f"the zip holds {len(names)} files; unpack it and name the files")
            data = read_limited(archive.open(names[0]))
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise DataError(f"the archive is damaged ({error}); download it again") from None
    if data.startswith(b"PK\x03\x04"):
        raise DataError("it is an archive within archives; unpack it and name the file")
    return data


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
        chosen = _code_page(data[:8192].rpartition(b"\n")[0] or data[:8192])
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


def _code_page(head: bytes) -> str:
    """The one in which headers make sense; failing that, the one that the letters suggest."""
    senses = {page: _sense(head.decode(page, "replace")) for page in (*_CODE_PAGES, *_EASTERN)}
    best = max(senses, key=senses.__getitem__)
    if senses[best] > senses[_CODE_PAGES[0]] or not re.search(rb"[\x80-\xff]{4}", head):
        return best
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", head))
    guess = from_bytes(words, cp_isolation=[*_EASTERN, "cp1251", "cp1253"]).best()
    return guess.encoding if guess else best


def _sense(text: str) -> int:
    """How well a code page suits: digits read the same in all of them, so headers decide."""
    known = sum(map(vocabulary.is_known_word, vocabulary.fold(text).split()))
    return known - text.count("\ufffd")
