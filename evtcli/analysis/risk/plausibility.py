"""Every row of VaR and ES stays within what is possible, and says so if it is implausible."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from evtcli import text
from evtcli.analysis.risk import money
from evtcli.analysis.risk.row import RiskRow
from evtcli.core import plausibility as proportion
from evtcli.data.series import LossSeries
from evtcli.errors import Notice


def notices(row: RiskRow, series: LossSeries) -> Iterator[Notice]:
    var, es = row.var.value, row.es.value
    what = f"{row.method} VaR at {text.level(row.level)}"
    is_conditional = row.basis == "conditional"
    yield from proportion.check(
        what, (var, es), series.losses, 1 - row.level, is_conditional, row.horizon
    )
    if var is not None and var <= 0:
        yield Notice(
            "negative_var",
            f"The {what} is {'zero' if var == 0 else 'negative, which is a gain'}: losses are "
            "rarer than this level. Check --kind and --side, or ask for a higher --level.",
        )
    if max(var or 0, es or 0) > series.possible_losses[1]:
        yield Notice(
            "beyond_possible",
            f"The {row.method} tail runs past the loss of the whole position, and its figures are "
            "cut there; --loss log keeps a tail within it.",
        )


def within_range(row: RiskRow, series: LossSeries) -> RiskRow:
    least, most = series.possible_losses
    var, es = row.var.within(least, most), row.es.within(least, most)
    if series.unit.is_money:
        return replace(row, var=var, es=es, var_money=var, es_money=es)
    if row.position is None or row.var_money is None or row.es_money is None:
        return replace(row, var=var, es=es)
    var_money = row.var_money
    if row.ci == "jackknife":
        # The cost rises with the loss, so the same two ends serve.
        ends = [np.nan if end is None else end for end in (var.lower, var.upper)]
        lower, upper = money.cost(np.array(ends), series, row.position).tolist()
        var_money = var_money.of(var_money.value or 0.0, var_money.se or np.nan, lower, upper)
    cheapest, dearest = money.cost(np.array([least, most]), series, row.position).tolist()
    return replace(
        row,
        var=var,
        es=es,
        var_money=var_money.within(cheapest, dearest),
        es_money=row.es_money.within(cheapest, dearest),
    )
