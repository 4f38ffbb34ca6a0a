import json

from tests.data.tables.support import ROWS, assert_reads_as_two_symbols


def test_records_under_each_symbol_are_separate_series():
    document = {
        symbol: [{"date": str(day), "close": price + shift} for day, price in ROWS[1:]]
        for symbol, shift in [("AAA", 0), ("BBB", 9)]
    }
    assert_reads_as_two_symbols(json.dumps(document))
