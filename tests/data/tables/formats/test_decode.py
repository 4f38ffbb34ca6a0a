import gzip

import pytest

from evtcli.data.tables.formats import decode
from evtcli.errors import DataError
from tests.data.tables.exports import (
    ARCHIVES,
    ENCODINGS,
)
from tests.data.tables.support import (
    PLAIN,
    assert_reads_as_prices,
    read,
)
from tests.support import write


@pytest.mark.parametrize("name", ENCODINGS)
def test_the_encoding_is_inferred(name):
    assert_reads_as_prices(ENCODINGS[name])


@pytest.mark.parametrize("name", ARCHIVES)
def test_archives_are_unpacked(name):
    assert_reads_as_prices(ARCHIVES[name])


def test_a_truncated_archive_is_refused():
    with pytest.raises(DataError, match="damaged"):
        read(gzip.compress(PLAIN.encode(), mtime=0)[:-12])


def test_the_size_limit_holds_after_decompression(refusal, monkeypatch):
    with write("huge.csv", "").open("r+b") as sparse:
        sparse.truncate(decode.MAX_BYTES + 1)
    assert "1 GiB" in refusal(1, "describe huge.csv")
    monkeypatch.setattr(decode, "MAX_BYTES", 10_000)
    assert "1 GiB" in refusal(1, "describe", write("bomb.gz", gzip.compress(b"1\n" * 10_000)))
