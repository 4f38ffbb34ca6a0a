import csv
from pathlib import Path

import numpy as np

from tests.support import (
    business_days,
    student,
    write,
)


def test_a_batch_of_reports(cli):
    names = ["=1+1", "../up", "index", "Same", "same.", "<b>"]
    prices = [100 * np.exp(np.cumsum((1 + at) * student(400))) for at in range(len(names))]
    lines = [
        f"{d},{n},{p}"
        for n, own in zip(names, prices, strict=True)
        for d, p in zip(business_days(400), own, strict=True)
    ]
    write("many.csv", "\n".join(["Date,Symbol,Close", *lines]))
    assert cli("report many.csv missing.csv --section data --ci none -o out/reports").status == 1
    files = sorted(path.name.lower() for path in Path("out").rglob("[!.]*.*"))
    assert len(set(files)) == len(names) + 2 == len(list(Path("out/reports").glob("[!.]*")))
    rows = list(csv.DictReader(Path("out/reports/summary.csv").read_text().splitlines()))
    assert [row["name"] for row in rows] == [*names[:0:-1], "'=1+1", ""]
    assert "no such file" in rows[-1]["error"]
    page = Path("out/reports/index.html").read_text()
    assert "&lt;b&gt;" in page and "missing.csv" in page and "small sample" in page
    assert all(Path("out/reports", row["report"]).is_file() for row in rows[:-1])
