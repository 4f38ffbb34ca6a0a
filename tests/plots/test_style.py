import numpy as np
import pytest
from matplotlib.figure import Figure

from evtcli.plots import style


def test_min_max_decimation_keeps_every_spike():
    values = np.random.default_rng(0).normal(size=200_003)
    spikes = np.arange(5, values.size, 10_000)
    values[spikes] = np.resize([9, -9], spikes.size)
    kept = style.envelope_indices(values)
    assert kept.size < 1000 and {0, values.size - 1, *spikes} <= set(kept)


@pytest.mark.parametrize(
    ("low", "high", "as_percent", "expected"),
    [
        (900, 6000, False, ["1,000", "1,500", "2,000", "3,000", "4,000", "5,000"]),
        (9e4, 2e10, False, ["100,000", "1M", "10M", "100M", "1B", "10B"]),
        (9e-6, 6e-4, False, ["10⁻⁵", "2×10⁻⁵", "5×10⁻⁵", "0.0001", "0.0002", "0.0005"]),
        (9e-8, 2e-3, True, ["10⁻⁵%", "0.0001%", "0.001%", "0.01%", "0.1%"]),
    ],
)
def test_a_log_axis_has_no_programmers_exponent(low, high, as_percent, expected):
    ax = Figure().add_subplot()
    style.log_axis(ax, "y", low, high, as_percent)
    assert [label.get_text() for label in ax.get_yticklabels()] == expected
