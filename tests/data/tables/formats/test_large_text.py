import numpy as np
import pytest

from evtcli.data.tables.formats import large_text
from evtcli.errors import DataError
from tests.data.tables.exports import DATES, ENCODINGS, HEADERS, NUMBERS
from tests.data.tables.support import PLAIN, read

PRINTABLE = np.random.default_rng(0).integers(10, 127, 50_000, np.uint8).tobytes()


@pytest.mark.parametrize(
    "junk", [b"x", b"1", b"\0", b"\xff", b"\n", b"a,b,c\n", PRINTABLE], ids=len
)
@pytest.mark.parametrize("head", [b"", PLAIN.encode() * 50], ids=["alone", "below a table"])
def test_junk_is_refused_from_samples(junk, head, monkeypatch):
    monkeypatch.setattr(large_text, "MIN_BYTES", 100_000)
    with pytest.raises(DataError, match="no table of numbers"):
        read(head + junk * (500_000 // len(junk)))


def test_tables_pass_in_every_dialect_and_with_padding():
    exports = [*(ENCODINGS | DATES | HEADERS | NUMBERS).values(), PLAIN + ",,,\n" * 5000]
    for export in exports:
        content = export if isinstance(export, bytes) else export.encode()
        assert large_text.check_is_table(content * (20_000 // len(content) + 1)) is None
