"""Says what became of every row of a holdings file."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from evtcli.data.book import UnpricedLine
from evtcli.data.holdings.lines import Kind, Snapshot
from evtcli.data.holdings.pricing.matches import Match
from evtcli.data.holdings.pricing.positions import Position
from evtcli.data.row_account import Reconciliation, RowAccount, RowEntry


def account_for(
    snapshot: Snapshot,
    positions: Sequence[Position],
    unpriced: Mapping[Match, UnpricedLine],
    reconciliations: Iterable[Reconciliation],
) -> RowAccount:
    """The account of the file's rows and of its reconciliations, both in the order of the file."""
    entries = [*snapshot.other_rows, *_modelled_rows(positions)]
    entries += [
        RowEntry(row=match.line.row, line=line.line, treatment="unpriced", detail=line.reason)
        for match, line in unpriced.items()
    ]
    checks = [*snapshot.reconciliations, *reconciliations]
    return RowAccount(
        rows=tuple(sorted((entry for entry in entries if entry.row), key=lambda entry: entry.row)),
        reconciliations=tuple(sorted(checks, key=lambda check: (not check.row, check.row or 0))),
    )


def _modelled_rows(positions: Sequence[Position]) -> Iterator[RowEntry]:
    for position in positions:
        for match in position.matches:
            line, rule = match.line, match.rule
            treatment, detail = "position", "by the mapping" if rule else None
            if match.is_cash:
                treatment = "cash"
            elif match.is_proxy and rule:
                treatment = "proxy"
                beta = "" if rule.beta is None else f", beta {rule.beta:g}"
                delta = "" if rule.delta is None else f", delta {rule.delta:g}"
                detail = f"{rule.proxy}{beta}{delta}"
            elif line.kind is Kind.FUTURE:
                treatment = "future"
            if line.multiplier not in (None, 1):
                detail = ", ".join(filter(None, [detail, f"multiplier {line.multiplier:,g}"]))
            yield RowEntry(
                row=line.row,
                line=line.label,
                treatment=treatment,
                symbol=position.symbol,
                detail=detail,
            )
