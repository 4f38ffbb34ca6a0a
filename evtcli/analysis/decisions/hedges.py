"""The best hedge in each candidate, or the smallest trade that reaches a target."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from evtcli.analysis.context import Context
from evtcli.analysis.decisions import cures
from evtcli.analysis.decisions.candidate import Candidate, Risk
from evtcli.analysis.decisions.checks import CheckKey, check_limits, key_of
from evtcli.analysis.decisions.hedge_results import Hedge, Hedges, Target, Unhedged
from evtcli.analysis.decisions.lags import Lag, lags_of
from evtcli.analysis.decisions.rerun import Rerunner
from evtcli.analysis.decisions.trades import BeforeTrades
from evtcli.analysis.limit_check import BREACHED, UNCHECKED, LimitCheck
from evtcli.analysis.limits.results import NO_INTERVAL, with_named_limits
from evtcli.analysis.results import unique_notices
from evtcli.analysis.risk.methods import for_hedge
from evtcli.analysis.risk.table import RiskRequest, risk_table
from evtcli.data.book import Holding
from evtcli.data.portfolios.alignment import constituent_notices
from evtcli.data.portfolios.assembly import PricedBook
from evtcli.data.portfolios.instruments import Instrument
from evtcli.data.portfolios.trades import tradable_row, with_line
from evtcli.errors import DataError, FitError, Notice
from evtcli.options.limit import Limit
from evtcli.text import short_list

DEFAULT_LEVEL = 0.99
MAX_CANDIDATES = 10
"""Without --with, this many of the largest holdings are the candidates."""
_MAX_OF_GROUP = 3
"""So many of the largest holdings of a group that is over its limit are candidates too."""


def hedge(context: Context) -> Hedges:
    """Compute the result of `hedge`, with the limits checked on the book as it stands."""
    settings = context.settings
    request = RiskRequest(
        methods=for_hedge(settings.method),
        levels=settings.levels((DEFAULT_LEVEL,)),
        interval=NO_INTERVAL,
        horizon=settings.horizon,
        window=settings.window if isinstance(settings.window, int) else None,
    )
    result, _ = with_named_limits(context, find_hedges(context, request), NO_INTERVAL)
    if settings.has_trades:
        before = BeforeTrades(context)
        rows = before.rows(request), risk_table(context, request).risk
        result = replace(result, trade_effects=before.effects(*rows, None, result.limits))
    return replace(result, limit_figures=())


def find_hedges(context: Context, request: RiskRequest, count: int = MAX_CANDIDATES) -> Hedges:
    """Search each candidate of --with, or else the `count` largest holdings.

    The request has one method and one level. The targets are --target and the limits that need
    attention; `cures.targets_of` says which those are.
    """
    context = _with_target_as_limit(context, request)
    rerunner = Rerunner(context)
    if not rerunner.priced.is_in_money:
        raise DataError(
            "a hedge is an amount of money, and the holdings are weights; give them values or "
            "quantities, or try a percentage with var's --trade"
        )
    table = risk_table(context, request)
    risk = Risk.of(context, request)
    if not math.isfinite(risk.es):
        raise FitError(
            "the book has no ES by this method at this level; choose another --method or --level"
        )
    checks = check_limits(context)
    if (own := checks.get((cures.TARGET_NAME, None))) and own.status == UNCHECKED:
        raise DataError(own.message.replace("the limit '--target'", "--target"))
    targets = cures.targets_of(checks.values())
    if own and not targets:
        targets = {key_of(own): cures.target_of(own)}

    notices = list(table.notices)
    candidates = []
    for priced, row, instrument in _lines(rerunner, targets, count):
        if instrument:
            returns, is_open = instrument.returns_on(rerunner.book)
            notices += [*instrument.notices, *constituent_notices([instrument.path])]
        else:
            returns = priced.holdings[row].beta * rerunner.book.returns[row]
            is_open = rerunner.book.is_open[row]
        candidates.append(Candidate(rerunner, request, priced, row, returns, is_open))
    lags = lags_of(
        rerunner.book,
        np.array([np.maximum(candidate.returns, -0.99) for candidate in candidates]),
        np.array([candidate.is_open for candidate in candidates]),
    )
    hedges = []
    for candidate, lag in zip(candidates, lags, strict=True):
        unit_value = rerunner.priced.unit_values.get(candidate.symbol)
        hedges.append(_hedge(candidate, lag, unit_value, targets, checks))
        candidate.release()
        context.progress(len(hedges), len(candidates), "Hedges searched")
    hedges.sort(key=_rank)
    return Hedges(
        hedges=hedges,
        unhedged=Unhedged(
            method=request.methods[0].name,
            level=request.levels[0],
            horizon=request.horizon,
            var_money=risk.var,
            es_money=risk.es,
        ),
        hedge_targets=list(targets.values()),
        notices=unique_notices([*notices, *_target_notices(hedges, targets, own)]),
    )


def _with_target_as_limit(context: Context, request: RiskRequest) -> Context:
    settings = context.settings
    if settings.target is None:
        return context
    limit = Limit(
        name=cures.TARGET_NAME,
        measure="var",
        max=settings.target,
        method=request.methods[0].name,
        level=request.levels[0],
        horizon=request.horizon,
    )
    return replace(
        context, settings=replace(settings, named_limits=(limit, *settings.named_limits))
    )


def _lines(
    rerunner: Rerunner, targets: Mapping[CheckKey, Target], count: int
) -> Iterator[tuple[PricedBook, int, Instrument | None]]:
    """Yield a book with a line for each candidate, that line's row, and the instrument if new."""
    priced = rerunner.priced
    for named in priced.candidates:
        if isinstance(named, str):
            yield priced, tradable_row(priced, named), None
        else:
            extended = with_line(priced, named)
            yield extended, tradable_row(extended, named.symbol), named
    if priced.candidates:
        return
    sizes = np.abs(rerunner.book.exposures)
    rows = [row for row in np.argsort(-sizes, kind="stable").tolist() if sizes[row]]
    chosen = rows[:count]
    # A limit on a small holding or on a group can be cured only by trading that.
    for limit in rerunner.context.settings.named_limits:
        if (limit.name, None) in targets:
            named_rows = [row for row in rows if _is_named(priced.holdings[row], limit)]
            chosen += named_rows[:_MAX_OF_GROUP]
    for row in dict.fromkeys(chosen):
        yield priced, row, None


