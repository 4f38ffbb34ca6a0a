"""Reruns the model on a changed book, with each holding filtered only once."""

from dataclasses import dataclass, replace

import numpy as np

from evtcli.analysis.constituents import constituents_of, risky_rows
from evtcli.analysis.context import Context
from evtcli.core.adaptive.portfolio_volatility import FilteredHoldings, filter_holdings
from evtcli.core.adaptive.tail import AdaptiveTail
from evtcli.core.history import Memo
from evtcli.core.numerics.arrays import Array
from evtcli.data.book import Book
from evtcli.data.portfolios.alignment import AlignmentCache
from evtcli.data.portfolios.assembly import PricedBook
from evtcli.data.series import to_loss_series


@dataclass(frozen=True, eq=False)
class _FilteredHolding:
    """The filter's results for one holding, with the returns that they came from."""

    returns: Array
    is_open: Array
    volatility: Array
    residuals: Array
    tail: AdaptiveTail

    def on(self, returns: Array, is_open: Array) -> "_FilteredHolding | None":
        """The results on another calendar, or None if the holding's own returns differ there."""
        if np.array_equal(returns, self.returns) and np.array_equal(is_open, self.is_open):
            return self
        if not np.array_equal(returns[is_open], self.returns[self.is_open]):
            return None
        residuals = np.zeros(is_open.size, np.float32)
        residuals[is_open] = self.residuals[self.is_open]
        volatility = np.append(np.float32(0), self.volatility[self.is_open])[np.cumsum(is_open)]
        return _FilteredHolding(returns.copy(), is_open.copy(), volatility, residuals, self.tail)


class Rerunner:
    """Gives the context that a run on another version of a book would have.

    A holding's volatility filter depends on its own returns and its side, and not on its size. It
    is therefore taken over from the first context, if that has computed it.
    """

    def __init__(self, context: Context) -> None:
        assert context.series.book is not None
        self.context = context
        self.book: Book = context.series.book
        self.priced = PricedBook.of(self.book)
        self._latest_memo = Memo()
        self._alignments: AlignmentCache = {}
        self._filtered: dict[tuple[str, bool], _FilteredHolding] = {}

    def of(self, priced: PricedBook) -> Context:
        """The context of a changed book. Its figures are exact, but it lacks some warnings."""
        settings, observed = self.context.stated_settings, self.context.series.observed
        raw = priced.trial_portfolio(self._alignments)
        raw = replace(raw, benchmark=observed.benchmark, risk_factors=observed.risk_factors)
        series = to_loss_series(raw, settings)
        assert series.book is not None
        # Fits refer back to their memo, and such cycles would keep every rerun's arrays alive.
        self._latest_memo.clear()
        memo = self._latest_memo = Memo()
        if known := self.context.memo.get("holdings"):
            if not self._filtered:
                self._remember(self.book, risky_rows(self.book), known)
            filtered = self._filter(series.book)
            memo.get_or_compute("holdings", lambda: filtered)
        return replace(
            Context.for_series(series, settings, self.context.progress),
            allows_interval_fallback=self.context.allows_interval_fallback,
            memo=memo,
        )

    def _filter(self, book: Book) -> FilteredHoldings:
        rows = risky_rows(book)
        changed_rows = []
        for row in rows.tolist():
            known = self._filtered.get(_key(book, row))
            if reused := known and known.on(book.returns[row], book.is_open[row]):
                self._filtered[_key(book, row)] = reused
            else:
                changed_rows.append(row)
        if changed_rows:
            constituents = constituents_of(book, self.context.series.unit, changed_rows)
            self._remember(book, np.array(changed_rows), filter_holdings(constituents))
        holdings = [self._filtered[_key(book, row)] for row in rows.tolist()]
        exposures = np.array([holding.volatility for holding in holdings])
        exposures *= np.abs(book.exposures[rows, None]).astype(np.float32)
        residuals = np.array([holding.residuals for holding in holdings])
        return FilteredHoldings(exposures, residuals, [holding.tail for holding in holdings])

    def _remember(self, book: Book, rows: Array, filtered: FilteredHoldings) -> None:
        for index, row in enumerate(rows.tolist()):
            self._filtered[_key(book, row)] = _FilteredHolding(
                book.returns[row].copy(),
                book.is_open[row].copy(),
                filtered.exposures[index] / np.float32(abs(book.exposures[row])),
                filtered.residuals[index],
                filtered.standalone_tails[index],
            )


def _key(book: Book, row: int) -> tuple[str, bool]:
    return book.holdings[row].symbol, bool(book.exposures[row] < 0)
