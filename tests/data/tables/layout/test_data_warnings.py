import pytest

from tests.data.tables.exports import EXPORTS
from tests.data.tables.support import PLAIN, delimited, read, warnings_of


@pytest.mark.parametrize(
    ("content", "options", "code"),
    [
        (EXPORTS["no header, bars"], {}, "guessed_column"),
        (delimited("Date,Volume,Thing", "{d},5,{p}"), {}, "guessed_column"),
        (delimited("When,Return", "wk{d:%j}x{d:%Y},0.0{i}"), {"kind": "returns"}, "no_dates"),
        ("Date,Close\n" + "wk 5,7\n" * 10 + PLAIN[11:] * 3, {}, "skipped_rows"),
    ],
    ids=range(4),
)
def test_a_guess_or_an_omission_gives_a_warning(content, options, code):
    assert code in warnings_of(read(content, **options)[0])
