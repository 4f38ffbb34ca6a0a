"""The page and the table that sum up a batch of reports."""

from collections.abc import Sequence
from urllib.parse import quote

from evtcli import text
from evtcli.analysis.results import Record, series_record
from evtcli.analysis.study import Study
from evtcli.analysis.study_plan import HEADLINE_LEVELS, LONG_RUN, NEXT_PERIOD
from evtcli.data.raw import Failure
from evtcli.reports.document import Block, Document, Facts, Section, Table
from evtcli.reports.sections import headline
from evtcli.reports.sections.provenance import source_name


def summary_row(study: Study) -> Record:
    series, table = study.whole.series, study.whole.risk
    facts = series_record(series)
    row = {key: facts[key] for key in ("name", "source", "first", "last", "n", "unit", "counts")}
    row["source"] = source_name(row["source"])
    for level, suffix in zip(HEADLINE_LEVELS, ("99", "999"), strict=True):
        found = table.row(LONG_RUN, level) if table else None
        row[f"var_{suffix}"] = found and found.var.value
        row[f"es_{suffix}"] = found and found.es.value
    ahead = study.tomorrow.row(NEXT_PERIOD, HEADLINE_LEVELS[0]) if study.tomorrow else None
    return row | {
        "xi": study.whole.gpd and study.whole.gpd.xi.value,
        "next_var_99": ahead and ahead.var.value,
        "warnings": " ".join(dict.fromkeys(notice.code for notice in headline.notices(study))),
    }


def ranked(rows: Sequence[Record]) -> list[Record]:
    """The riskiest first, and those without a figure last."""
    return sorted(rows, key=lambda r: (r["var_99"] is None, -(r["var_99"] or 0), r["name"]))


def document(rows: Sequence[Record], failures: Sequence[Failure], title: str | None) -> Document:
    sections = []
    if failures:
        pairs = sorted((source_name(failure.source), failure.message) for failure in failures)
        sections.append(Section("failures", "Failed sources", [Facts("", pairs)]))
    if rows:
        sections.append(Section("ranking", "Ranked by risk", [_ranking(ranked(rows))]))
    scopes = "; ".join(sorted({f"{row['unit']}, {row['counts']}" for row in rows}))
    counts = f"{text.counted(len(rows), 'report')}, {text.counted(len(failures), 'failure')}"
    return Document(title or "Tail-risk reports", f"{counts} · {scopes}".rstrip(" ·"), sections)


def _ranking(rows: Sequence[Record]) -> Block:
    keys = ("var_99", "es_99", "var_999", "next_var_99")
    decimals = text.decimals_for(row[key] for row in rows for key in keys)
    body = [
        [
            row["name"],
            row["last"] or "undated",
            *(text.capped(row[key], decimals) for key in keys),
            text.fixed(row["xi"], 2),
            ", ".join(code.replace("_", " ") for code in row["warnings"].split()) or "none",
        ]
        for row in rows
    ]
    return Table(
        "Long-run figures from the GPD, largest 99% VaR first",
        ["Series", "Last date", "99% VaR", "99% ES", "99.9% VaR", "Next 99% VaR", "ξ", "Warnings"],
        body,
        "The next VaR is for the coming period, given the latest volatility. A larger shape ξ is "
        "a heavier tail. Each report explains its warnings.",
        words=(0, 1, 7),
        links=[f"./{quote(row['report'])}" for row in rows],
    )
