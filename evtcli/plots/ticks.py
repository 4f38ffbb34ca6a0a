"""Where an axis gets its labels."""

import math

import numpy as np

_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
_DATE_STEPS = {"D": (1, 2, 7, 14), "M": (1, 2, 3, 6), "Y": (1, 2, 5, 10, 20, 50, 100, 500)}


def numbers(low: float, high: float, most: int = 6) -> tuple[dict[float, str], str]:
    """Round values, and words for a factor that very large or small ones share."""
    power = math.floor(math.log10((high - low) / most))
    steps = (size * 10.0**power for size in (1, 2, 2.5, 5, 10, 20))
    step = next(s for s in steps if math.floor(high / s) - math.ceil(low / s) < most)
    values = [at * step for at in range(math.ceil(low / step), math.floor(high / step) + 1)]
    size = math.floor(math.log10(max(abs(low), abs(high))))
    shared = 0 if -4 < size < 5 else size // 3 * 3
    unit = step / 10.0**shared
    decimals = next((d for d in range(12) if math.isclose(round(unit, d), unit)), 12)
    labels = {v: f"{v / 10.0**shared + 0.0:,.{decimals}f}".replace("-", "−") for v in values}
    return labels, {0: "", 3: " (thousands)", 6: " (millions)"}.get(shared, f" (× 1e{shared})")


def dates(first: np.datetime64, last: np.datetime64, most: int = 7) -> dict[float, str]:
    """By days since 1970."""
    for unit, steps in _DATE_STEPS.items():
        kind = f"datetime64[{unit}]"
        every = np.arange(first.astype(kind), last.astype(kind) + 1)
        every = every[every.astype("datetime64[D]") >= first]
        for step in steps:
            kept = every[(every.astype(int) + 1970 * (unit == "Y")) % step == 0]
            if kept.size <= most:
                return {
                    float(day.astype(int)): _label(day, unit)
                    for day in kept.astype("datetime64[D]")
                }
    return {}


def _label(day: np.datetime64, unit: str) -> str:
    year, month, of_month = str(day).split("-")
    if unit == "D":
        return f"{int(of_month)} {_MONTHS[int(month) - 1]}"
    return year if month == "01" else _MONTHS[int(month) - 1]
