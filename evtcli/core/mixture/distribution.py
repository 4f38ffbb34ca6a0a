"""The dynamic Weibull–GPD mixture as a probability distribution with known parameters."""

import math
from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from evtcli.core.mixture.quadrature import (
    FINE_HAZARDS,
    FINE_NODES,
    TailIntegral,
    panel_edges,
    panel_nodes,
)
from evtcli.core.numerics.arrays import (
    Array,
    Rng,
    Values,
    bisect,
    expm1_over,
    ignoring_float_errors,
    log1p_over,
)
from evtcli.errors import SettingsError

_MAX_PROPOSALS = 1 << 20
"""The most draws that the sampler proposes at once, which bounds its memory."""


@dataclass(frozen=True)
class DynamicMixture:
    """A distribution of positive losses whose Weibull body gives way smoothly to a GPD tail.

    The density is ``((1 - p(x)) f(x) + p(x) g(x)) / Z`` for x > 0, where f is a Weibull density,
    g is the density of a generalised Pareto distribution (GPD) that starts at 0, the mixing weight
    is ``p(x) = 1/2 + arctan((x - location) / width) / pi``, and Z makes the area 1. No threshold
    has to be chosen. Use `fit_mixture` to estimate the parameters.

    Losses are positive numbers in any one unit. A method that takes an array returns an array of
    the same shape, and a scalar for a scalar.

    Parameters
    ----------
    weibull_shape : float
        The shape b > 0 in the Weibull survival function ``exp(-(weibull_rate * x)**b)``.
    weibull_rate : float
        The reciprocal of the Weibull scale, above 0, per unit of loss.
    location : float
        The loss at which the two components have equal weight.
    width : float
        How gradual the change is, above 0, in the unit of the losses. Near 0, `location` becomes
        a hard threshold.
    xi : float
        The GPD shape, above -1. A positive value is a heavy tail.
    sigma : float
        The GPD scale, above 0, in the unit of the losses.

    Raises
    ------
    EvtError
        If a parameter is not finite or lies outside its range.

    References
    ----------
    Frigessi, A., Haug, O. and Rue, H. (2002). A dynamic mixture model for unsupervised tail
    estimation without threshold selection. Extremes, 5(3), 219-235.

    Examples
    --------
    >>> import evtcli
    >>> mixture = evtcli.DynamicMixture(
    ...     weibull_shape=1.415, weibull_rate=1.2, location=0.545, width=1.935, xi=0.25, sigma=0.5
    ... )
    >>> print(f"VaR {mixture.ppf(0.99):.2f}, ES {mixture.expected_shortfall(0.99):.2f}")
    VaR 4.17, ES 6.31
    >>> print(f"{mixture.sf(9.156):.4f}")
    0.0010
    >>> print(f"{mixture.implied_threshold():.2f}")
    4.74
    >>> mixture.rvs(1000, seed=0).shape
    (1000,)
    """

    weibull_shape: float
    weibull_rate: float
    location: float
    width: float
    xi: float
    sigma: float

    def __post_init__(self) -> None:
        smallest = min(self.weibull_shape, self.weibull_rate, self.width, self.sigma, self.xi + 1)
        if not (smallest > 0 and np.isfinite(astuple(self)).all()):
            raise SettingsError(
                "a mixture needs finite parameters, with weibull_shape, weibull_rate, width and "
                "sigma above 0 and xi above −1"
            )

    def pdf(self, x: ArrayLike) -> Values:
        """Return the probability density.

        Parameters
        ----------
        x : array_like
            Losses.

        Returns
        -------
        float or ndarray
            The density per unit of loss, which is 0 for a negative x.
        """
        body, tail = self.components(x)
        return body + tail

    @ignoring_float_errors
    def components(self, x: ArrayLike) -> tuple[Values, Values]:
        """Return the two terms whose sum is the density.

        Parameters
        ----------
        x : array_like
            Losses.

        Returns
        -------
        body, tail : float or ndarray
            The Weibull term ``(1 - p(x)) f(x) / Z`` and the GPD term ``p(x) g(x) / Z``.
        """
        x = np.asarray(x, dtype=float)
        log_terms = self._log_terms(np.log(np.clip(x, 1e-300, 1e300)))
        body, tail = (np.where(x < 0, 0, np.exp(term)) / self._mass.total for term in log_terms)
        return body, tail

    def loglik(self, sample: Array) -> float:
        """Return the log-likelihood of independent losses.

        Parameters
        ----------
        sample : ndarray
            Positive losses.

        Returns
        -------
        float
            The sum of the log densities, which depends on the unit of the losses.
        """
        log_densities = self._log_density(np.log(sample))
        return float(log_densities.sum() - sample.size * math.log(self._mass.total))

    def cdf(self, x: ArrayLike) -> Values:
        """Return the cumulative distribution function.

        Parameters
        ----------
        x : array_like
            Losses.

        Returns
        -------
        float or ndarray
            The probability of a loss of at most x.
        """
        return 1 - self.sf(x)

    @ignoring_float_errors
    def sf(self, x: ArrayLike) -> Values:
        """Return the survival function, which is more precise than ``1 - cdf(x)`` in the tail.

        Parameters
        ----------
        x : array_like
            Losses.

        Returns
        -------
        float or ndarray
            The probability of a loss above x.
        """
        log_x = np.log(np.maximum(np.asarray(x, dtype=float), 0))
        return np.minimum(self._mass.above(log_x) / self._mass.total, 1)

    def ppf(self, q: ArrayLike) -> Values:
        """Return the quantile, which is the VaR among positive losses.

        Parameters
        ----------
        q : array_like
            Levels from 0 to 1, such as 0.99.

        Returns
        -------
        float or ndarray
            The loss that is exceeded with probability 1 - q.
        """
        return self.isf(1 - np.asarray(q, dtype=float))

    @ignoring_float_errors
    def isf(self, probability: ArrayLike) -> Values:
        """Return the inverse of the survival function.

        Parameters
        ----------
        probability : array_like
            Tail probabilities from 0 to 1, such as 0.01.

        Returns
        -------
        float or ndarray
            The loss that is exceeded with that probability: infinity at 0, and 0 at 1.
        """
        probability = np.asarray(probability, dtype=float)
        if not ((probability >= 0) & (probability <= 1)).all():
            raise SettingsError("a probability must lie between 0 and 1")
        loss = np.exp(self._mass.invert(probability * self._mass.total))
        return np.select([probability == 0, probability == 1], [np.inf, 0.0], loss)[()]

    def rvs(self, size: int, seed: "int | Rng | None" = None) -> Array:
        """Draw independent losses by rejection sampling.

        Each proposal comes from either component with probability 1/2. One from the GPD is
        accepted with probability p(x), and one from the Weibull with probability 1 - p(x).

        Parameters
        ----------
        size : int
            The number of losses.
        seed : int or numpy.random.Generator, optional
            The source of randomness. The default, None, gives different draws at each call.

        Returns
        -------
        ndarray
            Positive losses, of shape ``(size,)``.
        """
        rng = np.random.default_rng(seed)
        accepted = [np.empty(0)]
        count = 0
        while count < size:
            # The acceptance rate is Z/2. With a tenth to spare, one round is usually enough.
            proposals = min(int(2.2 * (size - count) / self._mass.total) + 16, _MAX_PROPOSALS)
            hazard = rng.standard_exponential(proposals)
            is_from_gpd = rng.random(proposals) < 0.5
            weibull_draws = hazard ** (1 / self.weibull_shape) / self.weibull_rate
            x = np.where(is_from_gpd, self.sigma * expm1_over(self.xi, hazard), weibull_draws)
            _, tail_weight = self._mixing_weights(x)
            accepted.append(x[(rng.random(proposals) < tail_weight) == is_from_gpd])
            count += accepted[-1].size
        return np.concatenate(accepted)[:size]

    def expected_shortfall(self, q: ArrayLike) -> Values:
        """Return the mean loss beyond the quantile ``ppf(q)``.

        Parameters
        ----------
        q : array_like
            Levels from 0 to 1, such as 0.99.

        Returns
        -------
        float or ndarray
            The expected shortfall, as a positive loss. It is infinite for ``xi >= 1``.
        """
        return self.mean_beyond(1 - np.asarray(q, dtype=float))

    @ignoring_float_errors
    def mean_beyond(self, probability: Values) -> Values:
        """Return the mean loss beyond ``isf(probability)``.

        Parameters
        ----------
        probability : float or ndarray
            Tail probabilities from 0 to 1, such as 0.01.

        Returns
        -------
        float or ndarray
            The same as ``expected_shortfall(1 - probability)``.
        """
        moment = self._first_moment.above(np.log(self.isf(probability)))
        return np.where(self.xi >= 1, np.inf, moment / (probability * self._mass.total))[()]

    @ignoring_float_errors
    def implied_threshold(self, epsilon: float = 1e-3) -> float:
        """Return the loss above which the mixture is a GPD for all practical purposes.

        Parameters
        ----------
        epsilon : float, default 0.001
            The Weibull term's share of the density that counts as negligible, between 0 and 1.

        Returns
        -------
        float
            The largest loss at which that share equals `epsilon`. It is NaN if the share is below
            `epsilon` everywhere, or never falls below it for good.
        """
        if not 0 < epsilon < 1:
            raise SettingsError(f"epsilon must lie between 0 and 1; got {epsilon}")

        def body_matters(log_x: Array) -> Array:
            log_body, log_tail = self._log_terms(log_x)
            return ~(log_body - log_tail < math.log(epsilon / (1 - epsilon)))

        grid = panel_nodes(self._edges[:-1], self._edges[1:], FINE_NODES)[0].ravel()
        in_body = np.flatnonzero(body_matters(grid))
        if not in_body.size or in_body[-1] == grid.size - 1:
            return math.nan
        last = in_body[-1]
        return math.exp(bisect(body_matters, grid[last], grid[last + 1], 50))

    def _mixing_weights(self, x: Array) -> tuple[Array, Array]:
        """1 − p(x) and p(x), each computed so that it keeps its precision where it is small."""
        distance = (x - self.location) / self.width
        return np.arctan2(1, distance) / np.pi, np.arctan2(1, -distance) / np.pi

    @ignoring_float_errors
    def _log_terms(self, log_x: Array) -> tuple[Array, Array]:
        """ln((1 − p) f) and ln(p g), before the division by Z."""
        x = np.exp(log_x)
        log_hazard = self.weibull_shape * (log_x + math.log(self.weibull_rate))
        log_weibull = math.log(self.weibull_shape) + log_hazard - np.exp(log_hazard) - log_x
        log_gpd = -math.log(self.sigma) - (1 + self.xi) * log1p_over(self.xi, x / self.sigma)
        body_weight, tail_weight = self._mixing_weights(x)
        return np.log(body_weight) + log_weibull, np.log(tail_weight) + log_gpd

    def _log_density(self, log_x: Array) -> Array:
        """The logarithm of the density before the division by Z."""
        return np.logaddexp(*self._log_terms(log_x))

    @cached_property
    def _edges(self) -> Array:
        return panel_edges(astuple(self), FINE_HAZARDS)

    @cached_property
    @ignoring_float_errors
    def _mass_beyond_edges(self) -> float:
        """Above the last edge only the GPD is left, so this is its survival function."""
        return np.exp(-log1p_over(self.xi, math.exp(self._edges[-1]) / self.sigma))

    @cached_property
    def _mass(self) -> TailIntegral:
        """The unnormalised probability above a point. Its total is Z."""
        return TailIntegral(self._log_density, self._edges, 0, self._mass_beyond_edges)

    @cached_property
    @ignoring_float_errors
    def _first_moment(self) -> TailIntegral:
        gpd_mean_beyond = np.divide(math.exp(self._edges[-1]) + self.sigma, 1 - self.xi)
        remainder = self._mass_beyond_edges * gpd_mean_beyond
        return TailIntegral(self._log_density, self._edges, 1, remainder)
