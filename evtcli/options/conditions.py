"""When an option has no effect. Each function gives the reason, or None if it has one."""

from evtcli.options.option import Condition, Option, Usage
from evtcli.text import join_with_and


def why_unused(option: Option, usage: Usage) -> str | None:
    """Return why the option changes nothing in this run, to follow "--x has no effect"."""
    if usage.command in option.ignored_by:
        return f"on {usage.command}"
    has_scope = option.methods or option.sections
    is_in_scope = usage.methods & set(option.methods) or usage.sections & set(option.sections)
    if has_scope and not is_in_scope:
        if usage.command == "report":
            return _outside_report(usage)
        if usage.command in ("var", "backtest", "hedge") and option.methods:
            ran = join_with_and(sorted(usage.methods)) or "supplied forecasts"
            return f"on {ran}; it applies to {join_with_and(list(option.methods))}"
    return option.condition(usage) if option.condition else None


def needs(name: str) -> Condition:
    """Return the condition that another option is given too."""
    return lambda usage: None if name in usage.given else f"without --{name.replace('_', '-')}"


def overridden_by(name: str) -> Condition:
    """Return the condition that another option is not given."""
    return lambda usage: f"with --{name.replace('_', '-')}" if usage.given.get(name) else None


def threshold(usage: Usage) -> str | None:
    """Hill's estimator prefers --k, which leaves --threshold to the GPD alone."""
    is_displaced = "k" in usage.given and "gpd" not in usage.methods
    return "on hill when --k is given too" if is_displaced and "hill" in usage.methods else None


def order_count(usage: Usage) -> str | None:
    """The GPD prefers --threshold, which leaves --k to the tail index alone."""
    has_tail_index = "hill" in usage.methods or "tail-index" in usage.sections
    if usage.command == "report" and "threshold" in usage.given and not has_tail_index:
        return "on gpd when --threshold is given too"
    return None


def regression(usage: Usage) -> str | None:
    """Some options serve only a fit with a trend or covariates."""
    is_asked = usage.given.get("trend") or "covariate" in usage.given
    return None if is_asked else "without --trend or --covariate"


def panel(usage: Usage) -> str | None:
    """A panel is chosen for a file."""
    if usage.given.keys() & {"plot", "figures"}:
        return None
    return "without --figures or --plot" if usage.command == "report" else "without --plot"


def hill_anchor(usage: Usage) -> str | None:
    """Only Hill's estimator has a choice of anchor."""
    estimators = usage.given.get("estimator", ("hill",))
    if usage.command == "hill" and "hill" not in estimators:
        return f"on the {join_with_and(list(estimators))} estimator"
    return None


def confidence(usage: Usage) -> str | None:
    """Without intervals, only the bands of a plot have a confidence level."""
    if usage.can_plot:
        return None
    if usage.command == "describe":
        return "on describe without --plot"
    return "with --ci none" if usage.given.get("ci") == "none" else None


def chooses_rows(usage: Usage) -> str | None:
    """A report's first page has fixed methods and levels; the choice is for the rest of it."""
    is_used = usage.sections or usage.has_limits or "var_column" in usage.given
    return None if usage.command != "report" or is_used else "on a brief without a --fail option"


def window(usage: Usage) -> str | None:
    """A window serves evtcli's own forecasts."""
    if usage.command == "backtest" and not usage.methods:
        return "on supplied forecasts; it applies to the methods that --method names"
    has_limits = usage.has_limits or "limits" in usage.given
    if usage.command == "report" and not ("backtest" in usage.sections or has_limits):
        return _outside_report(usage)
    return None


def refit(usage: Usage) -> str | None:
    """The filters that need no fit are restarted only where a window of fixed length moves on."""
    has_fixed_window = isinstance(usage.given.get("window"), int)
    needs_no_fit = usage.methods and not usage.has_fitted_method
    if usage.command == "backtest" and needs_no_fit and not has_fixed_window:
        return f"on {join_with_and(sorted(usage.methods))}, which is updated every period"
    # A report's first page has a backtest of its own.
    return window(usage) if usage.command == "backtest" else None


def benchmark(usage: Usage) -> str | None:
    """`stress` and `hedge` have a benchmark only for a limit on the ratio to it."""
    return needs("limits")(usage) if usage.command in ("stress", "hedge") else None


def max_age(usage: Usage) -> str | None:
    """The age of the cache matters only where a ticker could be downloaded."""
    if not usage.has_tickers:
        return "as no source is a ticker"
    return "with --offline" if usage.given.get("offline") else None


def _outside_report(usage: Usage) -> str:
    return "on the sections that are shown" if usage.sections else "on a brief"
