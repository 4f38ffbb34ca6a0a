"""Guards on a row of VaR and ES: implausible figures get a warning, impossible ones are clipped."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from evtcli import text
from evtcli.analysis.risk.money import loss_in_money
from evtcli.analysis.risk.row import RiskRow
from evtcli.core import plausibility
from evtcli.data.series import LossSeries
from evtcli.errors import Notice


def plausibility_notices(row: RiskRow, series: LossSeries) -> Iterator[Notice]:
    """Warn of a figure that dwarfs the observed losses, is not a loss, or exceeds the position.

    The row must not have been clipped yet.
    """
    var, es = row.var.value, row.es.value
    subject = f"{row.method} VaR at {text.level(row.level)}"
    is_conditional = row.basis == "conditional"
    yield from plausibility.check_proportion(
        subject, (var, es), series.losses, 1 - row.level, is_conditional, row.horizon
    )
    if var is not None and var <= 0:
        yield Notice(
            "negative_var",
            f"The {subject} is {'zero' if var == 0 else 'negative, which is a gain'}: losses are "
            "rarer than this level. Check --kind and --side, or ask for a higher --level.",
        )
    _, max_loss = series.loss_bounds
    if max(var or 0, es or 0) > max_loss:
        yield Notice(
            "beyond_possible",
            f"The {row.method} tail implies a loss of more than the whole position, so its "
            "figures are capped at that loss; --loss log avoids this.",
        )


def clip_to_possible(row: RiskRow, series: LossSeries) -> RiskRow:
    """Clip the figures and intervals of a row, in money too, to the range of possible losses.

    If the losses are in money already, they are copied to the money fields.
    """
    min_loss, max_loss = series.loss_bounds
    var = row.var.clipped(min_loss, max_loss)
    es = row.es.clipped(min_loss, max_loss)
    if series.unit.is_money:
        return replace(row, var=var, es=es, var_money=var, es_money=es)
    if row.position is None or row.var_money is None or row.es_money is None:
        return replace(row, var=var, es=es)

    min_money, max_money = loss_in_money(
        np.array([min_loss, max_loss]), series, row.position
    ).tolist()
    return replace(
        row,
        var=var,
        es=es,
        var_money=row.var_money.clipped(min_money, max_money),
        es_money=row.es_money.clipped(min_money, max_money),
    )
