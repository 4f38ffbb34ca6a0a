"""The covariates of a regression: their conversion from a caller's arrays, and their checks."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.errors import FitError, SettingsError
from evtcli.text import join_with_and

Covariates: TypeAlias = Mapping[str, Array]
"""The values of each covariate by its name, with one value for each observation."""

# Both limits are numerical safeguards that are set by hand.
_CONSTANT_TOLERANCE = 1e-12
"""A covariate is constant if its range is within this fraction of its largest absolute value."""
_COLLINEAR_TOLERANCE = 1e-8
"""Covariates are collinear if their correlation matrix has an eigenvalue below this."""


def from_arguments(count: int, **arguments: Any) -> list[Covariates]:
    """Convert each of a caller's arguments to covariates with `count` values, by position.

    An argument is None, a vector, a matrix with a column for each covariate, a dict or a pandas
    object. Columns without a name become x1, x2 and so on, and equal columns share their name.
    """
    known: dict[str, Array] = {}
    converted: list[Covariates] = []
    for keyword, argument in arguments.items():
        covariates = {}
        for label, values in _columns(argument, keyword, count):
            same = (name for name in known if np.array_equal(known[name], values))
            name = label or next((n for n in same if n not in covariates), f"x{len(known) + 1}")
            if name in covariates or not np.array_equal(known.setdefault(name, values), values):
                raise SettingsError(f"two covariates are named {name!r}; rename one")
            covariates[name] = values
        converted.append(covariates)
    return converted


def _columns(argument: Any, keyword: str, count: int) -> list[tuple[str, Array]]:
    """Return the label, which may be empty, and the values of each column of an argument."""
    if argument is None:
        return []
    try:
        if isinstance(argument, Mapping) or hasattr(argument, "columns"):
            columns = [(str(name), np.asarray(v, dtype=float)) for name, v in argument.items()]
        elif (matrix := np.asarray(argument, dtype=float)).ndim == 2:
            columns = [("", column) for column in matrix.T]
        else:
            columns = [(str(getattr(argument, "name", None) or ""), matrix)]
    except (TypeError, ValueError):
        raise FitError(f"{keyword} must hold numbers") from None
    for _, values in columns:
        if values.shape != (count,):
            raise FitError(
                f"{keyword} needs a row for each of the {count:,} values, and a column for each "
                f"covariate; it has a column of shape {values.shape}"
            )
        if not np.isfinite(values).all():
            raise FitError(f"{keyword} holds NaN or infinite values; remove those rows first")
    return columns


def select(covariates: Covariates, rows: Array) -> Covariates:
    """Return the covariates at some observations, given as indices or as a mask."""
    return {name: values[rows] for name, values in covariates.items()}


def check_identifiable(covariates: Covariates, observations: str) -> None:
    """Raise `FitError` if a covariate is constant, or a linear function of the others.

    `observations` names what the values belong to, such as "block maxima".
    """
    for name, values in covariates.items():
        if np.ptp(values) <= _CONSTANT_TOLERANCE * np.abs(values).max():
            raise FitError(
                f"the covariate {name} is constant over the {observations} ({values[0]:g}), so "
                "it has no slope; drop it"
            )
    if len(covariates) < 2:
        return
    eigenvalues, axes = np.linalg.eigh(np.corrcoef(list(covariates.values())))
    if eigenvalues[0] < _COLLINEAR_TOLERANCE:
        weights = zip(covariates, axes[:, 0], strict=True)
        names = [name for name, weight in weights if weight**2 > _COLLINEAR_TOLERANCE]
        raise FitError(
            f"the covariates {join_with_and(names)} are collinear over the {observations}: one is "
            "a linear function of the rest, so their slopes cannot be told apart; drop one"
        )
