"""What a series or book is exposed to: factors, currencies, and the gap to its benchmark."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from evtcli.analysis.context import Context
from evtcli.analysis.portfolio.active import ActiveRisk, active_risk
from evtcli.analysis.portfolio.currency_exposure import CurrencyExposure, currency_exposures
from evtcli.analysis.results import JsonObject, Result, json_value
from evtcli.analysis.risk.row import RiskRow
from evtcli.analysis.risk.table import RiskRequest
from evtcli.errors import FitError

if TYPE_CHECKING:
    from evtcli.analysis.portfolio.factors import FactorExposure


@dataclass(frozen=True, eq=False, kw_only=True)
class Exposures(Result):
    """The parts that apply to a run. The first two allocate the same one ES."""

    factors: "list[FactorExposure]"
    currencies: list[CurrencyExposure]
    active: ActiveRisk | None

    def to_json(self) -> JsonObject:
        """Return a key for each part that exists."""
        document: JsonObject = {"factors": self.factors, "currencies": self.currencies}
        if self.active:
            document |= {"active": self.active.risk, "tracking_error": self.active.tracking_error}
        return {key: json_value(value) for key, value in document.items() if value}

    def csv_columns(self, index: int, row: RiskRow) -> JsonObject:
        """Return the columns that one row of `risk`, with this index, gains in CSV."""
        columns: JsonObject = {}
        for factor in self.factors:
            if (factor.method, factor.level) == (row.method, row.level):
                if factor.beta:
                    columns[f"factor_{factor.name}_beta"] = factor.beta.value
                    columns[f"factor_{factor.name}_exposure"] = factor.exposure
                columns[f"factor_{factor.name}_share"] = factor.share
        for line in self.currencies:
            if (line.method, line.level) == (row.method, row.level):
                columns[f"currency_{line.currency}_exposure"] = line.exposure
                columns[f"currency_{line.currency}_share"] = line.share
        if self.active:
            for name in ("var", "es", "var_money", "es_money"):
                estimate = getattr(self.active.risk[index], name)
                columns[f"active_{name}"] = estimate and estimate.value
        return columns


def find_exposures(context: Context, row: RiskRow | None, request: RiskRequest) -> Exposures:
    """Allocate the ES of `row` to factors and currencies, and repeat `request` for --active."""
    settings, risk_factors = context.settings, context.series.observed.risk_factors
    fitted = context.windowed(request.window) if request.window else context
    has_es = row is not None and row.es_share is not None
    result = Exposures(factors=[], currencies=[], active=None)
    if risk_factors.requested:
        if not (row and has_es):
            raise FitError("there is no ES for --factor to explain; choose another --method")
        # This import is deferred, because it loads scipy.
        from evtcli.analysis.portfolio.factors import factor_exposures

        factors, notices = factor_exposures(fitted, row)
        result = replace(result, factors=factors, notices=tuple(notices))
    if risk_factors.rates and row and has_es:
        result = replace(result, currencies=currency_exposures(fitted, row))
    if settings.active:
        active = active_risk(context, request)
        notices = [*result.notices, *active.notices]
        result = replace(result, active=active, notices=tuple(notices), failures=active.failures)
    return result
