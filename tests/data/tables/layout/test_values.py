import pytest

from evtcli.errors import DataError
from tests.data.tables.support import PLAIN, delimited, read


def test_an_ambiguous_decimal_mark_is_refused():
    with pytest.raises(DataError, match="--decimal"):
        read(delimited("Date;Close", "{d};1.23{i}"))


def test_an_unreadable_cell_is_refused_with_its_row():
    with pytest.raises(DataError, match="row 8"):
        read(PLAIN + "2024-03-19,12x4\n2024-03-20,1200\n")
