from dataclasses import dataclass, field

import numpy as np

from evtcli.analysis.results import NOT_IN_JSON, Result, json_value
from evtcli.errors import Notice


@dataclass(frozen=True, eq=False, kw_only=True)
class Toy(Result):
    figures: np.ndarray
    sample: np.ndarray = field(repr=NOT_IN_JSON)


def test_a_marked_field_is_in_neither_the_json_nor_the_repr():
    toy = Toy(figures=np.array([1.5, np.inf, np.nan]), sample=np.zeros(3), failures=("no fit",))
    assert toy.to_json() == {"figures": [1.5, None, None]}
    assert "figures" in repr(toy) and "sample" not in repr(toy)


def test_a_dataclass_of_a_lower_package_follows_the_same_rule():
    assert json_value(Notice("gap", "A gap.", "2020-01-02")) == {"code": "gap", "message": "A gap."}