def _is_named(holding: Holding, limit: Limit) -> bool:
    names = [holding.symbol] if limit.symbol else list(holding.groups)
    wanted = (limit.symbol or limit.group or "").casefold()
    return any(name and name.casefold() == wanted for name in names)


def _hedge(
    candidate: Candidate,
    lag: Lag,
    unit_value: float | None,
    targets: Mapping[CheckKey, Target],
    before: Mapping[CheckKey, LimitCheck],
) -> Hedge:
    best = candidate.best_amount(lag)
    amount = best
    if targets:
        # A limit judges the reported closes, so the same day's hedge comes nearest to it.
        cure = cures.smallest_cure(candidate, targets)
        amount = candidate.same_day_amount if cure is None else cure
    risk = candidate.risk(amount)
    after = candidate.checks(amount, before) or {}
    reached = [t.name for key, t in targets.items() if cures.is_reached(candidate, key, t, amount)]
    failing = [
        (check.name, before[key].status == BREACHED)
        for key, check in after.items()
        if check.status == BREACHED or check.status == UNCHECKED != before[key].status
        if check.name != cures.TARGET_NAME
    ]
    size = "-100%" if amount and amount == -candidate.held else f"{amount:+.15g}"
    return Hedge(
        symbol=candidate.symbol,
        amount=amount,
        quantity=amount / unit_value if unit_value else None,
        var_money=risk.var if math.isfinite(risk.var) else None,
        es_money=risk.es if math.isfinite(risk.es) else None,
        trade=f"{candidate.symbol}={size}",
        held=candidate.held,
        reaches_target=len(reached) == len(targets) if targets else None,
        best_amount=best,
        allows_for_lag=bool(lag) and best != -candidate.held,
        same_day_amount=candidate.same_day_amount,
        cures=list(dict.fromkeys(reached)),
        leaves_breached=list(dict.fromkeys(name for name, was in failing if was)),
        newly_breached=list(dict.fromkeys(name for name, was in failing if not was)),
        es_curve=partial(candidate.es_curve, (amount, best, candidate.same_day_amount)),
    )


def _rank(row: Hedge) -> tuple[float, ...]:
    """Cures come first, and best is the smallest that breaches nothing and reverses nothing."""
    es = math.inf if row.es_money is None else row.es_money
    return (
        not row.reaches_target,
        -len(row.cures),
        len(row.newly_breached) if row.cures else 0,
        row.reverses and bool(row.cures),
        abs(row.amount) if row.cures else es,
    )


def _target_notices(
    hedges: list[Hedge], targets: Mapping[CheckKey, Target], own: LimitCheck | None
) -> Iterator[Notice]:
    if own and own.status != BREACHED:
        yield Notice("target_met", "The VaR is within --target already, and needs no trade.")
    if targets and not hedges[0].reaches_target:
        names = short_list([row.symbol for row in hedges], 4)
        message = (
            f"No single trade in {names} reaches the target; try an index or another candidate in "
            "hedge's --with, or combine several with --trade."
        )
        yield Notice("no_hedge", message)
