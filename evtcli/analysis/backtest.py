"""Each method's out-of-sample record, and a verdict on them all."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from evtcli import text
from evtcli.analysis import rolling
from evtcli.analysis.context import Context
from evtcli.analysis.methods import Method
from evtcli.analysis.results import Record, Result, distinct, plain
from evtcli.core.checks import forecast_tests
from evtcli.core.numerics.arrays import Array, quietly
from evtcli.data.series import LossSeries
from evtcli.errors import FitError, Notice

DEFAULT_LEVELS = (0.99,)
SIGNIFICANCE = 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class Backtest:
    method: str
    level: float
    days: int
    breaches: int
    expected: float
    ratio: float
    kupiec_p: float
    independence_p: float
    conditional_coverage_p: float
    es_p: float | None
    zone: str
    recent_breaches: int
    quantile_loss: float
    fits: int
    failed_fits: int
    window: int | str | None
    var: Array = field(repr=False)
    es: Array = field(repr=False)

    @property
    def has_right_count(self) -> bool:
        return self.kupiec_p >= SIGNIFICANCE

    @property
    def holds_up(self) -> bool:
        return self.has_right_count and self.conditional_coverage_p >= SIGNIFICANCE


@dataclass(frozen=True, eq=False, kw_only=True)
class Backtests(Result):
    backtests: list[Backtest]
    window: int
    refit: int
    verdict: str

    rows_key = "backtests"

    def forecast_rows(self, series: LossSeries) -> Iterator[Record]:
        """A row for each forecast period, with every method's VaR and ES."""
        losses, days = series.losses[self.window :], series.days
        columns = {
            "period": np.arange(self.window, series.losses.size) + 1,
            **({} if days is None else {"date": days[self.window :].astype(str)}),
            "loss": losses,
        }
        for test in self.backtests:
            label = f"{test.method}_{test.level:.10g}"
            breached = np.where(np.isnan(test.var), None, (losses > test.var).astype(int))  # type: ignore[call-overload]
            columns |= {f"var_{label}": test.var, f"es_{label}": test.es}
            columns[f"breach_{label}"] = breached
        for cells in zip(*plain(list(columns.values())), strict=True):
            yield {"name": series.name, **dict(zip(columns, cells, strict=True))}


def run_backtests(
    context: Context, chosen: tuple[Method, ...], asked: tuple[float, ...]
) -> Backtests:
    settings, window = context.settings, rolling.first_window(context, chosen)
    found = rolling.tracks(context, rolling.windows_of(context, window, 1, asked), chosen, asked)
    tests, notices, errors = [_test(t, context) for t in found.made], found.notices, found.errors
    if not tests:
        raise FitError(next(iter(errors.values()))[1])
    notices += [Notice("no_figure", f"{k} is not tested: {why}.") for k, (_, why) in errors.items()]
    is_gated = settings.fail_on is not None
    failures = [
        f"{k}: {why}" for k, (n, why) in errors.items() if is_gated or settings.insists_on(n)
    ]
    return Backtests(
        backtests=tests,
        window=window,
        refit=settings.refit,
        verdict=verdict(tests),
        notices=distinct([*notices, *_caveats(tests)]),
        failures=tuple(failures),
    )


def verdict(tests: list[Backtest]) -> str:
    findings: dict[str, list[str]] = {}
    for level in dict.fromkeys(test.level for test in tests):
        rivals = sorted((t for t in tests if t.level == level), key=lambda t: t.quantile_loss)
        held = [test.method for test in rivals if test.holds_up]
        closest = min(rivals, key=lambda test: (-test.kupiec_p, test.quantile_loss))
        count = f"{closest.breaches:,} breaches against {text.capped(closest.expected, 1)} expected"
        if rivals[0].expected < 1 and held:
            finding = "the record is too short to confirm any method"
        elif len(held) == 1:
            finding = f"{'only ' if len(rivals) > 1 else ''}{held[0]} held up"
        elif held:
            finding = f"{', '.join(held[:-1])} and {held[-1]} held up, {held[0]} with least loss"
        else:
            fault = ", but they came in bunches" if closest.has_right_count else ""
            finding = (
                f"no method held up ({closest.method} came closest, with {count}{fault})"
                if len(rivals) > 1
                else f"{closest.method} did not hold up, with {count}{fault}"
            )
        findings.setdefault(finding, []).append(text.level(level))
    clauses = [f"at {' and '.join(levels)} {finding}" for finding, levels in findings.items()]
    return f"A{'; '.join(clauses)[1:]}."


@quietly
def _test(track: rolling.Track, context: Context) -> Backtest:
    method, level, forecasts = track.method, track.level, track.forecasts
    var, es = forecasts.var, forecasts.es
    known = np.isfinite(var)
    losses = context.series.losses[-var.size :][known]
    breached = losses > var[known]
    overshoots = ((losses - es[known]) / forecasts.scale[known])[breached]
    coverage, independence = (
        forecast_tests.kupiec(breached, level),
        forecast_tests.christoffersen(breached),
    )
    expected = (1 - level) * breached.size
    return Backtest(
        method=method,
        level=level,
        days=breached.size,
        breaches=int(breached.sum()),
        expected=round(expected, 9),
        ratio=float(breached.sum() / expected),
        kupiec_p=forecast_tests.chi_square_p(coverage, 1),
        independence_p=forecast_tests.chi_square_p(independence, 1),
        conditional_coverage_p=forecast_tests.chi_square_p(coverage + independence, 2),
        es_p=forecast_tests.shortfall_p(overshoots[np.isfinite(overshoots)], context.settings.seed),
        zone=forecast_tests.basel_zone(breached, level),
        recent_breaches=int(breached[-forecast_tests.BASEL_PERIODS :].sum()),
        quantile_loss=forecast_tests.quantile_loss(losses, var[known], level),
        fits=forecasts.failed.size,
        failed_fits=int(forecasts.failed.sum()),
        window=track.window,
        var=var,
        es=es,
    )


def _caveats(tests: list[Backtest]) -> Iterator[Notice]:
    if any(test.es_p is None for test in tests):
        message = (
            f"The ES test needs {forecast_tests.FEWEST_FOR_ES} breaches, and has no p with fewer."
        )
        yield Notice("no_es_test", message)
    if weak := [test.level for test in tests if test.expected < 5]:
        yield Notice(
            "weak_backtest",
            f"At {text.level(min(weak))} under 5 breaches are due, so passing means little.",
        )
    if min(test.days for test in tests) < forecast_tests.BASEL_PERIODS:
        yield Notice("short_zone", "The Basel zone rests on fewer than the usual 250 forecasts.")
