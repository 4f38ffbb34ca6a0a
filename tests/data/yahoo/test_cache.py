import json
import os
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from evtcli.data.yahoo import cache
from evtcli.data.yahoo.history import FIELDS, PriceHistory
from tests.support import business_days, codes, write

DAYS = business_days(2000, "1965-01-04")


def yahoo_bars():
    rng = np.random.default_rng(0)
    closes = 50 * np.exp(rng.normal(0, 0.01, DAYS.size).cumsum())
    prices = (closes * rng.uniform(0.99, 1.01, (5, DAYS.size))).astype("f4")
    columns = [*prices.tolist(), rng.integers(1e5, 1e8, DAYS.size).astype(float).tolist()]
    return dict(zip(FIELDS, columns, strict=True))


def history(age=0):
    return PriceHistory("ACME", datetime.now(UTC) - timedelta(age), DAYS, yahoo_bars(), "GBp")


def write_format_1(age=0, **changes):
    fetched = (datetime.now(UTC) - timedelta(age)).isoformat()
    stored = {"format": 1, "symbol": "ACME", "fetched": fetched, "bars": yahoo_bars()}
    stored |= {"dates": DAYS.astype(str).tolist(), **changes}
    return write("cache/v1/yahoo-ACME.json", json.dumps(stored))


def test_every_bit_comes_back():
    stored = history()
    stored.bars["Adj Close"][:6] = [np.nan, np.inf, -np.inf, -0.0, 0.1, 1e-300]
    assert cache.store(stored)
    loaded = cache.load("ACME")
    assert all(loaded.bars[name].tobytes() == stored.bars[name].tobytes() for name in FIELDS)
    assert loaded.dates.tolist() == DAYS.tolist()
    for name in ("fetched", "currency", "sha256"):
        assert getattr(loaded, name) == getattr(stored, name)


def test_a_damaged_file_is_never_read_as_other_prices():
    cache.store(history())
    path, rng = cache.path_of("ACME"), np.random.default_rng(0)
    whole = path.read_bytes()
    for offset in [0, 20, *rng.integers(whole.index(b"\n"), len(whole), 20)]:
        flipped = whole[:offset] + bytes([whole[offset] ^ 0x55]) + whole[offset + 1 :]
        for damaged in (whole[:offset], flipped):
            path.write_bytes(damaged)
            assert cache.load("ACME") is None


def test_format_1_is_converted_whole_to_under_a_third_of_its_size():
    bars = yahoo_bars()
    bars["Adj Close"][3] = bars["Open"][5] = None
    old = write_format_1(bars=bars, currency="GBp", infinite=[str(DAYS[3])])
    before = old.read_bytes()
    cache.load("ACME")
    assert old.read_bytes() == before
    assert cache.path_of("ACME").stat().st_size < len(before) / 3
    old.unlink()
    converted = cache.load("ACME")
    assert (converted.currency, converted.infinite_dates) == ("GBp", [str(DAYS[3])])
    bars["Adj Close"][3] = np.inf
    np.testing.assert_equal(converted.bars, {name: np.array(bars[name], float) for name in FIELDS})


@pytest.mark.parametrize("is_writable", [True, False])
@pytest.mark.parametrize(("age", "options"), [(0, []), (3, ["--offline"])])
def test_format_1_opens_also_offline_and_where_nothing_can_be_written(
    result, is_writable, age, options
):
    write_format_1(age)
    if not is_writable:
        # Permissions would not stop a test that runs as root.
        write("cache/v2", "")
    first, second = (result("describe ACME", options) for _ in range(2))
    assert first == second and first["series"]["observations"] == DAYS.size
    assert first["series"]["last_value"] == yahoo_bars()["Adj Close"][-1]
    assert codes(first) == ({"stale_cache"} if age else set())
    assert Path("cache/v2").is_dir() == is_writable


def test_the_later_download_wins_when_two_versions_share_the_cache():
    cache.store(history(age=2))
    os.utime(cache.path_of("ACME"), (0, 0))
    write_format_1(age=5, currency="EUR")
    assert cache.load("ACME").currency == "GBp"
    write_format_1(age=1, currency="USD")
    assert (datetime.now(UTC) - cache.fetched_at("ACME")).days == 1
    assert cache.load("ACME").currency == "USD"


def test_a_new_download_replaces_the_file_of_format_1():
    write_format_1(age=5)
    cache.store(history())
    assert cache.files_of("ACME") == [cache.path_of("ACME")]
