"""A folder is read as its price files would be, and nothing else in it is."""

from pathlib import Path

import pytest

import evtcli
from tests.support import market, write, write_table

HOLDINGS = "Symbol,Quantity\nS0,100\nS1,50\n"


@pytest.fixture(autouse=True)
def folder():
    for symbol, prices in market(2, 600).items():
        write_table(f"prices/{symbol}.csv", Close=prices)


def test_a_folder_gives_what_its_files_give_and_names_the_rest(cli):
    others = ["README.txt", "notes.docx", ".S2.csv", "~$S0.xlsx", "old/S3.csv"]
    for name in others:
        write(f"prices/{name}", "x")
    outcome = cli("var prices --format json")
    assert outcome.json == cli("var prices/S0.csv prices/S1.csv --format json").json
    assert outcome.status == 0 and all(name.split("/")[0] in outcome.err for name in others)
    assert cli("var prices --quiet").err == ""
    results = evtcli.hill(Path("prices"))
    assert len(results.to_dict()["results"]) == 2 and "notes.docx" in str(results)
    assert results.warnings[0].code == "skipped_files"


def test_outputs_in_the_folder_are_never_read_back(cli):
    before = cli("var prices --format json").json
    for name in ("a.csv", "a.json", "a.txt", "a.html", "a.md", "a.tex", "a.csv"):
        assert cli(f"var prices -o prices/{name}").status == 0
    assert cli("describe prices/S0.csv -o prices/b.txt").status == 0
    assert cli("backtest prices --method normal --window 250 --forecasts prices/f.csv").status == 0
    assert cli("report prices --brief -o prices/ --as json").status == 0
    assert cli("var prices --format json").json == before


def test_an_output_cannot_replace_a_price_file_of_the_folder(refusal):
    assert "is a source" in refusal(2, "var prices -o prices/S0.csv")


def test_a_holdings_file_is_not_read_as_prices(cli):
    write("prices/book.csv", HOLDINGS)
    outcome = cli("var prices --holdings prices/book.csv --format json")
    assert outcome.status == 0 and "book.csv (named by an option)" in outcome.err
    write("prices/book.csv", "Name,Price\n" + "".join(f"N{i},{i % 7 + 9}\n" for i in range(300)))
    outcome = cli("describe prices --format json")
    assert outcome.status == 1 and len(outcome.json["results"]) == 2


def test_a_folder_without_tables_is_an_error(refusal):
    write("empty/notes.docx", "x")
    write("book.csv", HOLDINGS)
    assert "only notes.docx" in refusal(1, "var empty")
    assert "only notes.docx" in refusal(1, "var empty --holdings book.csv")


def test_a_study_file_finds_the_folder_beside_it(cli, monkeypatch):
    write("study.toml", 'source = "prices"')
    monkeypatch.chdir("prices")
    assert len(cli("hill --config ../study.toml --format json").json["results"]) == 2
