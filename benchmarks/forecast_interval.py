"""How often adaptive-evt's 95% interval holds the true next-day VaR of simulated GARCH losses."""

from common import in_parallel, show  # isort: skip

import numpy as np
from scipy import stats

import evtcli

SERIES, LEVELS = 300, (0.99, 0.999)
WORLDS = {
    "independent": (0, 0, 0, 6),
    "GARCH, persistence 0.95": (0.08, 0.08, 0.87, 6),
    "GARCH, persistence 0.99": (0.08, 0.08, 0.91, 6),
    "asymmetric GARCH, heavier shocks": (0.02, 0.14, 0.90, 4),
}


def covers(case):
    (after_gain, after_loss, b, degrees), size, seed = case
    shock = stats.t(degrees, scale=(1 - 2 / degrees) ** 0.5)
    variance, losses = 1.0, []
    for z in shock.rvs(size + 500, random_state=seed).tolist():
        losses.append(z * variance**0.5)
        weight = after_loss if z > 0 else after_gain
        variance = 1 - b - (after_gain + after_loss) / 2 + weight * losses[-1] ** 2 + b * variance
    found = evtcli.var(-np.array(losses[500:]), kind="pnl", method="adaptive-evt", level=LEVELS)
    rows, truths = found.to_dict()["results"][0]["risk"], shock.ppf(LEVELS) * variance**0.5
    return [r["var"]["lower"] <= v <= r["var"]["upper"] for r, v in zip(rows, truths, strict=True)]


if __name__ == "__main__":
    show("losses", "300 days: 99% / 99.9%", "2,500 days", heading=True)
    for name, world in WORLDS.items():
        found = (in_parallel(covers, [(world, n, s) for s in range(SERIES)]) for n in (300, 2500))
        show(name, *(" / ".join(f"{100 * c:.0f}" for c in np.mean(own, axis=0)) for own in found))
