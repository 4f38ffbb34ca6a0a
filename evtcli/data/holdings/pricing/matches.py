"""What has been found for each line: its prices, or the reason why it has none."""

from dataclasses import dataclass

from evtcli.data.currencies import Pair
from evtcli.data.currency_legs import pair_of
from evtcli.data.holdings.lines import Kind, Line
from evtcli.data.holdings.pricing.candidates import Trust
from evtcli.data.holdings.pricing.comparison import Comparison
from evtcli.data.holdings.pricing.mapping import Rule
from evtcli.data.holdings.pricing.market_data import Quotes
from evtcli.errors import EvtError


@dataclass(frozen=True, eq=False)
class Match:
    """A line with the series that prices it. Cash and unpriced lines have none."""

    line: Line
    quotes: Quotes | None = None
    quote_currencies: tuple[str | None, ...] = (None,)
    """The currencies that the closes may be in, the likeliest first."""
    trust: Trust = Trust.STATED
    comparison: Comparison | None = None
    rule: Rule | None = None
    """The row of the mapping file that applies."""
    reason: str = ""
    """Why the line is unpriced. It completes a sentence that begins with its label."""
    error: EvtError | None = None
    """The failure behind `reason`, whose class decides the exit status."""
    is_excluded: bool = False
    """Whether the user has asked for the line to be left out."""
    last_value: float | None = None
    """The value of an unpriced line at its last close, if it has had one."""

    @property
    def is_cash(self) -> bool:
        """Whether it is modelled as cash."""
        return self.line.kind is Kind.CASH and not self.reason

    @property
    def is_proxy(self) -> bool:
        """Whether its series is only one that moves like it."""
        return bool(self.rule and self.rule.proxy and not self.reason)

    @property
    def mapped_exposure(self) -> float | None:
        """The exposure that the mapping gives, which is negative if the line is short."""
        if self.rule is None or self.rule.exposure is None:
            return None
        return -abs(self.rule.exposure) if (self.line.quantity or 0) < 0 else self.rule.exposure

    @property
    def has_stated_exposure(self) -> bool:
        """Whether its size is stated in money, and so does not depend on its series' level."""
        line = self.line
        has_notional = line.kind is Kind.SWAP and line.notional not in (None, 0, line.value)
        return has_notional or self.mapped_exposure is not None

    @property
    def pair(self) -> Pair | None:
        """The two currencies of its series, if that is an exchange rate."""
        return pair_of(self.quotes.series.name) if self.quotes else None

    @property
    def currency(self) -> str | None:
        """The currency of its closes or of its cash, if that is known."""
        if self.quotes is None:
            return self.line.currency
        if pair := self.pair:
            return pair.quote
        if self.comparison and (self.comparison.agrees or self.comparison.round_factor):
            return self.comparison.currency
        return self.quote_currencies[0]

    @property
    def is_confirmed(self) -> bool:
        """Whether the file's own price or value agrees with the series."""
        return self.comparison is not None and self.comparison.agrees

    @property
    def quantity_factor(self) -> float:
        """What turns the file's quantity into units of the series, after a split for example."""
        if self.comparison is None or self.comparison.agrees or self.line.kind.is_linear:
            return 1.0
        is_mapped = bool(self.rule and self.rule.symbol and self.comparison.value_ratio)
        return self.comparison.round_factor or (self.comparison.ratio if is_mapped else 1.0)

    def left_out(self, reason: str, error: EvtError | None = None) -> "Match":
        """The same line, unpriced for a reason."""
        return Match(
            self.line, comparison=self.comparison, rule=self.rule, reason=reason, error=error
        )
