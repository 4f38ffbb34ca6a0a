"""The mixture's log-likelihood with its exact gradient and Hessian."""

import numpy as np

from evtcli.core.mixture.distribution import SHORT_HAZARDS, panel_edges, panel_nodes
from evtcli.core.numerics.arrays import Array, Values, ignoring_float_errors
from evtcli.core.tails.shape_search import bend_slopes


def natural(params: Array) -> tuple[Values, ...]:
    """The mixture's parameters, from the search's: logs, but ln(1 + location) and ξ itself."""
    shape, rate, location, width, xi, sigma = params
    return np.exp(shape), np.exp(rate), np.expm1(location), np.exp(width), xi, np.exp(sigma)


@ignoring_float_errors
def derivatives(params: Array, log_data: Array, weights: Array) -> tuple[Array, Array, Array]:
    """The mean log-likelihood for each row of parameters, with its gradient and Hessian.

    The nodes of the normalising integral are appended to the data with negative weights.
    """
    rows, size = len(params), log_data.size
    shape, rate, location, width, xi, sigma = natural(params.T[:, :, None])
    xi = np.maximum(xi, 1e-6)
    edges = panel_edges((shape, rate, location, width, xi, sigma), SHORT_HAZARDS)
    nodes, spans = (part.reshape(rows, -1) for part in panel_nodes(edges[:, :-1], edges[:, 1:], 6))
    log_x = np.hstack([np.broadcast_to(log_data, (rows, size)), nodes])
    x = np.exp(log_x)

    z = shape * (log_x + np.log(rate))
    hazard = np.exp(np.minimum(z, 50))
    log_f = np.log(shape) + z - hazard - log_x
    stretch = sigma + xi * x
    bent, ratio = np.log(stretch / sigma) / xi, x / stretch
    by_xi, by_xi_twice = bend_slopes(xi, bent, ratio, ratio * ratio)
    log_g = -np.log(sigma) - (1 + xi) * bent
    s = (x - location) / width
    small = np.arctan2(1, np.abs(s)) / np.pi
    p = np.where(s > 0, 1 - small, small)

    top = np.maximum(log_f, log_g)
    f, g = np.exp(log_f - top), np.exp(log_g - top)
    body = np.where(s > 0, small, 1 - small) * f
    total = body + p * g
    f, g, body = f / total, g / total, body / total
    tail = p * g
    mass = total[:, size:] * np.exp(top[:, size:] + nodes) * spans
    normaliser = mass.sum(axis=1, keepdims=True)
    signed = np.hstack([np.broadcast_to(weights, (rows, size)), -mass / normaliser])
    value = (np.log(total[:, :size]) + top[:, :size]) @ weights - np.log(normaliser[:, 0])

    # The slopes of ln f, of p and of ln g, each by its own two parameters.
    lorentz, reach = 1 / (1 + s * s), (1 + location) / width
    rise = lorentz / np.pi
    slopes = np.empty((rows, 6, x.shape[1]))
    slopes[:, 0], slopes[:, 1] = 1 + z * (1 - hazard), shape * (1 - hazard)
    slopes[:, 2], slopes[:, 3] = -reach * rise, -s * rise
    slopes[:, 4], slopes[:, 5] = -bent - (1 + xi) * by_xi, (1 + xi) * ratio - 1
    swap = g - f
    scores = slopes * np.stack([body, body, swap, swap, tail, tail], axis=1)
    of_data, of_nodes = scores[:, :, :size], scores[:, :, size:] @ signed[:, size:, None]

    def outer(left: Array, weight: Array, right: Array) -> Array:
        return (left * weight[:, None]) @ right.transpose(0, 2, 1)

    curvature = np.zeros((rows, 6, 6))
    weibull, step, gpd = slice(0, 2), slice(2, 4), slice(4, 6)
    body, swap, tail = body * signed, swap * signed, tail * signed
    curvature[:, weibull, weibull] = outer(slopes[:, weibull], body, slopes[:, weibull])
    curvature[:, gpd, gpd] = outer(slopes[:, gpd], tail, slopes[:, gpd])
    curvature[:, step, weibull] = outer(slopes[:, step], -f * signed, slopes[:, weibull])
    curvature[:, gpd, step] = outer(slopes[:, gpd], g * signed, slopes[:, step])
    bend, turn = 1 - hazard - z * hazard, rise * (2 * lorentz - 1)
    for i, j, weight, second in [
        (0, 0, body, z * bend),
        (1, 0, body, shape * bend),
        (1, 1, body, -(shape**2) * hazard),
        (2, 2, swap, slopes[:, 2] * (1 + 2 * reach * s * lorentz)),
        (3, 2, swap, reach * turn),
        (3, 3, swap, s * turn),
        (4, 4, tail, -2 * by_xi - (1 + xi) * by_xi_twice),
        (5, 4, tail, -ratio * slopes[:, 5]),
        (5, 5, tail, -(1 + xi) * sigma * ratio / stretch),
    ]:
        curvature[:, i, j] += np.einsum("ij,ij->i", weight, second)
    curvature = np.tril(curvature) + np.tril(curvature, -1).transpose(0, 2, 1)
    curvature += of_nodes * of_nodes.transpose(0, 2, 1) - outer(of_data, weights[None], of_data)
    return value, of_data @ weights + of_nodes[:, :, 0], curvature
