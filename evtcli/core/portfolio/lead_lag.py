"""Regressions between markets that close at different hours.

Tokyo reacts to New York's day on its next date, so a beta from returns of the same date is far too
small. Dimson (1979) adds the factor's previous and next returns to the regression, and sums the
slopes. Each further slope adds noise, so here it is included only where the lag is clear.

Returns are log returns, with a row for each series and a column for each period. A closed market
has a return of 0, and its whole move falls in the period in which it trades again.
"""

from dataclasses import dataclass

import numpy as np

from evtcli.core.numerics.arrays import Array, ignoring_float_errors

# A lag is clear if its partial correlation exceeds a floor by so many standard errors of 1/√n.
# Thinly traded stocks follow their own market a little late too. The floors were chosen to be above
# nearly all such lags among 195 US stocks, and below those of European indices behind the S&P 500.
_STANDARD_ERRORS = 4.0
_FLOOR = 0.15
_FLOOR_BETWEEN_CALENDARS = 0.05
"""The floor for two series that keep different holidays, and so trade in different places."""
_MIN_OWN_HOLIDAYS = 0.004
"""Calendars differ if each is closed on this share of the other's days: about one day a year."""
_CLIP = 3.0
"""Returns are clipped at this multiple of their mean size, so that no one crash decides."""


@dataclass(frozen=True, eq=False)
class LeadLagFit:
    """The slopes of y_t = Σ_k (a_k x_k,t−1 + b_k x_kt + c_k x_k,t+1) + e_t, each of shape (k,)."""

    previous: Array
    """a, which is 0 unless y clearly follows that factor."""
    same: Array
    following: Array
    """c, which is 0 unless that factor clearly follows y."""

    @property
    def betas(self) -> Array:
        """The whole response to each factor, a + b + c."""
        return self.previous + self.same + self.following

    def fitted(self, factors: Array) -> Array:
        """The part of y that the factors, (k, n), explain. They are 0 outside their periods."""
        lagged, leading = shifted(factors, 1), shifted(factors, -1)
        return self.previous @ lagged + self.same @ factors + self.following @ leading


def dimson_regression(
    returns: Array, factors: Array, is_open: Array, factors_are_open: Array
) -> LeadLagFit:
    """Regress n returns on k factors, (k, n), with each lead and lag that is clear.

    `is_open` and `factors_are_open` have the same shapes, and mark the periods with a trade.
    """
    (follows,) = clearly_follows(returns[None], factors, is_open[None], factors_are_open)
    leads = clearly_follows(factors, returns[None], factors_are_open, is_open[None])[:, 0]
    is_shared = is_open & factors_are_open.all(axis=0)
    return fit_lead_lag(returns, factors, is_shared, follows, leads)


def fit_lead_lag(
    returns: Array,
    factors: Array,
    is_shared: Array,
    follows: Array,
    leads: Array,
    is_selected: Array | None = None,
) -> LeadLagFit:
    """Fit the regression by least squares, with the lags and leads that two masks of (k,) name.

    It runs from one shared period to the next, so that a holiday on either side does not part a
    move from its response. With `is_selected`, it uses only the equations in which a factor's
    return from one of those periods appears. There is no intercept, as daily means are negligible.
    """
    series = between_shared_periods(np.vstack([returns, factors]), is_shared)
    y, x = series[0], series[1:]
    design = np.vstack([x, shifted(x[follows], 1), shifted(x[leads], -1)])
    used = np.ones(y.size, bool)
    if is_selected is not None:
        selected = between_shared_periods(is_selected[None].astype(float), is_shared)
        shifts = [0, *[1] * bool(follows.any()), *[-1] * bool(leads.any())]
        used = np.any([shifted(selected, shift)[0] > 0 for shift in shifts], axis=0)
    slopes = np.linalg.lstsq(design[:, used].T, y[used], rcond=1e-6)[0]
    previous, following = np.zeros((2, len(x)))
    same, previous[follows], following[leads] = np.split(slopes, [len(x), len(x) + follows.sum()])
    return LeadLagFit(previous, same, following)


