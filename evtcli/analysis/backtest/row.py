"""One method's record at one level."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from evtcli.analysis.backtest.rolling import ForecastSeries
from evtcli.core.checks import battery, forecast_tests, traffic_light
from evtcli.core.history import Windows
from evtcli.core.numerics.arrays import Array

FEWEST_EXPECTED = 5
PASSED, TOO_SHORT = "held up", "too short to tell"


@dataclass(frozen=True)
class VarException:
    date: str | None
    period: int
    loss: float
    var: float
    es: float


@dataclass(frozen=True)
class ZoneWindow:
    first: str | int
    last: str | int
    breaches: int
    zone: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Backtest:
    method: str
    level: float
    days: int
    breaches: int
    expected: float
    ratio: float
    kupiec_p: float | None
    independence_p: float | None
    conditional_coverage_p: float | None
    es_p: float | None
    zone: str
    recent_breaches: int
    quantile_loss: float
    fits: int
    failed_fits: int
    window: int | str | None
    fz0_loss: float | None
    duration_p: float | None
    dq_p: float | None
    calibration_p: float | None
    es_z2: float | None
    against_best_p: float | None = None
    horizon: int
    column: str | None
    rank: int = 1
    outcome: str
    es_z2_p: float | None
    kupiec_finite_p: float | None
    independence_finite_p: float | None
    conditional_coverage_finite_p: float | None
    statistics: dict[str, float | None]
    missing_days: int
    zone_shares: dict[str, float]
    worst_stretch: ZoneWindow
    breach_list: list[VarException]
    faults: list[str]
    starts: Array = field(repr=False)
    """For each forecast, the place of its first period among the losses."""
    losses: Array = field(repr=False)
    var: Array = field(repr=False)
    es: Array = field(repr=False)
    scale: Array = field(repr=False)

    @property
    def name(self) -> str:
        return self.column or self.method

    @property
    def is_short(self) -> bool:
        return self.expected < FEWEST_EXPECTED

    def scores(self, with_es: bool) -> Array:
        if with_es:
            return forecast_tests.fz0_losses(self.losses, self.var, self.es, self.level)
        return forecast_tests.quantile_losses(self.losses, self.var, self.level)


def tested(track: ForecastSeries, windows: Windows, days: Array | None, seed: int) -> Backtest:
    level, forecasts = track.level, track.forecasts
    known = np.isfinite(forecasts.var)
    starts, losses = windows.origins[known], windows.realised_losses[known]
    var, es = forecasts.var[known], forecasts.es[known]
    tests = battery.run(losses, var, es, forecasts.scale[known], level, seed)
    breached, expected = losses > var, (1 - level) * losses.size
    counts, zones = traffic_light.running_counts(breached), traffic_light.zones(breached, level)
    worst, span = int(counts.argmax()), losses.size - counts.size

    def when(at: int) -> str | int:
        return int(starts[at]) + 1 if days is None else str(days[starts[at]])

    faults = battery.faults(tests, breached.sum() > expected)
    has_es = np.isfinite(es)
    fz0 = forecast_tests.fz0_losses(losses, var, es, level)[has_es]
    named = ("coverage", "independence", "duration", "dq", "calibration")
    return Backtest(
        method=track.method,
        level=level,
        days=losses.size,
        breaches=int(breached.sum()),
        expected=round(expected, 9),
        ratio=float(breached.sum() / expected),
        kupiec_p=tests.coverage.chi_square_p,
        independence_p=tests.independence.chi_square_p,
        conditional_coverage_p=tests.joint.chi_square_p,
        es_p=tests.shortfall.p,
        zone=traffic_light.ZONES[zones[-1]],
        recent_breaches=int(counts[-1]),
        quantile_loss=forecast_tests.quantile_loss(losses, var, level),
        fits=forecasts.failed.size,
        failed_fits=int(forecasts.failed.sum()),
        window=track.window,
        fz0_loss=None if tests.z2.p is None else float(fz0.mean()),
        duration_p=tests.duration.p,
        dq_p=tests.dq.p,
        calibration_p=tests.calibration.p,
        es_z2=tests.z2.statistic,
        horizon=windows.horizon.periods,
        column=track.column,
        outcome=", ".join(faults) or (TOO_SHORT if expected < FEWEST_EXPECTED - 1e-9 else PASSED),
        es_z2_p=tests.z2.p,
        kupiec_finite_p=tests.coverage.p,
        independence_finite_p=tests.independence.p,
        conditional_coverage_finite_p=tests.joint.p,
        statistics={name: getattr(tests, name).statistic for name in named},
        missing_days=int((~known).sum()),
        zone_shares={z: float(np.mean(zones == at)) for at, z in enumerate(traffic_light.ZONES)},
        worst_stretch=ZoneWindow(
            when(worst), when(worst + span), int(counts[worst]), traffic_light.ZONES[zones[worst]]
        ),
        breach_list=[
            VarException(None if days is None else str(when(at)), int(starts[at]) + 1, *figures)
            for at in np.flatnonzero(breached).tolist()
            for figures in [(float(losses[at]), float(var[at]), float(es[at]))]
        ],
        faults=faults,
        starts=windows.origins,
        losses=windows.realised_losses,
        var=forecasts.var,
        es=forecasts.es,
        scale=forecasts.scale,
    )


def ranks_with_es(rivals: Sequence[Backtest]) -> bool:
    return all(test.fz0_loss is not None for test in rivals)


def ranked(tests: Sequence[Backtest]) -> list[Backtest]:
    """Each with its rank at its level, by the loss on the days that all have a forecast for."""
    found = list(tests)
    for level in {test.level for test in tests}:
        places = [at for at, test in enumerate(tests) if test.level == level]
        with_es = ranks_with_es([tests[at] for at in places])
        scores = np.array([tests[at].scores(with_es) for at in places])
        scores = scores[:, np.isfinite(scores).all(axis=0)]
        if len(places) < 2 or scores.shape[1] < 2:
            continue
        best, *others = np.argsort(scores.mean(axis=1), kind="stable").tolist()
        for rank, row in enumerate(others, 2):
            p = forecast_tests.diebold_mariano_p(scores[row] - scores[best])
            found[places[row]] = replace(tests[places[row]], rank=rank, against_best_p=p)
    return found
