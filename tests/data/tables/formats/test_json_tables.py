import json

import pytest

from tests.data.tables.support import (
    DAYS,
    PRICES,
    assert_reads_as_prices,
    assert_reads_as_two_symbols,
    read,
)

DATES = list(map(str, DAYS))
CLOSES = {"AAA": PRICES, "BBB": [price + 9 for price in PRICES]}


def records(closes, **more):
    return [{"date": day, "close": close, **more} for day, close in zip(DATES, closes, strict=True)]


def pairs(closes):
    return list(zip(DATES, closes, strict=True))


HISTORIES = {
    "records": records,
    "pairs": pairs,
    "values by date": lambda closes: dict(pairs(closes)),
    "records by date": lambda closes: {day: {"close": close} for day, close in pairs(closes)},
    "arrays": lambda closes: {"timestamp": DATES, "close": closes},
    "split": lambda closes: {"columns": ["date", "close"], "data": pairs(closes)},
}
CONTAINERS = {
    "keys": lambda tables: tables,
    "keys beside a status": lambda tables: {"status": "ok", "errors": [], **tables},
    "keys above a wrapper": lambda tables: {
        symbol: {"meta": {"currency": "USD"}, "values": table} for symbol, table in tables.items()
    },
    "a list": lambda tables: {
        "stocks": [{"symbol": symbol, "history": table} for symbol, table in tables.items()]
    },
    "a list with metadata": lambda tables: [
        {"meta": {"name": "Inc.", "ticker": symbol}, "data": table}
        for symbol, table in tables.items()
    ],
    "a list with ids": lambda tables: [
        {"id": symbol, "history": table} for symbol, table in tables.items()
    ],
}


@pytest.mark.parametrize("history", HISTORIES)
@pytest.mark.parametrize("container", CONTAINERS)
def test_each_symbols_history_is_a_series(container, history):
    tables = {symbol: HISTORIES[history](closes) for symbol, closes in CLOSES.items()}
    assert_reads_as_two_symbols(json.dumps(CONTAINERS[container](tables)))


def quotes(row):
    return [{"symbol": symbol, "close": closes[row]} for symbol, closes in CLOSES.items()]


@pytest.mark.parametrize(
    "document",
    [
        {day: quotes(row) for row, day in enumerate(DATES)},
        [{"date": day, "quotes": quotes(row)} for row, day in enumerate(DATES)],
        {day: {s: {"close": c[row]} for s, c in CLOSES.items()} for row, day in enumerate(DATES)},
        {"dates": DATES, **{symbol: {"close": closes} for symbol, closes in CLOSES.items()}},
        {"dates": DATES, "series": [{"name": s, "data": closes} for s, closes in CLOSES.items()]},
        {"AAA": records(CLOSES["AAA"], volume=5), "BBB": records(CLOSES["BBB"])},
    ],
)
def test_symbols_that_share_their_dates_or_differ_in_their_fields(document):
    assert_reads_as_two_symbols(json.dumps(document))


@pytest.mark.parametrize("history", ["records", "records by date"])
def test_many_symbols_are_all_read(history):
    tables = {f"{7200 + at}.T": HISTORIES[history](PRICES) for at in range(40)}
    summaries = [
        {"symbol": symbol, "updated": DATES[-1], "price": 5, "history": table}
        for symbol, table in tables.items()
    ]
    for document in (tables, summaries):
        assert [series.name for series in read(json.dumps(document))] == list(tables)


@pytest.mark.parametrize(
    "document",
    [
        [{"page": 1, "bars": records(PRICES)[:4]}, {"page": 2, "bars": records(PRICES)[4:]}],
        {"2023": records(PRICES)[:2], "2024": records(PRICES)[2:]},
        {"prices": pairs(PRICES), "market_caps": pairs([9] * 6), "total_volumes": pairs([7] * 6)},
        {"history": records(PRICES), "splits": [{"date": DATES[0], "ratio": 2}] * 2},
    ],
)
def test_pages_and_fields_are_no_symbols(document):
    assert_reads_as_prices(json.dumps(document))
