"""What a position is exposed to: its factors, its currencies and its active risk."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from evtcli import text
from evtcli.analysis.portfolio.active import ActiveRisk
from evtcli.analysis.portfolio.currency_exposure import CurrencyExposure
from evtcli.analysis.portfolio.exposures import Exposures
from evtcli.analysis.risk.methods import METHODS
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.data.series import LossSeries
from evtcli.reports import cells
from evtcli.reports.document import Block, Table

if TYPE_CHECKING:
    from evtcli.analysis.portfolio.factors import FactorExposure

_BETA_DECIMALS = 2
_YIELD_BETA_DECIMALS = 4


def tables(series: LossSeries, exposures: Exposures, confidence: float) -> Iterator[Block]:
    """Yield a table for each part that exists."""
    if exposures.factors:
        yield factor_table(exposures.factors, confidence)
    if exposures.currencies:
        yield currency_table(series, exposures.currencies)
    if exposures.active:
        yield active_table(exposures.active)


def finding(exposures: Exposures) -> str:
    """State the largest factor's and the currencies' shares of the ES, and the active VaR."""
    sentences = []
    if exposures.factors:
        *named, specific = exposures.factors
        largest = max(named, key=lambda factor: factor.share)
        sentences.append(
            f"The factor {text.short_list([largest.name])} accounts for "
            f"{cells.fixed_percent(largest.share, 0)} of the ES, and "
            f"{cells.fixed_percent(specific.share, 0)} is not explained by any factor."
        )
    if lines := exposures.currencies:
        weight = cells.fixed_percent(sum(line.weight for line in lines), 0)
        share = cells.fixed_percent(sum(line.share for line in lines), 0)
        sentences.append(f"Foreign currencies are {weight} of the value and {share} of the ES.")
    if active := exposures.active:
        row = active.risk[0]
        money = f" ({cells.money(row.var_money.value)})" if row.var_money else ""
        sentences.append(
            f"The {text.level(row.level)} VaR of falling behind "
            f"{text.short_list([active.benchmark])} is {cells.percent(row.var_share)}{money}."
        )
    return " ".join(sentences)


def compact_table(exposures: Exposures, max_rows: int = 6) -> list[Block]:
    """Tabulate the factors and currencies together, the largest shares if there are too many."""
    rows = []
    for factor in exposures.factors:
        name, beta = text.short_list([factor.name]) if factor.beta else "Specific", ""
        if factor.beta:
            decimals = _YIELD_BETA_DECIMALS if factor.kind == "yield" else _BETA_DECIMALS
            beta, interval = cells.value_and_interval(factor.beta, decimals)
            beta += f" ({interval})" if factor.beta.lower is not None else ""
        name += " (yield, +1 point)" if factor.kind == "yield" else ""
        exposure = "" if factor.exposure is None else cells.money(factor.exposure)
        rows.append((factor.share, [name, exposure, beta]))
    for line in exposures.currencies:
        exposure = cells.fixed_percent(line.weight)
        if line.exposure is not None:
            exposure = cells.money(line.exposure)
        rows.append((line.share, [f"Held in {line.currency}", exposure, ""]))
    if not rows:
        return []
    kept = sorted(sorted(range(len(rows)), key=lambda index: -abs(rows[index][0]))[:max_rows])
    body = [[*rows[index][1], cells.fixed_percent(rows[index][0])] for index in kept]
    columns = ["Exposed to", "Exposure", "Beta", "Share of ES"]
    used = [index for index in range(len(columns)) if any(row[index] for row in body)]
    notes = [f"These are the largest of {len(rows)}."] if len(kept) < len(rows) else []
    if exposures.factors:
        notes.append(
            "The beta is to a factor's returns, unless it is marked as a yield. Specific is what "
            "no factor explains."
        )
    if exposures.factors and exposures.currencies:
        notes.append("Factors and currencies are two separate splits of the same ES.")
    body = [[row[index] for index in used] for row in body]
    return [Table("Exposures", [columns[index] for index in used], body, " ".join(notes))]


def _amounts(shares: Sequence[float], money: Sequence[float | None]) -> list[str]:
    """Format a column in money if there is a position, and else in percent of the position."""
    if None in money:
        return [cells.fixed_percent(share, 2) for share in shares]
    largest = max(abs(amount or 0) for amount in money)
    return [text.fixed(amount, max(text.decimals_for([largest]), 0)) for amount in money]


def factor_table(factors: "Sequence[FactorExposure]", confidence: float) -> Table:
    """Tabulate each factor's exposure, beta and share of the ES, and say how it was read."""
    *named, specific = factors
    has_money = specific.es_money is not None
    has_intervals = any(factor.beta and factor.beta.lower is not None for factor in named)
    columns = ["Factor", *["Exposure"] * has_money, "Beta"]
    columns += [*[cells.interval_heading(confidence)] * has_intervals, "Share", "ES"]
    contributions = _amounts([one.es for one in factors], [one.es_money for one in factors])
    rows = []
    for factor, contribution in zip(factors, contributions, strict=True):
        row = [text.short_list([factor.name]) if factor.beta else "Specific"]
        if factor.beta:
            decimals = _YIELD_BETA_DECIMALS if factor.kind == "yield" else _BETA_DECIMALS
            row += [cells.money(factor.exposure)] * has_money
            row += cells.value_and_interval(factor.beta, decimals)[: 1 + has_intervals]
        row += [""] * (len(columns) - len(row) - 2)
        rows.append([*row, cells.fixed_percent(factor.share), contribution])

    names_by_reading: dict[str, list[str]] = {}
    for factor in named:
        names_by_reading.setdefault(factor.reading, []).append(text.short_list([factor.name]))
    readings = [f"{', '.join(names)}: {reading}." for reading, names in names_by_reading.items()]
    if any(factor.kind == "yield" for factor in named):
        readings.append("A yield's figures are for a rise of one percentage point.")
    basis = ", the recent ones weighing most" if METHODS[specific.method].is_conditional else ""
    note = (
        f"{' '.join(readings)} The regression uses the returns from {specific.first} to "
        f"{specific.last}{basis} (R² {cells.fixed_percent(specific.r_squared, 0)}). Shares "
        "split the tail into fitted parts and the residual, and sum to 100%."
    )
    title = f"Contributions to the {text.level(specific.level)} ES ({specific.method}), by factor"
    return Table(title, columns, rows, note)


