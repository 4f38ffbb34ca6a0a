"""The tables of VaR and ES that `var` prints for one series."""

import re

from tests.support import IBM


def test_var_shows_the_percent_of_the_position(cli, result):
    (row,) = result("var", IBM, "--level 99 --position 100")["risk"]
    shown = re.findall(r"(\d\.\d)%  ", cli("var", IBM, "--level 99").out)
    assert shown == [f"{row[key]['value']:.1f}" for key in ("var_money", "es_money")]


def test_the_conditional_table_names_its_horizon_and_its_date(cli):
    last_date = IBM.read_text().splitlines()[-1][:10]
    printed = cli("var", IBM, "--method adaptive-evt --ci none").out
    assert f"Conditional risk of the next day, given the volatility on {last_date}" in printed
