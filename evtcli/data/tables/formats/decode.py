"""The steps from a file's bytes to its content: the size limit, unpacking and the text encoding."""

import codecs
import io
import re
from typing import IO

from evtcli.data.tables.cells import vocabulary
from evtcli.errors import DataError

GZIP_SIGNATURE = b"\x1f\x8b"
ZIP_SIGNATURE = b"PK\x03\x04"
_WORKBOOK_MEMBERS = {"[Content_Types].xml", "content.xml"}
"""A zip with the first of these is an xlsx or xlsb workbook, and one with the second an ods."""
_BYTE_ORDER_MARKS = [
    # The mark of little-endian UTF-32 begins with that of UTF-16, so it is tried first.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_DEFAULT_CODE_PAGE = "cp1252"
_EUROPEAN_CODE_PAGES = ("cp1250", "cp1251", "cp1254", "cp1253", "koi8-r", "cp850", "mac-roman")
_EAST_ASIAN_CODE_PAGES = ("gb18030", "cp932", "cp949", "cp950")

# These limits and sizes are set by hand.
MAX_BYTES = 1 << 30
"""The most that a source may hold after decompression, which is 1 GiB."""
_MAX_ARCHIVE_DEPTH = 3
_CHUNK_BYTES = 1 << 22
_UTF16_SAMPLE_BYTES = 4096
_CODE_PAGE_SAMPLE_BYTES = 8192


def check_size(size: int) -> None:
    """Raise a `DataError` if a size in bytes is above `MAX_BYTES`."""
    if size > MAX_BYTES:
        raise DataError("it holds more than the limit of 1 GiB; split it or drop unused columns")


def read_limited(stream: IO[bytes] | io.BufferedIOBase) -> bytes:
    """Read a stream of unknown length, and raise a `DataError` once it exceeds `MAX_BYTES`."""
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK_BYTES):
        check_size(content.tell() + len(chunk))
        content.write(chunk)
    return content.getvalue()


def unpack(data: bytes) -> bytes:
    """Return what a gzip or a zip of one file holds, and any other data unchanged.

    Archives may be nested a few levels deep. A workbook is a zip too, and is left whole.
    """
    if not data.startswith((GZIP_SIGNATURE, ZIP_SIGNATURE)):
        return data
    # Imported here so that a plain file does not wait for them.
    import gzip
    import zipfile
    import zlib

    try:
        for _ in range(_MAX_ARCHIVE_DEPTH):
            if data.startswith(GZIP_SIGNATURE):
                data = read_limited(gzip.GzipFile(fileobj=io.BytesIO(data)))
                continue
            if not data.startswith(ZIP_SIGNATURE):
                break
            archive = zipfile.ZipFile(io.BytesIO(data))
            check_size(sum(member.file_size for member in archive.infolist()))
            names = [
                name
                for name in archive.namelist()
                if not name.endswith("/") and "__MACOSX" not in name
            ]
            if _WORKBOOK_MEMBERS & set(names):
                return data
            if len(names) != 1:
                raise DataError(f"the zip holds {len(names)} files; unpack it and name the files")
            data = read_limited(archive.open(names[0]))
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise DataError(f"the archive is damaged ({error}); download it again") from None
    if data.startswith(ZIP_SIGNATURE):
        raise DataError("it is a nested archive; unpack it and name the file")
    return data


def decode_text(data: bytes, encoding: str | None) -> tuple[str, str]:
    """Return the text and the name of its encoding.

    The encoding is the one given; else UTF-16 or UTF-32, if the bytes show it; else UTF-8, if they
    are valid in it; else the code page in which the headers make sense.
    """
    encoding = encoding or _utf16_or_utf32(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError:
        if encoding:
            raise DataError(
                f"it is not valid {encoding}; name its encoding with --encoding"
            ) from None
        sample = data[:_CODE_PAGE_SAMPLE_BYTES]
        whole_lines = sample.rpartition(b"\n")[0]
        encoding = _guess_code_page(whole_lines or sample)
        text = data.decode(encoding, "replace")
    # Drop a byte-order mark at the start, and DOS's end-of-file mark or padding at the end.
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise DataError("it is neither text nor a workbook; export it as CSV or xlsx")
    return text, encoding or "utf-8"


def _utf16_or_utf32(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, digits in UTF-16 still have a zero in every other byte.
    sample = data[:_UTF16_SAMPLE_BYTES]
    for encoding, high_bytes in [("utf-16-le", sample[1::2]), ("utf-16-be", sample[::2])]:
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    return None


def _guess_code_page(sample: bytes) -> str:
    """Return the code page in which headers make sense, or else the one the letters suggest."""
    code_pages = (_DEFAULT_CODE_PAGE, *_EUROPEAN_CODE_PAGES, *_EAST_ASIAN_CODE_PAGES)
    scores = {page: _legibility(sample.decode(page, "replace")) for page in code_pages}
    best = max(scores, key=lambda page: scores[page])
    # Latin scripts seldom have four accented letters in a row.
    has_non_latin_words = re.search(rb"[\x80-\xff]{4}", sample)
    if scores[best] > scores[_DEFAULT_CODE_PAGE] or not has_non_latin_words:
        return best
    # Imported here because it is slow to load and seldom needed.
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", sample))
    guess = from_bytes(words, cp_isolation=[*_EAST_ASIAN_CODE_PAGES, "cp1251", "cp1253"]).best()
    return guess.encoding if guess else best


def _legibility(text: str) -> int:
    """Count the known header words in a decoded text, less the characters that failed to decode.

    Digits read the same in every code page, so only the headers can decide.
    """
    known_words = sum(map(vocabulary.is_known_word, vocabulary.normalize_words(text).split()))
    return known_words - text.count("\ufffd")
