"""The one-period adaptive-evt forecast from closes, in plain numpy.

This follows the manual's page, docs/methods/adaptive-evt.md, section by section and with its
symbols. It shares only the trained constants with the product. Change it from the page, never
from the product's source, so that the tests which use it keep checking the page.
"""

import numpy as np

from evtcli.core.adaptive.trained import CLOSE_WEIGHTS, PRIOR_TAIL

# Notation

EPSILON = 1e-100


def S(h, x):
    """The exponentially weighted sum with the half-life h."""
    decay, total, sums = 2 ** (-1 / h), 0.0, []
    for value in x.tolist():
        total = decay * total + value
        sums.append(total)
    return np.array(sums)


def M(h, x):
    """The exponentially weighted mean with the half-life h."""
    return S(h, x) / S(h, np.ones(len(x)))


def lag(x):
    return np.append(0.0, x[:-1])


def warmed_up(L):
    """W_{t-1}: whether 20 of the losses before period t differ from 0."""
    return lag(np.cumsum(L != 0) >= 20) == 1


# The base volatility


def base_volatility(L):
    """The capped absolute loss C, the capped loss D and the base volatility B."""
    size = np.abs(L)
    A = 0.3 * M(5, size) + 0.4 * M(20, size) + 0.2 * M(100, size) + 0.1 * M(1000, size) + EPSILON
    R = np.where(warmed_up(L), lag(A), A)
    C = np.minimum(size, 3 * R)
    B = 0.2 * M(3, C) + 0.3 * M(10, C) + 0.25 * M(40, C) + 0.15 * M(160, C) + 0.1 * M(1000, size)
    return C, np.sign(L) * C, B + EPSILON


# Signals


def plain_signals(L, C, D, B):
    signals = {f"abs_loss_{h}": np.log((0.3 + M(h, C) / B) / 1.3) for h in (3, 10, 40, 160, 1000)}
    signals["jump"] = np.log(1 + M(2, np.abs(L) - C) / B)
    signals |= {f"trend_{h}": M(h, D) / B for h in (1, 4, 16, 64)}
    return signals | {f"abs_trend_{h}": np.abs(M(h, D)) / B for h in (4, 16, 64)}


def learned_signals(L, B, signals, d):
    v = np.where(warmed_up(L), np.minimum(np.abs(L) / (lag(B) + EPSILON), 5), 1)
    e = v - M(500, v)
    learned = {}
    for name, penalty in {"trend_4": 25, "trend_16": 7, "abs_loss_3": 9, "abs_loss_160": 7}.items():
        x = signals[name] - M(1000, signals[name])
        learned[f"learned_{name}"] = S(1500, e * lag(x)) / (S(1500, lag(x) ** 2) + penalty) * x
    x = signals["trend_4"] - M(1000, signals["trend_4"])
    return learned | {"leverage": d * 25 / (S(1500, lag(x) ** 2) + 25) * x}


# Volatility and mean


def volatility_and_mean(L, d):
    C, D, B = base_volatility(L)
    signals = plain_signals(L, C, D, B)
    signals |= learned_signals(L, B, signals, d)
    eta = CLOSE_WEIGHTS["constant"][0] + sum(CLOSE_WEIGHTS[j][0] * x for j, x in signals.items())
    y = D / B
    mu = S(500, y * lag(y)) / (S(500, lag(y) ** 2) + 300) * D
    return B * np.exp(np.clip(eta, -1.6, 1.6)), mu


# The residual tail


def residuals(L, sigma, mu):
    return np.append(0.0, (L[1:] - mu[:-1]) / sigma[:-1])


def residual_tail(z, c):
    """The rate zeta, the shape xi and the scales beta and b."""
    pi_0, zeta_0, m_0, xi_0 = (
        PRIOR_TAIL[key][0] for key in ("lower_rate", "rate", "mean_excess", "xi")
    )
    Y = c * np.clip(z - 2, 0, 25)
    N0, N1, N2, T, Q = (S(2500, x) for x in (c, c & (z > 1), Y > 0, Y, np.sqrt(Y)))
    r = np.divide(Q**2, N2 * T, out=np.zeros(len(z)), where=N2 > 0)
    xi_hat = np.clip((1.04 - 1.325 * r) / (1.04 - r), -0.5, 0.8)
    pi = (N1 + 100 * pi_0) / (N0 + 100)
    zeta = (N2 + 100 * zeta_0) / (N0 + 100)
    m = (T + 8 * m_0) / (N2 + 8)
    xi = (N2 * xi_hat + 100 * xi_0) / (N2 + 100)
    return zeta, xi, m * (1 - xi), 1 / np.maximum(np.log(pi / zeta), 0.3)


def U(p, zeta, xi, beta, b):
    """The residual that is exceeded with the probability p."""
    return 2 + np.where(p <= zeta, beta / xi * ((zeta / p) ** xi - 1), b * np.log(zeta / p))


def stretch(z, c, K, xi, beta):
    G = (beta + xi * np.maximum(K - 2, 0)) / (1 - xi)
    exception = c & (z > lag(K)) & (lag(G) > 0)
    overshoot = np.divide(z - lag(K), lag(G), out=np.zeros(len(z)), where=exception)
    return (S(2500, np.minimum(overshoot, 12)) + 7 * 1.22) / (S(2500, exception) + 7)


# VaR and ES


def V(p, zeta, xi, beta, b):
    """The mean of the unstretched residual beyond U(p)."""
    quantile = U(p, zeta, xi, beta, b)
    above = (beta + xi * (quantile - 2)) / (1 - xi)
    below = b + zeta / p * (beta / (1 - xi) - b)
    return quantile + np.where(p <= zeta, above, below)


def forecasts(L, levels, d=1):
    """VaR and ES by level, and the model by its JSON keys.

    Each is an array over t, whose element t is the forecast for period t + 1. L holds the
    position's losses, and d is 1 for a long position and -1 for a short one.
    """
    sigma, mu = volatility_and_mean(L, d)
    z, c = residuals(L, sigma, mu), warmed_up(L)
    tail = zeta, xi, beta, b = residual_tail(z, c)
    K = U(0.01, *tail)
    kappa = stretch(z, c, K, xi, beta)
    var, es = {}, {}
    for q in levels:
        p = 1 - q
        f = min(p, 0.01)
        var[q] = mu + sigma * (U(p, *tail) + (kappa - 1) * np.maximum(U(p, *tail) - K, 0))
        es[q] = mu + sigma * (V(p, *tail) + (kappa - 1) * (V(f, *tail) - K) * f / p)
    model = {
        "mean": mu,
        "volatility": sigma,
        "residual_xi": xi,
        "residual_beta": beta,
        "residual_threshold": np.full(len(L), 2),
        "residual_rate": zeta,
        "residual_slope": b,
        "residual_stretch": kappa,
    }
    return var, es, model
