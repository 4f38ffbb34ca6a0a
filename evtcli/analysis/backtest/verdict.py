"""The verdict on a set of backtests, in words.

A backtest's `outcome` and `faults` are released JSON values, which say "held up" and "breaches".
This module translates them into the terms that a reader sees: passed, exceptions and clustered.
"""

from collections.abc import Sequence

from evtcli import text
from evtcli.analysis.backtest.row import PASSED, TOO_SHORT, Backtest

_FAULT_WORDS = {
    "too many breaches": ("too many", "there were too many exceptions"),
    "too few breaches": ("too few", "there were too few exceptions"),
    "breaches in bunches": ("clustered", "the exceptions were clustered"),
    "ES too low": ("ES too low", "the ES was too low"),
}
"""Each fault as it is written in a table's cell and in a sentence."""


def verdict(backtests: Sequence[Backtest]) -> str:
    """Say which methods passed and why the others failed, for each level and in order of rank."""
    levels = dict.fromkeys(backtest.level for backtest in backtests)
    return " ".join(
        _verdict_at(level, [backtest for backtest in backtests if backtest.level == level])
        for level in levels
    )


def comparison_verdict(comparison: Sequence[Backtest]) -> str:
    """Give the `verdict` on supplied forecasts and methods over the periods that they share."""
    return f"The comparison uses only the days that all of them forecast. {verdict(comparison)}"


def exception_count_text(backtest: Backtest) -> str:
    """Put the number of exceptions in words, as in "21 exceptions against 10.1 expected"."""
    observed = text.pluralise(backtest.breaches, "exception")
    return f"{observed} against {text.fixed_bounded(backtest.expected, 1)} expected"


def outcome_label(outcome: str) -> str:
    """Word an `outcome` for a table's cell, such as "passed" or "too many, clustered"."""
    if outcome in (PASSED, TOO_SHORT):
        return "passed" if outcome == PASSED else outcome
    return ", ".join(_FAULT_WORDS[fault][0] for fault in outcome.split(", "))


def failure_reason(faults: Sequence[str]) -> str:
    """Word a backtest's `faults` so that they can follow "because"."""
    reason = text.join_with_and([_FAULT_WORDS[fault][1] for fault in faults])
    is_named_twice = reason.count("exceptions") > 1
    return reason.replace("the exceptions were", "they were") if is_named_twice else reason


def _verdict_at(level: float, backtests: list[Backtest]) -> str:
    """Return a sentence for those that passed, and one for each set of faults."""
    passed = []
    failed_by_faults: dict[tuple[str, ...], list[Backtest]] = {}
    for backtest in sorted(backtests, key=lambda backtest: backtest.rank):
        if backtest.faults:
            failed_by_faults.setdefault(tuple(backtest.faults), []).append(backtest)
        else:
            passed.append(backtest)

    sentences = [f"At {text.level(level)}, {_passed_clause(passed)}."] if passed else []
    for faults, failed in failed_by_faults.items():
        # The count is given for the only backtest at this level, or for a supplied column.
        shows_count = len(failed) == 1 and (len(backtests) == 1 or failed[0].column)
        count = f", with {exception_count_text(failed[0])}," if shows_count else ""
        # A name keeps its case, so it cannot begin a sentence.
        opening = f"The {_noun(failed)}" if sentences else f"At {text.level(level)},"
        reason = failure_reason(faults)
        sentences.append(f"{opening} {_names(failed)} failed{count} because {reason}.")
    return " ".join(sentences)


def _passed_clause(passed: list[Backtest]) -> str:
    best = passed[0]
    count = f", with {exception_count_text(best)}" if len(passed) == 1 else ""
    if best.is_too_short:
        return (
            f"no fault was found in {_names(passed)}{count}, but the backtest is too short to tell"
        )
    winner = f", and of these {best.name} had the best score" if len(passed) > 1 else ""
    return f"{_names(passed)} passed{count}{winner}"


def _noun(backtests: list[Backtest]) -> str:
    if any(backtest.column for backtest in backtests):
        return "forecasts of"
    return "method" if len(backtests) == 1 else "methods"


def _names(backtests: list[Backtest]) -> str:
    return text.join_with_and([backtest.name for backtest in backtests])
