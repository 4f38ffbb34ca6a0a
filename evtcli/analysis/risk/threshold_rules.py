"""The rules for choosing a threshold that --threshold, --tail-fraction and --k stand for.

The automatic rules are imported only when they are asked for, to keep a plain `var` quick.
"""

from evtcli.analysis.settings import Settings
from evtcli.core.tails.thresholds import Fixed, RootCount, ThresholdRule, TopCount, TopFraction


def gpd_rule(settings: Settings) -> ThresholdRule:
    """Return the GPD's rule: --threshold or --tail-fraction, else the first --k, else the top 5%.

    `hill_rules` prefers --k instead, so that one command can give each method its own tail.
    """
    rules = _rules_from_threshold(settings) or _rules_from_k(settings)
    return rules[0] if rules else TopFraction()


def hill_rules(settings: Settings) -> list[ThresholdRule]:
    """Return the rules for the tail index: each --k, else the GPD's options, else k = ⌈1.5√n⌉."""
    return _rules_from_k(settings) or _rules_from_threshold(settings) or [RootCount()]


def _rules_from_threshold(settings: Settings) -> list[ThresholdRule]:
    rules: list[ThresholdRule] = []
    if isinstance(settings.threshold, str):
        from evtcli.core.mixture.fit import MixtureThreshold
        from evtcli.core.tails.automatic_thresholds import Eqd

        rules.append(Eqd(settings.seed) if settings.threshold == "eqd" else MixtureThreshold())
    elif settings.threshold is not None:
        rules.append(Fixed(settings.threshold))
    if settings.tail_fraction is not None:
        rules.append(TopFraction(settings.tail_fraction))
    return rules


def _rules_from_k(settings: Settings) -> list[ThresholdRule]:
    if not settings.k:
        return []
    from evtcli.core.tails.automatic_thresholds import KsDistance

    return [TopCount(k) if isinstance(k, int) else KsDistance() for k in dict.fromkeys(settings.k)]
