"""What the records of several methods come to, in a sentence for each level."""

from collections.abc import Sequence

from evtcli import text
from evtcli.analysis.backtest.row import Backtest


def verdict(tests: Sequence[Backtest]) -> str:
    levels = dict.fromkeys(test.level for test in tests)
    return " ".join(_at(level, [t for t in tests if t.level == level]) for level in levels)


def count_of(test: Backtest) -> str:
    return (
        f"{text.counted(test.breaches, 'breach')} against {text.capped(test.expected, 1)} expected"
    )


def _at(level: float, rivals: list[Backtest]) -> str:
    rivals = sorted(rivals, key=lambda test: test.rank)
    sound = [test for test in rivals if not test.faults]
    clauses = []
    if sound:
        names = text.joined([test.name for test in sound])
        count = f", with {count_of(sound[0])}" if len(sound) == 1 else ""
        if sound[0].is_short:
            clauses.append(
                f"no fault was found in {names}{count}, but the record is too short to tell"
            )
        else:
            best = f", {sound[0].name} with the least loss" if len(sound) > 1 else ""
            clauses.append(f"{names} held up{count}{best}")
    failing: dict[str, list[Backtest]] = {}
    for test in rivals:
        if test.faults:
            failing.setdefault(text.joined(test.faults), []).append(test)
    for faults, own in failing.items():
        count = f" ({count_of(own[0])})" if len(rivals) == 1 or own[0].column else ""
        count = count if len(own) == 1 else ""
        clauses.append(f"{text.joined([test.name for test in own])} failed: {faults}{count}")
    return f"At {text.level(level)}, {'; '.join(clauses)}."
