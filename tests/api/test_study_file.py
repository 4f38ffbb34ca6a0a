from pathlib import Path

from tests.support import (
    BAC,
    IBM,
    write,
)


def test_a_study_file(result, refusal, monkeypatch):
    write("study/p.csv", IBM.read_bytes())
    write(
        "study/s.toml",
        'source = ["p.csv"]\nk = 100\nlevel = [0.99]\npercent = true\n'
        'end = 2010-12-31\nplot = "t.svg"',
    )
    found = result("var --config study/s.toml")
    assert (found["series"]["last"], found["risk"][0]["model"]["exceedances"]) == (
        "2010-12-31",
        100,
    )
    assert Path("study/t.svg").is_file()
    found = result("var --config study/s.toml --no-percent --threshold 0.04 --level 0.999", BAC)
    assert (found["series"]["name"], found["series"]["unit"]) == ("BAC", "log loss")
    assert [(row["level"], row["model"]["threshold"]) for row in found["risk"]] == [(0.999, 0.04)]
    for content, said in [
        ("treshold = 1", "'threshold'"),
        ("k = [", "TOML"),
        ("k = 1.5", "k = 1.5, which is not a count"),
        ("percent = 1", "true"),
    ]:
        assert said in refusal(2, "var", IBM, "--config", write("bad.toml", content))


def test_a_study_file_may_be_utf_16(result):
    study = write("study.toml", f'source = "{IBM}"\r\nlevel = 0.95\r\n'.encode("utf-16"))
    assert result("var --config", study)["risk"][0]["level"] == 0.95
