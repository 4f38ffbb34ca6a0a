"""Amounts and messages as the opening pages write them."""

import pytest

from evtcli.analysis.limit_check import MONEY, format_against_bounds
from evtcli.reports.sections.summary import amounts
from evtcli.reports.sections.summary.wording import plain


@pytest.mark.parametrize(
    ("amount", "shown"),
    [
        (0, "0"),
        (0.1534, "0.1534"),
        (36_183.4, "36,183"),
        (999_999.4, "999,999"),
        (999_999.6, "1.00m"),
        (-1_244_000, "-1.24m"),
        (124_400_000, "124m"),
        (999_900_000, "1.00bn"),
        (3.21e13, "32.1tn"),
    ],
)
def test_no_amount_has_seven_digits(amount, shown):
    assert amounts.short(amount) == shown


def test_a_short_amount_still_differs_from_the_limit_that_it_exceeds():
    shown = format_against_bounds(MONEY, 1_000_400, 1_000_000, style=amounts.short)
    assert shown == ["1.0004m", "1.0000m"]


@pytest.mark.parametrize(
    ("message", "worded"),
    [
        ("It rises; if so, give --var-lag 1.", "It rises."),
        ("It is 3.5 off. Compare with var --method historical.", "It is 3.5 off."),
        ("It is odd; check it.", "It is odd; check it."),
        ("gpd is in the red zone (--fail-on red)", "gpd is in the red zone"),
        ("it is old, above --stale-after 3; also: B", "it is old, above the limit of 3; also: B"),
        ("--fail-above is large; write 5%.", "The VaR limit is large; write 5%."),
        ("The fund A--b holds 12,345,678.", "The fund A--b holds 12.3m."),
    ],
)
def test_a_message_keeps_its_finding_and_loses_its_flags(message, worded):
    assert plain(message) == worded
