from tests.support import (
    IBM,
)


def test_a_level_has_three_spellings(result):
    assert [
        row["level"]
        for row in result("var", IBM, "--level 0.999 --level 99.9 --level 99.9%")["risk"]
    ] == [0.999]
