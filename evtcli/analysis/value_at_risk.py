"""The result of `var`: VaR and ES, a book's ES contributions and the ratio to a benchmark."""

from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING

from evtcli.analysis.context import Context
from evtcli.analysis.results import NOT_IN_JSON, JsonObject, json_value, unique_notices
from evtcli.analysis.risk.table import RiskRequest, RiskTable, risk_table
from evtcli.errors import DataError, FitError, Notice

if TYPE_CHECKING:
    from evtcli.analysis.portfolio.benchmark import BenchmarkRatio
    from evtcli.analysis.portfolio.change import VarChange
    from evtcli.analysis.portfolio.contributions import Attribution
    from evtcli.analysis.portfolio.exposures import Exposures


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ValueAtRisk(RiskTable):
    """A table of VaR and ES with optional parts, which `to_json` adds only if they exist."""

    attribution: "Attribution | None" = field(repr=NOT_IN_JSON)
    """For a book, the contribution of each holding to each ES."""
    benchmark: "list[BenchmarkRatio]" = field(repr=NOT_IN_JSON)
    """With --benchmark, one ratio for each row of `risk`, in the same order."""
    change: "VarChange | None" = field(repr=NOT_IN_JSON, default=None)
    """With --change, --since or --previous, the change in the VaR of the first row."""
    exposures: "Exposures | None" = field(repr=NOT_IN_JSON, default=None)
    """The factors and currencies behind the first ES, and the active risk for every row."""

    def to_json(self) -> JsonObject:
        document = json_value(self)
        if self.attribution:
            document |= self.attribution.to_json()
        if self.benchmark:
            document["benchmark"] = json_value(self.benchmark)
        if self.change:
            document |= self.change.to_json()
        if self.exposures:
            document |= self.exposures.to_json()
        return document

    def csv_rows(self) -> list[JsonObject]:
        rows = super().csv_rows()
        for row, benchmark in zip(rows, self.benchmark, strict=False):
            row |= {"benchmark_var": benchmark.var, "benchmark_ratio": benchmark.ratio}
        if self.change:
            rows[0] |= self.change.csv_columns()
        if self.exposures:
            for index, risk_row in enumerate(self.risk):
                rows[index] |= self.exposures.csv_columns(index, risk_row)
        return rows


def value_at_risk(context: Context, request: RiskRequest, with_contributions: bool) -> ValueAtRisk:
    """Compute the requested VaR and ES, and compare them with those of the benchmark, if any.

    With `with_contributions`, each ES of a book is also attributed to its holdings.
    """
    table = risk_table(context, request)
    ratios: list[BenchmarkRatio] = []
    benchmark_notices: list[Notice] = []
    if context.series.observed.benchmark is not None:
        from evtcli.analysis.portfolio.benchmark import compare_with_benchmark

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


def has_exposures(context: Context) -> bool:
    """Whether there is any --factor, foreign currency or --active risk to show."""
    factors = context.series.observed.risk_factors
    return bool(factors.requested or factors.rates or context.settings.active)


def with_exposures(context: Context, table: ValueAtRisk, request: RiskRequest) -> ValueAtRisk:
    """Add the factors and currencies behind the first ES, and any active risk."""
    if not has_exposures(context):
        return table
    # This import is deferred, because a plain `var` does not need it.
    from evtcli.analysis.portfolio.exposures import find_exposures

    row = next((row for row in table.risk if row.es_share is not None), None)
    exposures = find_exposures(context, row, request)
    return replace(
        table,
        exposures=exposures,
        notices=(*table.notices, *exposures.notices),
        failures=(*table.failures, *exposures.failures),
    )


def with_change(context: Context, table: ValueAtRisk, request: RiskRequest) -> ValueAtRisk:
    """Add the change in the first VaR, if it was asked for. The table stands if that fails."""
    if not context.settings.wants_change:
        return table
    # This import is deferred, because a plain `var` does not need it.
    from evtcli.analysis.portfolio.change import var_change

    try:
        change = var_change(context, table.risk[0], request.window)
    except (DataError, FitError) as error:
        return replace(table, failures=(*table.failures, str(error)))
    return replace(table, change=change, notices=(*table.notices, *change.notices))
