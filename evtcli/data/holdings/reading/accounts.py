"""Picks the account or fund that --holdings-account names, and tells funds from accounts."""

from collections import defaultdict
from collections.abc import Sequence

from evtcli.data.holdings.reading.records import Record
from evtcli.data.holdings.spellings import headers, identifiers
from evtcli.data.holdings.spellings.lookup import key_of
from evtcli.errors import DataError, Notice
from evtcli.text import short_list

ALL = "all"


class AccountChoice:
    """The user's choice of an account, and the accounts that a file has been seen to have."""

    def __init__(self, wanted: str | None) -> None:
        self._wanted = wanted
        self._seen: dict[str, None] = {}

    def includes(self, account: str) -> bool:
        """Whether the rows of an account belong to the book."""
        self._seen[account] = None
        return not self._wanted or self._wanted.casefold() in (ALL, account.casefold())

    def check(self) -> None:
        """Refuse a choice that names no account of the file."""
        if self._seen and not any(map(self.includes, list(self._seen))):
            names = short_list([name for name in self._seen if name], 20)
            advice = (
                f"give one of {names}"
                if names
                else "name its column with --holdings-column account=HEADER"
            )
            raise DataError(f"it has no account {self._wanted!r} for --holdings-account; {advice}")

    def notices_of_funds(self, records: Sequence[Record]) -> list[Notice]:
        """Refuse the holdings of several funds, or warn if the accounts may be funds."""
        if self._wanted or not records:
            return []
        holdings_of_fund = defaultdict(set)
        for record in records:
            if fund := record.text("account"):
                holdings_of_fund[fund].add(record.identifier)
        if len(holdings_of_fund) < 2:
            return []
        columns, funds = records[0].columns, list(holdings_of_fund)
        header = key_of(columns.name_of("account"))
        # A list of the funds that somebody owns has one holding for each.
        has_several = any(len(own) > 1 for own in holdings_of_fund.values())
        has_tickers = (
            columns.index.get("symbol") != columns.index.get("name") and "symbol" in columns
        )
        found = f"the holdings of {len(funds)} funds ({short_list(funds)})"
        advice = f"pick one, as in --holdings-account {funds[0]}, or give --holdings-account {ALL}"
        if header in headers.FUND_TICKER_HEADERS and (has_several or has_tickers):
            raise DataError(f"it lists {found}; {advice}")
        if header == "fund" and has_several and all(map(identifiers.has_ticker_form, funds)):
            return [Notice("holdings_assumed", f"The book adds up {found}; {advice}.")]
        return []
