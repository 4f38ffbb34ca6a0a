import numpy as np

from evtcli.plots import style


def test_min_max_decimation_keeps_every_spike():
    values = np.random.default_rng(0).normal(size=200_003)
    spikes = np.arange(5, values.size, 10_000)
    values[spikes] = np.resize([9, -9], spikes.size)
    kept = style.envelope_indices(values)
    assert kept.size < 1000 and {0, values.size - 1, *spikes} <= set(kept)
