import gzip
import json
import resource

import numpy as np
import pandas as pd
import pytest

from tests.data.tables.exports import (
    DOCUMENTS,
)
from tests.data.tables.support import (
    ROWS,
    assert_reads_as_prices,
    xlsx_of,
    xml_2003,
)
from tests.support import spawn, write


@pytest.mark.parametrize("name", DOCUMENTS)
def test_markup_json_and_parquet_are_recognised(name):
    assert_reads_as_prices(DOCUMENTS[name])


OVERSIZED_FILES = {
    "XFD1048576": lambda: xlsx_of(ROWS, lambda book: book.active.cell(1_048_576, 16_384, "x")),
    "CV1000000": lambda: xlsx_of(ROWS, lambda book: book.active.cell(1_000_000, 100, "x")),
    "stray": lambda: xml_2003(ROWS).replace("<Row>", '<Row ss:Index="99999999">', 1),
    "20,000": lambda: json.dumps([{f"k{index}": index} for index in range(30_000)]),
    "valid JSON": lambda: "[" * 100_000,
    "cells": lambda: pd.DataFrame({"a": np.zeros(2**25 + 1, "int8")}).to_parquet(),
    "64 MiB": lambda: gzip.compress(b"[[1]" + b" " * 2**26, 1),
}
"""The maker of each file, by the words that its refusal must contain."""


@pytest.mark.parametrize("words", OVERSIZED_FILES)
def test_the_limits_hold_under_a_cap_on_memory(words):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))

    process = spawn(
        "describe", write("bomb", OVERSIZED_FILES[words]()).resolve(), preexec_fn=cap, timeout=60
    )
    assert (process.returncode, process.stderr.count("\n")) == (1, 1) and words in process.stderr
