"""Warnings that a named limit may not judge what its author meant."""

from collections.abc import Iterator

from evtcli import text
from evtcli.analysis.limits.figures import Figures
from evtcli.analysis.limits.selection import UncheckedError, group_notices, select
from evtcli.data.series import LossSeries
from evtcli.errors import Notice
from evtcli.options.limit import Limit
from evtcli.options.value_types import Percentage

_SUSPICIOUS_CONTRIBUTION_MULTIPLE = 2
"""A percentage for a contribution that is this many times the whole ES was probably meant as a
share of the ES; set by hand, not fitted."""
_MATERIAL_PROXY_SHARE = 0.1
"""A stress limit is in doubt if proxies stand for this share of its gross value; set by hand."""


def limit_notices(limit: Limit, series: LossSeries, figures: Figures) -> Iterator[Notice]:
    """Yield every such warning about one limit."""
    if limit.measure == "contribution":
        yield from _unit_notices(limit, figures)
    if series.book:
        yield from group_notices(limit, series.book)
        if limit.measure == "stress":
            yield from _proxy_notices(limit, series, figures)


def _unit_notices(limit: Limit, figures: Figures) -> Iterator[Notice]:
    """Warn of a limit on a contribution whose percentage is far beyond the whole book's ES."""
    bound = limit.warn if limit.max is None else limit.max
    located = figures.find(limit)
    book_es = located[0].risk[located[1]].es_share if located else None
    is_of_net_value = type(bound) is Percentage
    if (
        is_of_net_value
        and book_es
        and float(bound or 0) > _SUSPICIOUS_CONTRIBUTION_MULTIPLE * book_es
    ):
        yield Notice(
            "limit_unit",
            f"The limit {limit.name!r} is {bound} of the net value, and the whole ES is "
            f'{text.percent(book_es)}. For a share of the ES, write "{bound} of ES".',
        )


def _proxy_notices(limit: Limit, series: LossSeries, figures: Figures) -> Iterator[Notice]:
    """Warn if a material part of the worst loss comes from proxies and not from prices."""
    assert series.book is not None
    try:
        selection = select(limit, series)
    except UncheckedError:
        return
    parts = selection.parts if selection else [(holding, 1.0) for holding in series.book.holdings]
    sizes = {h.symbol: abs(share * h.weight) for h, share in parts if not h.is_cash}
    worst = max(
        figures.scenarios_of(limit),
        key=lambda scenario: selection.total(scenario.by_holding) if selection else scenario.loss,
        default=None,
    )
    proxied = [symbol for symbol in worst.stand_ins if symbol in sizes] if worst else []
    share = sum(sizes[symbol] for symbol in proxied) / (sum(sizes.values()) or 1)
    if worst and share >= _MATERIAL_PROXY_SHARE:
        yield Notice(
            "limit_proxy",
            f"In the scenario {worst.name}, the limit {limit.name!r} rests on proxies for "
            f"{text.short_list(proxied)}, which are {share:.0%} of the gross value. Their own "
            "loss could be far larger; give a longer history, or limit a later scenario.",
        )