@ignoring_float_errors
def clearly_follows(
    returns: Array, factors: Array, is_open: Array, factors_are_open: Array
) -> Array:
    """Whether each of m series clearly reacts to each of k factors a period late: (m, k).

    The statistic is the partial correlation of y_t with x_t−1, given x_t and y_t−1, over the
    periods in which both trade. It must have the sign of the pair's whole covariation, since a
    reversal is no lag.
    """
    if returns.shape[1] < 3:
        return np.zeros((len(returns), len(factors)), bool)
    y, x = _clipped(returns, is_open), _clipped(factors, factors_are_open)
    y_open, x_open = is_open.astype(float), factors_are_open.astype(float)
    shared_counts = y_open @ x_open.T
    scales = np.sqrt((y**2 @ x_open.T) * (y_open @ (x**2).T))
    same = y @ x.T / scales
    lag = y[:, 1:] @ x[:, :-1].T / scales
    lead = y[:, :-1] @ x[:, 1:].T / scales
    y_auto, x_auto = np.broadcast_arrays(_autocorrelation(y)[:, None], _autocorrelation(x))

    # These are the covariances of y_t and x_t−1 that remain after regressing on x_t and y_t−1.
    def remaining(
        covariance: Array, first: tuple[Array, Array], second: tuple[Array, Array]
    ) -> Array:
        cross = first[0] * second[1] + first[1] * second[0]
        explained = first[0] * second[0] + first[1] * second[1] - lead * cross
        return covariance - explained / (1 - lead**2)

    of_y, of_x, one = (same, y_auto), (x_auto, same), np.ones_like(same)
    variances = remaining(one, of_y, of_y) * remaining(one, of_x, of_x)
    # Two copies of one series leave nothing but rounding.
    partial = np.where(variances > 1e-8, remaining(lag, of_y, of_x) / np.sqrt(variances), 0)

    floors = np.where(
        _calendars_differ(is_open, factors_are_open, shared_counts),
        _FLOOR_BETWEEN_CALENDARS,
        _FLOOR,
    )
    limits = floors + _STANDARD_ERRORS / np.sqrt(shared_counts)
    direction = np.sign(same + lag)
    # What both series show of each other is their common autocorrelation, and no order of closes.
    is_one_way = direction * (lag - lead) > limits / 2
    return (direction * partial > limits) & is_one_way


def synchronised(returns: Array, factor: Array, is_open: Array, previous_slope: float) -> Array:
    """The returns of a series that follows a factor, as if it closed when the factor does.

    They are y_t + a (x_t − x_t−1): the response that is still to come is added, and the response
    to the period before is taken out (after Burns, Engle and Mezrich, 1998). Their sum over many
    periods is that of y. While the market is closed they are 0, and the move waits for it.
    """
    result = np.zeros(returns.size)
    (x,) = between_shared_periods(factor[None], is_open)
    result[is_open] = returns[is_open] + previous_slope * np.diff(x, prepend=0)
    return result


def between_shared_periods(returns: Array, is_shared: Array) -> Array:
    """Each row's sum from one shared period to the next. The first is that period's alone."""
    shared = np.flatnonzero(is_shared)
    if not shared.size:
        return returns[:, :0]
    return np.add.reduceat(returns[:, : shared[-1] + 1], np.append(shared[0], shared[:-1] + 1), 1)


def shifted(returns: Array, periods: int) -> Array:
    """Each row moved later by 1, 0 or −1 periods, with 0 where nothing is known."""
    padded = np.pad(returns, [(0, 0), (1, 1)])
    return padded[:, 1 - periods : 1 - periods + returns.shape[1]]


def _clipped(returns: Array, is_open: Array) -> Array:
    """The returns less their mean, clipped, and 0 where the market is closed."""
    counts = np.maximum(is_open.sum(axis=1, keepdims=True), 1)
    centred = (returns - (returns * is_open).sum(axis=1, keepdims=True) / counts) * is_open
    bound = _CLIP * np.abs(centred).sum(axis=1, keepdims=True) / counts
    return np.clip(centred, -bound, bound)


def _autocorrelation(centred: Array) -> Array:
    products = np.einsum("ij,ij->i", centred[:, 1:], centred[:, :-1])
    return products / np.einsum("ij,ij->i", centred, centred)


def _calendars_differ(is_open: Array, other_is_open: Array, shared_counts: Array) -> Array:
    """For each pair, whether each misses days on which the other trades, once both are listed."""

    def holidays(trades: Array) -> Array:
        # The first day of a closure counts, so that a long gap is not many holidays.
        return np.pad(trades[:, :-1] & ~trades[:, 1:], [(0, 0), (1, 0)]).astype(float)

    missed = holidays(is_open) @ other_is_open.T.astype(float)
    missed_by_other = is_open.astype(float) @ holidays(other_is_open).T
    return np.minimum(missed, missed_by_other) > _MIN_OWN_HOLIDAYS * shared_counts
