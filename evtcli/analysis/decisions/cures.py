"""The smallest trade in a candidate that brings figures within their limits."""

import math
from collections.abc import Iterable, Mapping
from functools import partial

from evtcli.analysis.decisions import search
from evtcli.analysis.decisions.candidate import Candidate
from evtcli.analysis.decisions.checks import CheckKey, key_of
from evtcli.analysis.decisions.hedge_results import Target
from evtcli.analysis.limit_check import BREACHED, WARNING, LimitCheck

TARGET_NAME = "--target"
_WITHIN = 1 - 1e-6
"""A cure stays this far inside its bound. A reused filter has single precision, so a fresh run can
differ from a rerun in the seventh digit."""
_MAX_SCALES = 3
"""No trade is proposed that is, on its own, this many times as volatile as the book; by hand."""


def targets_of(checks: Iterable[LimitCheck]) -> dict[CheckKey, Target]:
    """The maxima that are breached or, if there is none, the warning levels that are passed."""
    checks = list(checks)
    breached = [check for check in checks if check.status == BREACHED]
    warned = [check for check in checks if check.status == WARNING]
    return {key_of(check): target_of(check) for check in breached or warned}


def target_of(check: LimitCheck) -> Target:
    """The warning level of a check that has passed only that, and otherwise its maximum."""
    return Target(
        name=check.name,
        figure=check.figure,
        value=check.value or 0.0,
        bound=(check.warn if check.status == WARNING else check.max) or 0.0,
        unit=check.unit,
        is_warning_level=check.status == WARNING,
    )


def smallest_cure(candidate: Candidate, targets: Mapping[CheckKey, Target]) -> float | None:
    """The smallest amount that reaches all the targets, or else the first that can be reached."""
    if utilisation(candidate, targets, 0.0) <= _WITHIN:
        return 0.0
    singles = [{key: target} for key, target in targets.items()] if len(targets) > 1 else []
    for wanted in (targets, *singles):
        usage = partial(utilisation, candidate, wanted)
        starts = [
            candidate.least_es_amount,
            -candidate.held,
            0.0,
            candidate.snapped(candidate.scale / 10),
        ]
        starts.append(-starts[-1])
        enough = search.minimise(usage, dict.fromkeys(starts), _WITHIN)
        if usage(enough) <= _WITHIN:
            return search.smallest_within(usage, _WITHIN, enough)
    return None


def utilisation(candidate: Candidate, targets: Mapping[CheckKey, Target], amount: float) -> float:
    """The highest ratio of a figure to its target after a trade; infinite if one is unknown."""
    if abs(amount) > max(_MAX_SCALES * candidate.scale, abs(candidate.held)):
        return math.inf
    checks = candidate.checks(amount, targets)
    if checks is None:
        return 0.0
    return max(_ratio(checks[key].value, target) for key, target in targets.items())


def is_reached(candidate: Candidate, key: CheckKey, target: Target, amount: float) -> bool:
    """Whether a trade brings one figure within its target."""
    return utilisation(candidate, {key: target}, amount) <= _WITHIN


def _ratio(value: float | None, target: Target) -> float:
    if value is None:
        return math.inf
    if target.bound > 0:
        return value / target.bound
    # A bound of 0 forbids a position, and has no ratio of its own.
    return _WITHIN + (value - target.bound) / (target.value - target.bound)
