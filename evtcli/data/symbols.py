"""How the symbols of holdings, trades, factors and sources are matched."""


def symbol_key(symbol: str) -> str:
    """The form in which symbols are matched, so that BRK.B, BRK-B and brk/b are the same."""
    return symbol.casefold().removeprefix("yahoo:").replace(".", "-").replace("/", "-")
