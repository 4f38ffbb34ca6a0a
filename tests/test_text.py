import pytest

from evtcli import text


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        (text.number(0.061724), "0.0617"),
        (text.number(1.82286), "1.823"),
        (text.number(417_234.0, 2), "420,000"),
        (text.number(3e-12), "3e-12"),
        (text.fixed(-0.0001, 2), "0.00"),
        (text.fixed_bounded(4372.6528, 4), "4,373"),
        (text.percent(0.00018), "0.018%"),
        (text.level(0.999), "99.9%"),
        (text.duration(0.397), "4.8 months"),
        (text.printable("a\x1b[2J\nb"), "a\ufffd[2J b"),
    ],
)
def test_formats(shown, expected):
    assert shown == expected


def test_no_figure_is_rounded_away_beside_a_large_one():
    decimals = text.decimals_for([4.87, 2e8, 5e8])
    assert (text.fixed_bounded(4.87, decimals), text.fixed_bounded(0.03, 1)) == ("4.9", "0.030")
