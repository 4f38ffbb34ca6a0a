"""The ranked table that `var` prints for several series."""

import re

from tests.support import market, write_table


def test_several_series_make_one_ranked_table(cli):
    path = write_table("all.csv", **market(12, 400))
    lines = cli("var", path).out.splitlines()
    var_column = [float(line.split()[2]) for line in lines if re.match(r"S\d+ ", line)]
    assert var_column == sorted(var_column, reverse=True)
    assert len(var_column) == 12 and len(lines) < 40
    assert sum("rarer than anything" in line for line in lines) == 1
