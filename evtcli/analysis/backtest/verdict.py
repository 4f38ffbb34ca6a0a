"""The verdict on a set of backtests, in one sentence for each level."""

from collections.abc import Sequence

from evtcli import text
from evtcli.analysis.backtest.row import Backtest


def verdict(backtests: Sequence[Backtest]) -> str:
    """Say which methods passed and which failed on what, for each level and in order of rank."""
    levels = dict.fromkeys(backtest.level for backtest in backtests)
    return " ".join(
        _verdict_at(level, [backtest for backtest in backtests if backtest.level == level])
        for level in levels
    )


def comparison_verdict(comparison: Sequence[Backtest]) -> str:
    """Give the `verdict` on supplied forecasts and methods over the periods that they share."""
    on_common_days = verdict(comparison)
    return f"On the days that all of them forecast, {on_common_days[0].lower()}{on_common_days[1:]}"


def exception_count_text(backtest: Backtest) -> str:
    """Put the number of exceptions in words, as in "21 breaches against 10.1 expected"."""
    observed = text.pluralise(backtest.breaches, "breach")
    return f"{observed} against {text.fixed_bounded(backtest.expected, 1)} expected"


def _verdict_at(level: float, backtests: list[Backtest]) -> str:
    """Return a sentence with a clause for those that passed, and one for each set of faults."""
    passed = []
    failed_by_faults: dict[str, list[Backtest]] = {}
    for backtest in sorted(backtests, key=lambda backtest: backtest.rank):
        if backtest.faults:
            failed_by_faults.setdefault(text.join_with_and(backtest.faults), []).append(backtest)
        else:
            passed.append(backtest)

    clauses = [_passed_clause(passed)] if passed else []
    for faults, failed in failed_by_faults.items():
        # The count is given for the only backtest at this level, or for a supplied column.
        shows_count = len(failed) == 1 and (len(backtests) == 1 or failed[0].column)
        count = f" ({exception_count_text(failed[0])})" if shows_count else ""
        clauses.append(f"{_names(failed)} failed: {faults}{count}")
    return f"At {text.level(level)}, {'; '.join(clauses)}."


def _passed_clause(passed: list[Backtest]) -> str:
    best = passed[0]
    count = f", with {exception_count_text(best)}" if len(passed) == 1 else ""
    if best.is_too_short:
        return f"no fault was found in {_names(passed)}{count}, but the record is too short to tell"
    winner = f", {best.name} with the least loss" if len(passed) > 1 else ""
    return f"{_names(passed)} held up{count}{winner}"


def _names(backtests: list[Backtest]) -> str:
    return text.join_with_and([backtest.name for backtest in backtests])