def currency_table(series: LossSeries, lines: Sequence[CurrencyExposure]) -> Table:
    """Tabulate what is held in each foreign currency, and its rate's share of the ES."""
    has_money = lines[0].exposure is not None
    groups = [(line.currency, [line]) for line in lines]
    if len(lines) > 1:
        groups.append(("Total", list(lines)))

    def totals(name: str) -> list[float]:
        return [sum(getattr(line, name) or 0.0 for line in members) for _, members in groups]

    no_money = [None] * len(groups)
    columns = {"Currency": [name for name, _ in groups]}
    if has_money:
        columns["Exposure"] = _amounts(totals("weight"), totals("exposure"))
    columns["Weight"] = [cells.fixed_percent(weight) for weight in totals("weight")]
    columns["Share"] = [cells.fixed_percent(share) for share in totals("share")]
    columns["ES"] = _amounts(totals("es"), totals("es_money") if has_money else no_money)
    base = series.observed.risk_factors.base_currency
    note = (
        "The exposure is what is held in each currency, with both sides of a pair and without "
        "futures. The share is the part of the ES that comes from its rate against "
        f"{base}; the rest comes from local prices."
    )
    title = f"Contributions to the {text.level(lines[0].level)} ES ({lines[0].method}), by currency"
    return Table(title, list(columns), list(zip(*columns.values(), strict=True)), note)


def active_table(active: ActiveRisk) -> Table:
    """Tabulate the VaR and ES of the position less its benchmark."""
    has_money = active.risk[0].position is not None

    def figure(share: float | None, money: Estimate | None) -> list[str]:
        return [cells.fixed_percent(share, 2), *([cells.money(money.value)] if money else [])]

    rows = [
        [
            row.method,
            text.level(row.level),
            *figure(row.var_share, row.var_money),
            *figure(row.es_share, row.es_money),
        ]
        for row in active.risk
    ]
    in_money = ["In money"] * has_money
    note = (
        f"The loss of the position less that of the same value in {active.benchmark}, from "
        f"{active.first} to {active.last}. The tracking error over those dates is "
        f"{cells.percent(active.tracking_error)} a year."
    )
    horizon = active.risk[0].horizon
    title = f"Active risk against {active.benchmark}" + f", over {horizon} periods" * (horizon > 1)
    columns = ["Method", "Level", "VaR", *in_money, "ES", *in_money]
    return Table(title, columns, cells.blank_repeated_labels(rows), note)
