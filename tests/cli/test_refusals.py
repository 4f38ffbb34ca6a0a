"""Bad input gets one line."""

from pathlib import Path

import pytest

from tests.support import (
    student,
    write,
    write_prices,
)


@pytest.mark.parametrize(
    ("status", "words", "said"),
    [
        (1, "var missing.csv", "no such file"),
        (1, "var prices.cvs", "no such file"),
        (1, "var empty.csv", "is empty"),
        (1, "var flat.csv", "constant"),
        (1, "var few.csv", "too few"),
        (1, "fit-gev few.csv", "too few"),
        (1, "fit-gev few.csv --block 500", "too few"),
        (1, "hill good.csv --k 5000", "--k"),
        (1, "fit-mixture few.csv", "too few"),
        (1, "backtest good.csv", "--window"),
        (1, "backtest good.csv --window 100 --method gev --block 500", "--window"),
        (1, "fit-gpd good.csv --threshold 5", "largest is"),
        (1, "var good.csv --start 2030-01-01", "--start"),
        (1, "report few.csv --split 1990-01-01", "--split"),
        (2, "var", "SOURCE"),
        (2, "var good.csv --level 1", "between 0 and 1"),
        (2, "var good.csv --level 1.5", "between 0 and 1"),
        (2, "var good.csv --level 0", "between 0 and 1"),
        (2, "var good.csv --level nan", "between 0 and 1"),
        (2, "var good.csv --k 50 --threshold 0.01", "only one"),
        (2, "var good.csv --resamples 100001", "100,000"),
        (2, "var good.csv --method historical --ci profile", "does not apply"),
        (2, "fit-gpd good.csv --method pwm --ci profile", "does not apply"),
        (2, "var good.csv --horizon 10", "adaptive-evt"),
        (2, "var good.csv --method garch-evt --losses-only", "--losses-only"),
        (2, "var good.csv --position 1e6 --fail-above 50000", "--fail-above-money"),
        (2, "var good.csv --plot x.bmp", ".png"),
        (2, "var good.csv -o good.csv", "overwritten"),
        (2, "report good.csv -o x.docx", ".html"),
        (2, "report good.csv few.csv -o x.html", "folder"),
    ],
)
def test_bad_input_gets_one_line(refusal, status, words, said):
    write("empty.csv", "")
    write_prices("flat.csv", prices=[5.0] * 300)
    write_prices("few.csv", student(8))
    before = write_prices("good.csv", student(600)).read_bytes()
    assert said in refusal(status, words)
    assert Path("good.csv").read_bytes() == before


def test_debug_shows_the_traceback(cli):
    assert "Traceback" in cli("var missing.csv --debug").err
