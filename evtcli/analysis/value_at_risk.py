"""All that `var` answers: the figures, where they come from, and how a benchmark compares."""

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING

from evtcli.analysis.context import Context
from evtcli.analysis.portfolio import benchmark
from evtcli.analysis.portfolio.benchmark import BenchmarkRatio
from evtcli.analysis.results import JsonObject, distinct, json_value
from evtcli.analysis.risk.table import RiskRequest, RiskTable, risk_table

if TYPE_CHECKING:
    from evtcli.analysis.portfolio.contributions import Attribution


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ValueAtRisk(RiskTable):
    attribution: "Attribution | None" = field(repr=False)
    benchmark: list[BenchmarkRatio] = field(repr=False)

    def to_json(self) -> JsonObject:
        record = json_value(self) | (self.attribution.to_json() if self.attribution else {})
        return record | ({"benchmark": json_value(self.benchmark)} if self.benchmark else {})

    def csv_rows(self) -> list[JsonObject]:
        rows = super().csv_rows()
        for row, other in zip(rows, self.benchmark, strict=False):
            row |= {"benchmark_var": other.var, "benchmark_ratio": other.ratio}
        return rows


def value_at_risk(context: Context, question: RiskRequest, with_drivers: bool) -> ValueAtRisk:
    table = risk_table(context, question)
    relative, notices = benchmark.compare(context, table, question)
    own = {item.name: getattr(table, item.name) for item in fields(table)}
    own["notices"] = distinct([*table.notices, *notices])
    found = None
    if with_drivers and context.series.book:
        from evtcli.analysis.portfolio.contributions import attribute_es

        found = attribute_es(
            context.windowed(question.window) if question.window else context, table
        )
    return ValueAtRisk(**own, attribution=found, benchmark=relative)
