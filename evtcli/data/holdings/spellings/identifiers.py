"""Recognises ISINs, CUSIPs and tickers by their form."""

import re

_ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}\d")
_CUSIP = re.compile(r"(?:\d{3}|[A-Z]\d\d)[A-Z0-9]{5}\d")
_TICKER = re.compile(r"[\^/]?[A-Z0-9&]{1,12}([ ./:_=-][A-Za-z0-9]{1,6}){0,2}[./*]*( Equity)?")
_MAX_LETTERS_BEFORE_SPACE = 6


def is_isin(text: str) -> bool:
    """Whether a text is an ISIN with the right check digit (ISO 6166)."""
    return bool(_ISIN.fullmatch(text)) and text[-1] == _isin_check_digit(text[:-1])


def is_cusip(text: str) -> bool:
    """Whether a text has the form of a CUSIP, which no ticker has."""
    return bool(_CUSIP.fullmatch(text))


def isin_of_cusip(cusip: str) -> str:
    """The ISIN of a security of the United States: US, the CUSIP and a check digit."""
    return f"US{cusip}{_isin_check_digit(f'US{cusip}')}"


def _isin_check_digit(body: str) -> str:
    """Luhn's check digit, after the letters A to Z are replaced by 10 to 35."""
    digits = "".join(str(int(character, 36)) for character in body)
    total = 0
    for place, digit in enumerate(reversed(digits)):
        total += sum(divmod(int(digit) * (2 - place % 2), 10))
    return str(-total % 10)


def has_ticker_form(text: str) -> bool:
    """Whether a text could be a ticker in some vendor's spelling, such as NOVO B or AZN LN."""
    first, *others = text.removesuffix(" Equity").split(" ")
    are_words = others and (len(first) > _MAX_LETTERS_BEFORE_SPACE or len(others[-1]) > 3)
    return bool(_TICKER.fullmatch(text)) and not are_words
