"""The result of `var`: VaR and ES, a book's ES contributions and the ratio to a benchmark."""

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING

from evtcli.analysis.context import Context
from evtcli.analysis.portfolio.benchmark import BenchmarkRatio, compare_with_benchmark
from evtcli.analysis.results import NOT_IN_JSON, JsonObject, json_value, unique_notices
from evtcli.analysis.risk.table import RiskRequest, RiskTable, risk_table

if TYPE_CHECKING:
    from evtcli.analysis.portfolio.contributions import Attribution


@dataclass(frozen=True, eq=False, kw_only=True)
class ValueAtRisk(RiskTable):
    """A table of VaR and ES with two optional parts, which `to_json` adds only if they exist."""

    attribution: "Attribution | None" = field(repr=NOT_IN_JSON)
    """For a book, the contribution of each holding to each ES."""
    benchmark: list[BenchmarkRatio] = field(repr=NOT_IN_JSON)
    """With --benchmark, one ratio for each row of `risk`, in the same order."""

    def to_json(self) -> JsonObject:
        document = json_value(self)
        if self.attribution:
            document |= self.attribution.to_json()
        if self.benchmark:
            document["benchmark"] = json_value(self.benchmark)
        return document

    def csv_rows(self) -> list[JsonObject]:
        rows = super().csv_rows()
        for row, benchmark in zip(rows, self.benchmark, strict=False):
            row |= {"benchmark_var": benchmark.var, "benchmark_ratio": benchmark.ratio}
        return rows


def value_at_risk(context: Context, request: RiskRequest, with_contributions: bool) -> ValueAtRisk:
    """Compute the requested VaR and ES, and compare them with those of the benchmark, if any.

    With `with_contributions`, each ES of a book is also attributed to its holdings.
    """
    table = risk_table(context, request)
    ratios, benchmark_notices = compare_with_benchmark(context, table, request)
    attribution = None
    if with_contributions and context.series.book:
        # This import is deferred, because the `var` of a single series does not need it.
        from evtcli.analysis.portfolio.contributions import attribute_es

        fitted_context = context.windowed(request.window) if request.window else context
        attribution = attribute_es(fitted_context, table)
    table_fields = {item.name: getattr(table, item.name) for item in fields(table)}
    table_fields["notices"] = unique_notices([*table.notices, *benchmark_notices])
    return ValueAtRisk(**table_fields, attribution=attribution, benchmark=ratios)
