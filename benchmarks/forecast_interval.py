"""How often adaptive-evt's 95% interval holds the true next-day VaR of simulated GARCH losses."""

from common import in_parallel, show  # isort: skip

import numpy as np
from scipy import stats

import evtcli

SERIES = 300
LEVELS = (0.99, 0.999)
# GJR-GARCH: alpha after a gain, alpha after a loss, beta, and the shocks' degrees of freedom.
PROCESSES = {
    "independent": (0, 0, 0, 6),
    "GARCH, persistence 0.95": (0.08, 0.08, 0.87, 6),
    "GARCH, persistence 0.99": (0.08, 0.08, 0.91, 6),
    "asymmetric GARCH, heavier shocks": (0.02, 0.14, 0.90, 4),
}


def covers(case):
    """Whether the interval holds the true next-day VaR of one simulated series, at each level."""
    (after_gain, after_loss, beta, degrees), size, seed = case
    shock = stats.t(degrees, scale=(1 - 2 / degrees) ** 0.5)
    omega = 1 - beta - (after_gain + after_loss) / 2
    variance, losses = 1.0, []
    for z in shock.rvs(size + 500, random_state=seed).tolist():
        losses.append(z * variance**0.5)
        alpha = after_loss if z > 0 else after_gain
        variance = omega + alpha * losses[-1] ** 2 + beta * variance
    result = evtcli.var(-np.array(losses[500:]), kind="pnl", method="adaptive-evt", level=LEVELS)
    rows, truths = result.to_dict()["results"][0]["risk"], shock.ppf(LEVELS) * variance**0.5
    return [r["var"]["lower"] <= v <= r["var"]["upper"] for r, v in zip(rows, truths, strict=True)]


if __name__ == "__main__":
    show("losses", "300 days: 99% / 99.9%", "2,500 days", heading=True)
    for name, process in PROCESSES.items():
        cells = []
        for size in (300, 2500):
            covered = in_parallel(covers, [(process, size, seed) for seed in range(SERIES)])
            cells.append(" / ".join(f"{100 * share:.0f}" for share in np.mean(covered, axis=0)))
        show(name, *cells)
