import numpy as np
import pytest

from evtcli import fit_gpd
from evtcli.core.tails.sweep import sweep
from tests.support import student


def test_a_sweep_repeats_the_single_fits():
    losses = student(3000)
    swept = sweep(losses, np.array([50, 200]), 0.999)
    fits = [fit_gpd(losses, k=k) for k in (200, 50)]
    assert swept.var == pytest.approx([fit.var(0.999) for fit in fits], rel=1e-6)
    assert swept.xi_se == pytest.approx([fit.standard_errors["xi"] for fit in fits], rel=1e-4)
