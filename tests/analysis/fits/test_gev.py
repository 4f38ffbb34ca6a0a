import numpy as np
from pytest import approx

from tests.support import (
    IBM,
    student,
    write_prices,
)


def test_exceed_inverts_the_return_level(result):
    for command, key in [("fit-gev", "gev"), ("fit-gpd", "gpd"), ("fit-gpd --decluster 5", "gpd")]:
        level = result(command, IBM, "--return-period 20")[key]["return_levels"][0]["level"]
        assert result(command, IBM, "--exceed", level["value"])[key]["exceed"][
            "waiting_years"
        ] == approx(20)


def test_a_dropped_block_that_holds_the_largest_loss_is_named(result):
    output = result("fit-gev --block 20", write_prices("p.csv", np.append(student(600), 0.2)))
    assert output["gev"]["blocks"] == 30 and "largest loss" in output["warnings"][-1]["message"]
