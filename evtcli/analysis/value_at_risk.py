"""All that `var` answers: the figures, where they come from, and how a benchmark compares."""

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING

from evtcli.analysis.context import Context
from evtcli.analysis.portfolio import benchmark
from evtcli.analysis.portfolio.benchmark import Relative
from evtcli.analysis.results import Record, distinct, plain
from evtcli.analysis.risk.table import RiskQuestion, RiskTable, risk_table

if TYPE_CHECKING:
    from evtcli.analysis.portfolio.contributions import Drivers


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ValueAtRisk(RiskTable):
    drivers: "Drivers | None" = field(repr=False)
    benchmark: list[Relative] = field(repr=False)

    def record(self) -> Record:
        record = plain(self) | (self.drivers.record() if self.drivers else {})
        return record | ({"benchmark": plain(self.benchmark)} if self.benchmark else {})

    def rows(self) -> list[Record]:
        rows = super().rows()
        for row, other in zip(rows, self.benchmark, strict=False):
            row |= {"benchmark_var": other.var, "benchmark_ratio": other.ratio}
        return rows


def value_at_risk(context: Context, question: RiskQuestion, with_drivers: bool) -> ValueAtRisk:
    table = risk_table(context, question)
    relative, notices = benchmark.compare(context, table, question)
    own = {item.name: getattr(table, item.name) for item in fields(table)}
    own["notices"] = distinct([*table.notices, *notices])
    found = None
    if with_drivers and context.series.book:
        from evtcli.analysis.portfolio.contributions import drivers

        found = drivers(context.windowed(question.window) if question.window else context, table)
    return ValueAtRisk(**own, drivers=found, benchmark=relative)
