"""The column of realised returns, P&L or prices in a table that also holds forecasts of them.

Such a table often has further forecasts, volatilities and flags. None of these may be backtested
as if it had happened, so a choice that is not clear is left to --column.
"""

import re

import numpy as np

from evtcli.data.tables.cells import numbers
from evtcli.data.tables.cells.vocabulary import Role, is_pnl_header, normalize_words, role_of
from evtcli.data.tables.layout.table import Column, Table

_DERIVED = (
    r"\b([cmt]?var|c?es|etl|shortfall|quantile|q|alpha|forecasts?|fcst|pred\w*|expected|fitted"
    r"|mu|mean|sigma|sd|std\w*|vol|volatility|variance|skew\w*|shape|pit|z|\w*score|resid\w*"
    r"|breach\w*|exce\w*(ion|ance)s?|violations?|hits?|flag|limit|error|abs|squared"
    r"|cum\w*|running|[ymq]td|drawdown|benchmark)\b"
)
"""Words for a forecast, a model's parameter, a flag, a running total or another portfolio."""
_REALISED = r"\b(reali[sz]ed|actuals?|observed|outcome|portfolio|port)\b"
_BASEL_PNL = r"\b(actual|hypo\w*|clean|dirty|[ah]pl)\b"
"""The Basel rules test one VaR against both the actual and the hypothetical P&L."""

_MIN_RARER_SIGN_SHARE = 0.05
"""Returns and P&L have each sign at least this often, and a forecast does not. Set by hand."""


def candidates(table: Table, numeric: list[Column], kind: str) -> list[Column]:
    """Return the columns that may hold what was realised, of the kind that --kind names.

    A flag never does, nor does a column whose header names something derived. Of the others, those
    whose header says that they are realised or of this kind are preferred. A column with one sign
    throughout is taken for a forecast, unless it may be a price or is headed as a loss.
    """
    plausible = []
    for column in numeric:
        cells = table.cells(column)
        values = numbers.parse(cells, numbers.unambiguous_decimal_mark(cells) or ".").values
        values = values[np.isfinite(values) & (values != 0)]
        is_flag = (np.abs(values) == 1).all()
        if is_flag or is_derived(column):
            continue
        gain_share = np.mean(values > 0)
        has_both_signs = min(gain_share, 1 - gain_share) >= _MIN_RARER_SIGN_SHARE
        if has_both_signs or kind == "prices" or (kind == "losses" and _names_kind(column, kind)):
            plausible.append(column)
    if kind == "prices":
        return plausible

    named = [column for column in plausible if _names_kind(column, kind)]
    # "Actual" may be of any kind, but "Actual return" is no P&L.
    named += [
        column
        for column in plausible
        if re.search(_REALISED, _words(column))
        and not any(_names_kind(column, other) for other in ("pnl", "losses", "returns"))
    ]
    return _of_same_compounding(named, kind) or plausible


def is_derived(column: Column) -> bool:
    """Tell whether a header names a forecast, a parameter, a flag or a running total."""
    return bool(re.search(_DERIVED, _words(column)))


def are_actual_and_hypothetical(columns: list[Column]) -> bool:
    """Tell whether the columns are versions of one desk's P&L, so that one VaR serves them all."""
    return all(re.search(_BASEL_PNL, _words(column)) for column in columns)


def _of_same_compounding(columns: list[Column], kind: str) -> list[Column]:
    """Where returns are given both as simple and as log returns, keep those that --kind names."""
    wants_log = kind == "log-returns"
    matching = [column for column in columns if ("log" in _words(column).split()) == wants_log]
    return matching or columns


def _names_kind(column: Column, kind: str) -> bool:
    """Tell whether a word of the header names P&L, a loss or a return, whichever `kind` is."""
    if is_pnl_header(column.header):
        return kind == "pnl"
    roles = {column.role, *map(role_of, _words(column).split())}
    return kind != "pnl" and (Role.LOSS if kind == "losses" else Role.RETURN) in roles


def _words(column: Column) -> str:
    """Return the normalised words of a header, also where it is written as ActualReturn."""
    return normalize_words(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", column.header))
