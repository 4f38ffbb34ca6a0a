"""The figures that named limits need, computed by the same code as those of `var` and `stress`.

They are displayed with the rest of a result. `named.py` then reads them, and computes nothing.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from evtcli.analysis.context import Context, IntervalChoice
from evtcli.analysis.limits.caveats import first_recent_date
from evtcli.analysis.portfolio.stress import DEFAULT_LEVEL, Scenario, Stress, stress
from evtcli.analysis.results import unique_notices
from evtcli.analysis.risk.methods import METHODS
from evtcli.analysis.risk.table import RiskRequest
from evtcli.analysis.value_at_risk import ValueAtRisk, value_at_risk
from evtcli.data.series import LossSeries
from evtcli.errors import DataError, FitError
from evtcli.options.crises import CRISES
from evtcli.options.limit import Limit
from evtcli.options.shocks import split_shocks
from evtcli.options.value_types import SCENARIO


@dataclass(frozen=True)
class Figures:
    """The results that a command displays, in which a limit looks up its figure."""

    tables: tuple[ValueAtRisk, ...] = ()
    stress: Stress | None = None
    errors: dict[Limit, str] = field(default_factory=dict)
    """Why the figure of a limit could not be computed."""
    general_scenarios: frozenset[str] = frozenset()
    """The names of the scenarios among which a limit that names none takes the worst.

    They are the known crises and the command's own scenarios, but not those of other limits.
    """

    def find(self, limit: Limit) -> tuple[ValueAtRisk, int] | None:
        """Return the table that has the limit's method, level and horizon, and the row's index."""
        wanted = limit.method, limit.level, limit.horizon
        for table in self.tables:
            for index, row in enumerate(table.risk):
                if (row.method, row.level, row.horizon) == wanted:
                    return table, index
        return None

    def scenarios_of(self, limit: Limit) -> list[Scenario]:
        """Return the limit's scenario or, if it names none, the general ones."""
        names = {limit.scenario} if limit.scenario else self.general_scenarios
        shown = self.stress.scenarios if self.stress else []
        return [scenario for scenario in shown if scenario.name in names]

    def first_date_used(self, limit: Limit, series: LossSeries) -> str:
        """Return the first date whose data matter to the limit's figure, or "" if they all do."""
        if limit.measure == "stress":
            return min((scenario.first or "" for scenario in self.scenarios_of(limit)), default="")
        if limit.needs_forecast and not METHODS[limit.method].is_conditional:
            return ""
        return first_recent_date(series)


def complete(
    context: Context, limits: Sequence[Limit], figures: Figures, interval: IntervalChoice
) -> Figures:
    """Add the figures that the limits need and that are not there yet."""
    errors: dict[Limit, str] = {}
    tables = list(figures.tables)
    lacking = defaultdict[tuple[str, int], list[Limit]](list)
    for limit in limits:
        if limit.needs_forecast and not figures.find(limit):
            lacking[limit.method, limit.horizon].append(limit)
    for same_forecast in lacking.values():
        try:
            tables.append(_forecast(context, same_forecast, interval))
        except (DataError, FitError) as error:
            errors |= dict.fromkeys(same_forecast, str(error))

    stress_result = figures.stress
    for limit in limits:
        if limit.measure == "stress":
            try:
                stress_result = _with_scenario(context, stress_result, limit.scenario)
            except (DataError, FitError) as error:
                errors[limit] = str(error)
    requested = figures.stress.scenarios if figures.stress else []
    general = {crisis.name for crisis in CRISES} | {scenario.name for scenario in requested}
    return Figures(tuple(tables), stress_result, errors, frozenset(general))


def _forecast(context: Context, limits: Sequence[Limit], interval: IntervalChoice) -> ValueAtRisk:
    """Compute what `var` would for the limits' one method and horizon, at all their levels."""
    method = METHODS[limits[0].method]
    if method.is_conditional:
        settings = replace(context.settings, losses_only=False)
        context = replace(context.with_all_periods(), settings=settings)
    request = replace(
        RiskRequest.from_context(context),
        methods=(method,),
        levels=tuple(dict.fromkeys(limit.level for limit in limits)),
        horizon=limits[0].horizon,
        interval=replace(interval, allows_fallback=True),
    )
    needs_contributions = any(limit.measure == "contribution" for limit in limits)
    return value_at_risk(context, request, with_contributions=needs_contributions)


def _with_scenario(context: Context, shown: Stress | None, name: str | None) -> Stress:
    """Add a crisis or a shock to the stress tests or, without a name, every known crisis."""
    shown_names = {scenario.name for scenario in shown.scenarios} if shown else set()
    if shown and name in shown_names:
        return shown
    names = (name,) if name else ()
    is_crisis = bool(name and SCENARIO.read(name))
    settings = replace(
        context.settings,
        scenario=names if is_crisis else (),
        shock=split_shocks(name) if name and not is_crisis else (),
    )
    computed = stress(replace(context, settings=settings), DEFAULT_LEVEL, not settings.shock)
    if computed.failures:
        raise FitError(computed.failures[0].removeprefix("--"))
    added = [
        scenario
        for scenario in computed.scenarios
        if name in (None, scenario.name) and scenario.name not in shown_names
    ]
    if shown is None:
        return replace(computed, scenarios=added)
    notices = unique_notices([*shown.notices, *computed.notices])
    return replace(shown, scenarios=[*shown.scenarios, *added], notices=notices)
