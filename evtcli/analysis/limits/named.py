"""The check of the limits in a limits file. It reads displayed figures, and computes no risk."""

from dataclasses import dataclass, replace

from evtcli.analysis import limit_check
from evtcli.analysis.limit_check import MONEY, RATIO, SHARE, SHARE_OF_ES, LimitCheck
from evtcli.analysis.limits.figures import Figures
from evtcli.analysis.limits.flags import NO_NET_VALUE, describe_row, has_net_value
from evtcli.analysis.limits.selection import UncheckedError, select
from evtcli.analysis.risk.row import RiskRow
from evtcli.analysis.value_at_risk import ValueAtRisk
from evtcli.data.series import LossSeries
from evtcli.options.limit import Bound, Limit, ShareOfEs
from evtcli.options.value_types import Percentage


@dataclass(frozen=True)
class _Reading:
    """A figure in each unit that it has."""

    figure: str
    by_unit: dict[str, float | None]


def check_named_limit(
    limit: Limit, series: LossSeries, position: float | None, figures: Figures
) -> LimitCheck:
    """Look up the limit's figure, and compare it with the warning level and the hard level."""
    leading_bound = limit.warn if limit.max is None else limit.max
    assert leading_bound is not None
    unit = _unit_of(leading_bound, limit, series, position)
    check = LimitCheck(
        name=limit.name,
        measure=limit.measure,
        value=None,
        unit=unit,
        max=None if limit.max is None else float(limit.max),
        figure=f"the {limit.measure}",
        method=limit.method if limit.needs_forecast else None,
        level=limit.level if limit.needs_forecast else None,
        horizon=limit.horizon if limit.needs_forecast else None,
        is_named=True,
    )
    try:
        if limit.warn is not None:
            warn_unit = _unit_of(limit.warn, limit, series, position)
            warn = _convert(float(limit.warn), warn_unit, unit, series, position)
            check = replace(check, warn=warn)
        if limit in figures.errors:
            raise UncheckedError(figures.errors[limit])
        reading = _read(limit, series, position, figures)
        check = replace(check, figure=reading.figure)
        _require_unit(unit, series, position)
        if reading.by_unit.get(unit) is None:
            raise UncheckedError(
                f"{reading.figure} has no value; give the limit another level or method"
            )
    except UncheckedError as error:
        return replace(check, message=f"the limit {limit.name!r} cannot be checked: {error}")
    check = replace(check, value=reading.by_unit[unit])
    return replace(check, message=_outcome(check))


def _outcome(check: LimitCheck) -> str:
    value, warn, maximum = limit_check.format_against_bounds(
        check.unit, check.value, check.warn, check.max
    )
    if check.unit == SHARE_OF_ES:
        value += " of the ES"
    statement = f"{check.figure} is {value}"
    if check.status == limit_check.BREACHED:
        return f"the limit {check.name!r} is breached: {statement}, above {maximum}"
    if check.status == limit_check.WARNING:
        hard_level = f" and within {maximum}" if maximum else ""
        statement += f", above {warn}{hard_level}"
        return f"the limit {check.name!r} is past its warning level: {statement}"
    return f"the limit {check.name!r} holds: {statement}, within {maximum or warn}"


def _unit_of(bound: Bound, limit: Limit, series: LossSeries, position: float | None) -> str:
    """A bare number is money, except for a ratio and for absolute losses without a position."""
    if isinstance(bound, Percentage):
        return SHARE_OF_ES if isinstance(bound, ShareOfEs) else SHARE
    if limit.measure == "ratio":
        return RATIO
    is_money = series.unit.is_relative or series.unit.is_money or position is not None
    return MONEY if is_money else str(series.unit)


def _require_unit(unit: str, series: LossSeries, position: float | None) -> None:
    """Raise `UncheckedError` if the series has no figures in this unit."""
    if unit == MONEY and position is None and not series.unit.is_money:
        raise UncheckedError(
            "it is an amount of money, and no position is known; give --position, or write a "
            'percentage such as "1.5%"'
        )
    if unit == SHARE and position is None and not series.unit.is_relative:
        raise UncheckedError(
            f"a {series.unit} is not a percentage of a position; write the limit as an amount"
        )
    if unit in (SHARE, RATIO) and not has_net_value(series):
        raise UncheckedError(f"{NO_NET_VALUE}; set a limit in money")


def _convert(
    amount: float, unit: str, new_unit: str, series: LossSeries, position: float | None
) -> float:
    """Convert between money and a share of the position, where `warn` and `max` differ."""
    if unit == new_unit:
        return amount
    for needed in (unit, new_unit):
        _require_unit(needed, series, position)
    assert position is not None
    return amount * position if new_unit == MONEY else amount / position


