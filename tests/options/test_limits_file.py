import pytest

from evtcli.errors import SettingsError
from evtcli.options.limit import Limit, ShareOfEs
from evtcli.options.limits_file import read_limits
from evtcli.options.value_types import Percentage
from tests.support import IBM, write

PLAIN = (
    '[[limit]]\nname = "Händler"\nmeasure = "var"\nlevel = 0.99\nwarn = "1.5%"\nmax = 1_000_000\n'
)
EXPECTED = (Limit(name="Händler", measure="var", warn=Percentage(1.5), max=1e6),)


def read(content):
    return read_limits(str(write("limits.toml", content)))


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(" ", "\xa0"),
        PLAIN.upper().replace("HÄNDLER", "Händler"),
        PLAIN.replace("[[limit]]", "[[Limits]]"),
        PLAIN.replace("[[limit]]", "[limit]"),
        *(PLAIN.replace("0.99", level) for level in ("99", "99.0", '"99%"', '"0,99"')),
        *(PLAIN.replace("1.5%", share) for share in ("1,5%", " 1.5 % ")),
        *(
            PLAIN.replace("1_000_000", amount)
            for amount in ('"1,000,000"', '"1 000 000.00"', "\"1'000'000\"", '"1000000"', "1e6")
        ),
    ],
)
def test_a_file_as_people_save_it_gives_the_same_limits(content):
    assert read(content) == EXPECTED


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "has no limit"),
        (PLAIN.encode("cp1252"), "save it as UTF-8"),
        (PLAIN.encode("utf-16-le"), "save it as UTF-8"),
        (PLAIN.replace("1_000_000", "1,000,000"), 'as in max = "1,000,000"'),
        (PLAIN.replace('"1.5%"', "1.5%"), 'as in warn = "1.5%"'),
        (PLAIN.replace('"var"', "“var”"), "curly quotes"),
        (2 * PLAIN.replace("[[limit]]", "[limit]"), r"\[\[limit\]\]"),
        (PLAIN + "max = 5\n", "each key once"),
        (PLAIN + "MAX = 5\n", "one key twice"),
        (PLAIN.replace("[[limit]]\n", ""), "'name' outside a limit"),
        (PLAIN.replace("max", "maxx"), "did you mean 'max'"),
        (PLAIN.replace('"var"', '"cvar99"'), "unknown measure 'cvar99'"),
        (PLAIN.replace('measure = "var"\n', ""), "no measure"),
        (PLAIN.replace("0.99", "0.01"), "50% or more"),
        (PLAIN + "horizon = 0\n", "whole number"),
        (PLAIN + 'group = "Banks"\n', "use contribution or stress or exposure"),
        (PLAIN.replace('"1.5%"', "2e6"), "warn above its max"),
        (PLAIN.replace("1.5%", "40% of ES"), "not a positive amount"),
        ('[[limit]]\nmeasure = "es"\n', "neither warn nor max"),
        ('[[limit]]\nmeasure = "stress"\nmax = 1\nscenario = "2009"\n', "one of 1987"),
        *(
            (PLAIN.replace("1_000_000", amount), "max = ")
            for amount in ('"1,00"', '"$1,000"', '"1m"', '"1.000.000"', "-5", "nan", "inf", "true")
        ),
    ],
)
def test_a_mistake_is_named(content, cause):
    with pytest.raises(SettingsError, match=cause):
        read(content)


def test_percentages_mean_what_their_measure_implies():
    contribution, ratio = read(
        '[[limit]]\nmeasure = "contribution"\nmax = "40% of es"\n'
        '[[limit]]\nmeasure = "ratio"\nmax = "200%"\n'
    )
    assert (contribution.max, ratio.max, ratio.name) == (ShareOfEs(40), 2, "Limit 2")


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ('measure = "var"\nmethod = "garch"', "choose from gpd"),
        ('measure = "var"\nmethod = "gpd"\nhorizon = 10', "one-period"),
        ('measure = "ratio"', "needs --benchmark"),
    ],
)
def test_a_limit_that_no_data_could_check_is_wrong_usage(refusal, lines, cause):
    path = write("limits.toml", f"[[limit]]\nmax = 1\n{lines}\n")
    assert cause in refusal(2, "var", IBM, "--limits", path)


def test_the_limits_file_is_never_overwritten(refusal):
    path = write("limits.toml", PLAIN)
    assert "overwritten" in refusal(2, "var", IBM, "--limits", path, "-o", path)
