"""Values the positions of a book, and moves those that cannot be valued to its unpriced lines."""

from dataclasses import replace

import numpy as np

from evtcli.data import periods
from evtcli.data.book import Holding, UnpricedLine
from evtcli.data.holdings.lines import Kind
from evtcli.data.holdings.pricing import (
    checks,
    positions,
    unpriced,
)
from evtcli.data.holdings.pricing.comparison import ValueUnits
from evtcli.data.holdings.pricing.market_data import MarketData
from evtcli.data.holdings.pricing.matches import Match
from evtcli.data.holdings.pricing.positions import Position
from evtcli.data.holdings.pricing.valuation import Valuer, exposure_as_weight, value_per_weight
from evtcli.data.portfolios.alignment import PricePath
from evtcli.data.portfolios.proxies import MIN_RETURNS
from evtcli.data.rates.conversion import ExchangeRates
from evtcli.errors import EvtError

_MAX_HOLIDAY_DAYS = 6


class ValuedLines:
    """The positions and the unpriced lines of a book, valued on one day."""

    def __init__(
        self,
        held: list[Position],
        left_out: list[Match],
        is_in_weights: bool,
        units: ValueUnits,
        rates: ExchangeRates | None,
        market: MarketData,
    ) -> None:
        self.positions = held
        self.sizes: dict[Match, float] = {}
        """The exposure of each modelled line, or its weight if the book is in weights."""
        self.unpriced: dict[Match, UnpricedLine] = {}
        self._left_out = left_out
        self._valuer: Valuer | None = None
        ends = [position.path.days[-1] for position in held if position.path]
        self._last_day = max(ends, default=np.datetime64("today"))
        if not is_in_weights:
            self._valuer = Valuer(self._last_day, units, rates, market.settings.kind == "prices")
        self.value_on(self._last_day)

    def held_paths(self) -> list[PricePath]:
        """The paths of the positions that have a size, which alone decide the book's dates."""
        return [position.path for position in self.positions if position.path and position.is_held]

    def value_on(self, day: np.datetime64) -> None:
        """Value every line. One that cannot be valued becomes unpriced."""
        self._valuer = valuer = self._valuer and replace(self._valuer, day=day)
        sizes: dict[Match, float | None] = {}
        reasons: dict[Match, Match] = {}
        for match in (match for position in self.positions for match in position.matches):
            try:
                sizes[match] = valuer.exposure(match) if valuer else exposure_as_weight(match)
            except EvtError as error:
                reasons[match] = match.left_out(f"cannot be valued: {error}", error)
        self.sizes = {match: size for match, size in sizes.items() if size is not None}
        at_file_date = self.values_at_file_date()
        whole = value_per_weight([m.line for m in at_file_date], list(at_file_date.values()))
        for match in sizes.keys() - self.sizes.keys():
            line = match.line
            if whole and line.weight is not None and not line.kind.is_derivative:
                self.sizes[match] = line.weight * whole
            else:
                reasons[match] = match.left_out(_why_not_valued(match, is_in_weights=not valuer))
        self._leave_out(reasons)
        self.unpriced = unpriced.measure(self._left_out, valuer, self._gross, whole)

    @property
    def _gross(self) -> float:
        risky = (position for position in self.positions if position.path)
        return sum(abs(self.sizes[match]) for position in risky for match in position.matches)

    def values_at_file_date(self) -> dict[Match, float]:
        """The value of each modelled line as the file would have it, or nothing for weights."""
        return checks.values_at_file_date(self.sizes, self._valuer) if self._valuer else {}

    def _leave_out(self, reasons: dict[Match, Match]) -> None:
        self._left_out += reasons.values()
        kept = (
            replace(position, matches=[m for m in position.matches if m not in reasons])
            for position in self.positions
        )
        self.positions = [position for position in kept if position.matches]

    def leave_out_unusable_histories(self) -> None:
        """Leave out lines with too few prices, and small ones whose prices have ended.

        One delisted share would otherwise end the history of a whole fund.
        """
        paths = self.held_paths()
        if not paths:
            return
        longest = max(paths, key=lambda path: path.days.size)
        least_days = min(MIN_RETURNS + 1, longest.days.size // 2)
        grace_days = max(_MAX_HOLIDAY_DAYS, int(periods.median_step_days(longest.days)) - 1)
        short: dict[Match, Match] = {}
        ended: dict[Match, Match] = {}
        for position in self.positions:
            if not (position.path and position.is_held):
                continue
            days = position.path.days
            if days.size < least_days and periods.infer_period(longest.days) == "day":
                short |= self._frozen(
                    position, f"has under {MIN_RETURNS} returns, too few to know its risk"
                )
            elif days[-1] < self._last_day - np.timedelta64(grace_days, "D"):
                ended |= self._frozen(position, f"has no prices after {days[-1]}")
        share = sum(abs(self.sizes[match]) for match in ended) / (self._gross or 1)
        other_share = sum(line.share or 0 for line in self.unpriced.values())
        if other_share < unpriced.MAX_MINOR_SHARE:
            share += other_share
        if reasons := short | (ended if share < unpriced.MAX_MINOR_SHARE else {}):
            self._leave_out(reasons)
            self.value_on(self._last_day)

    def _frozen(self, position: Position, reason: str) -> dict[Match, Match]:
        """A position's lines as unpriced, at the values that their last closes give them."""
        return {
            match: replace(
                match.left_out(reason), last_value=self.sizes[match] if self._valuer else None
            )
            for match in position.matches
        }

    def holdings_and_paths(self) -> tuple[list[Holding], list[PricePath | None]]:
        """The book's holdings with their paths. A mapped derivative's own value joins the cash."""
        holdings = [position.holding(self.sizes, self._valuer) for position in self.positions]
        paths = [position.path for position in self.positions]
        if self._valuer:
            exposures_only = filter(positions.is_exposure_only, self.sizes)
            premiums = sum(self._valuer.known("value", match) or 0 for match in exposures_only)
            if premiums:
                holdings.append(Holding(symbol="Value of derivatives", weight=0, value=premiums))
                paths.append(None)
        return holdings, paths


def _why_not_valued(match: Match, is_in_weights: bool) -> str:
    line = match.line
    if line.kind.is_derivative:
        subject = "is an option" if line.kind is Kind.OPTION else f"is a {line.kind}"
        if is_in_weights:
            return f"{subject} whose exposure is not known; give it in the mapping, as a weight"
        is_priced_by_series = not match.is_proxy or line.kind is Kind.OPTION
        if not (line.quantity and (is_priced_by_series or line.price)):
            return f"{subject} whose exposure is not known; give its exposure in the mapping"
        advice = "give its multiplier or its exposure in the mapping"
        if line.kind is Kind.OPTION and line.multiplier and line.strike and match.quotes:
            return (
                f"{subject} whose strike of {line.strike:,g} is far from the price of "
                f"{match.quotes.series.name}; make its underlying the proxy, or {advice}"
            )
        return f"{subject} whose multiplier is not known; {advice}"
    if match.is_proxy:
        return "has no value for its proxy to move; give it a value or a price"
    return "has a quantity, which needs prices; give weights or values"