def _in_each_unit(
    loss: float | None, series: LossSeries, position: float | None, money: float | None = None
) -> dict[str, float | None]:
    """Express a loss that is a share of the position or, if losses are absolute, in their unit."""
    if series.unit.is_relative:
        if money is None and loss is not None and position is not None:
            money = loss * position
        return {SHARE: loss, MONEY: money}
    if series.unit.is_money:
        return {MONEY: loss}
    share = money / position if money is not None and position else None
    return {str(series.unit): loss, MONEY: money, SHARE: share}


def _read(limit: Limit, series: LossSeries, position: float | None, figures: Figures) -> _Reading:
    if limit.measure == "exposure":
        return _exposure(limit, series, position)
    if limit.measure == "stress":
        return _stress_loss(limit, series, position, figures)
    located = figures.find(limit)
    assert located is not None
    table, index = located
    row = table.risk[index]
    if limit.measure == "contribution":
        return _contribution(limit, series, position, table, row)
    if limit.measure == "ratio":
        benchmark = table.benchmark[index]
        figure = f"{describe_row(series, row)} over that of {benchmark.name}"
        return _Reading(figure, {RATIO: benchmark.ratio})

    if limit.measure == "var":
        name, loss, share, money = "VaR", row.var, row.var_share, row.var_money
    else:
        name, loss, share, money = "ES", row.es, row.es_share, row.es_money
    amount = share if series.unit.is_relative else loss.value
    amounts = _in_each_unit(amount, series, position, money.value if money else None)
    return _Reading(describe_row(series, row, name), amounts)


def _exposure(limit: Limit, series: LossSeries, position: float | None) -> _Reading:
    """The gross exposure Σ|value| of a symbol, a group or the book, in which shorts never offset.

    The whole book's leaves out cash, and counts the unpriced lines whose size is known.
    """
    book = series.book
    if selection := select(limit, series):
        name = selection.name
        share = sum(abs(part * holding.weight) for holding, part in selection.parts)
    elif book is None:
        name, share = series.name, 1.0
    else:
        name = "the book"
        share = sum(abs(holding.weight) for holding in book.holdings if not holding.is_cash)
        share /= book.coverage
    # Rounding keeps a holding of exactly 10% from exceeding a limit of 10% in its last bit.
    money = None if position is None else round(share * position, 6)
    return _Reading(f"the gross exposure of {name}", {SHARE: round(share, 12), MONEY: money})


def _contribution(
    limit: Limit, series: LossSeries, position: float | None, table: ValueAtRisk, row: RiskRow
) -> _Reading:
    """The contribution to ES of a symbol or a group or, without either, the largest holding's."""
    if series.book is None:
        raise UncheckedError("only a portfolio has contributions; give --holdings or --weights")
    assert table.attribution is not None
    contributions = table.attribution.contributions_to(row.method, row.level)
    book_es = describe_row(series, row, "ES")
    selection = select(limit, series)
    if not contributions or any(None in (part.es, part.share.value) for part in contributions):
        return _Reading(f"the attribution of {book_es}", {})
    es = {part.symbol or "": part.es or 0 for part in contributions}
    shares = {part.symbol or "": part.share.value or 0 for part in contributions}
    if selection:
        name, loss, share = selection.name, selection.total(es), selection.total(shares)
    else:
        largest = max(es, key=es.__getitem__)
        name, loss, share = f"{largest}, the largest,", es[largest], shares[largest]
    amounts = _in_each_unit(loss, series, position) | {SHARE_OF_ES: share}
    return _Reading(f"the contribution of {name} to {book_es}", amounts)


def _stress_loss(
    limit: Limit, series: LossSeries, position: float | None, figures: Figures
) -> _Reading:
    """The loss in the limit's scenario or, without one, in the worst of the general ones."""
    scenarios = figures.scenarios_of(limit)
    if not scenarios:
        raise UncheckedError(
            'the history covers no known crisis; name two dates, as in scenario = "FIRST:LAST"'
        )
    if selection := select(limit, series):
        subject = f"the loss of {selection.name}"
        scenarios = [
            replace(whole, loss=selection.total(whole.by_holding), loss_money=None)
            for whole in scenarios
        ]
    else:
        subject = "the loss"
    worst = max(scenarios, key=lambda scenario: scenario.loss)
    figure = f"{subject} in the scenario {worst.name}"
    if not limit.scenario:
        earliest = min((scenario.first for scenario in scenarios if scenario.first), default="")
        figure += f" (the worst of {len(scenarios)}{earliest and f' since {earliest[:4]}'})"
    return _Reading(figure, _in_each_unit(worst.loss, series, position, worst.loss_money))
