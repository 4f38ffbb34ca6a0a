"""The keywords of each library function: its command's options, with _ for -."""

from collections.abc import Iterable, Mapping
from datetime import date
from os import PathLike
from typing import TYPE_CHECKING, Literal, TypeAlias, TypedDict

from evtcli.analysis.settings import CalendarBlock, Estimator, Interval, Section

if TYPE_CHECKING:
    import pandas as pd

Place: TypeAlias = str | PathLike[str]
Day: TypeAlias = date | str
Level: TypeAlias = float | str
Threshold: TypeAlias = float | Literal["eqd", "mixture"]
Count: TypeAlias = int | Literal["auto"]
Block: TypeAlias = int | CalendarBlock
Page: TypeAlias = Literal["html", "pdf", "json"]


class Shared(TypedDict, total=False):
    start: Day | None
    end: Day | None
    symbol: str | Iterable[str]
    column: str | int | None
    date_column: str | int | None
    sheet: str | int | None
    table: int | None
    date_format: str | None
    decimal: Literal[".", ","] | None
    encoding: str | None
    kind: Literal["prices", "returns", "percent-returns", "log-returns", "losses", "pnl"]
    offline: bool
    max_age: float
    stale_after: float | None
    loss: Literal["log", "simple", "log10", "diff"]
    percent: bool
    side: Literal["long", "short"]
    frequency: Literal["daily", "weekly", "monthly"] | None
    losses_only: bool
    periods_per_year: float | None
    weights: Mapping[str, float] | str | None
    holdings: "Place | Mapping[str, float] | pd.DataFrame | None"
    base_currency: str | None
    ci: Interval | Literal["none"] | None
    confidence: Level
    resamples: int | None
    seed: int
    plot: Place | None
    jobs: int
    scheduler: str | None
    config: Place | None


class Hill(Shared, total=False):
    k: Count | Iterable[Count]
    estimator: Estimator | Iterable[Estimator]
    hill_anchor: Literal["k+1", "k"]


class _Methods(Shared, total=False):
    method: str | Iterable[str]
    level: Level | Iterable[Level]
    threshold: Threshold | None
    tail_fraction: float | None
    horizon: int
    window: int | Literal["all"] | None
    hill_anchor: Literal["k+1", "k"]
    keep_partial: bool
    fit: Literal["mle", "pwm"]


class _OneTail(TypedDict, total=False):
    k: Count | None
    block: Block | None


class _Position(TypedDict, total=False):
    position: float | None
    fail_above: float | None
    fail_above_money: float | None
    benchmark: Place | None
    fail_above_ratio: float | None


class _Rolling(TypedDict, total=False):
    refit: int
    var_column: str | int | Iterable[str | int]
    es_column: str | int | Iterable[str | int]
    var_lag: int
    fail_on: Literal["yellow", "red"] | None


class _Scenarios(TypedDict, total=False):
    scenario: str | Iterable[str]
    shock: str | Iterable[str] | Mapping[str, float]


class Stress(Shared, _Scenarios, total=False):
    level: Level
    position: float | None


class Var(_Methods, _OneTail, _Position, total=False):
    pass


class Backtest(_Methods, _OneTail, _Rolling, total=False):
    forecasts: Place | None


class Report(_Methods, _Position, _Rolling, _Scenarios, total=False):
    output: Place | Iterable[Place]
    as_: Page | Iterable[Page]
    figures: Place | None
    figure_format: Literal["png", "svg", "pdf"]
    brief: bool
    title: str | None
    section: Section | Iterable[Section]
    split: Day | None
    before_threshold: Threshold | None
    before_k: Count | Iterable[Count]
    k: Count | Iterable[Count]
    decluster: int | None
    estimator: Estimator | Iterable[Estimator]
    block: Block | Iterable[Block]
    return_period: float | Iterable[float]
    exceed: float | None
