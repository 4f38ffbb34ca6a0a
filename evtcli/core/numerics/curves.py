"""A line to draw, with its band."""

from dataclasses import dataclass

from evtcli.core.numerics.arrays import Array, two_sided_z


@dataclass(frozen=True, eq=False)
class Curve:
    x: Array
    y: Array
    lower: Array | None = None
    upper: Array | None = None

    @classmethod
    def with_band(cls, x: Array, y: Array, se: Array, confidence: float) -> "Curve":
        z = two_sided_z(confidence)
        return cls(x, y, y - z * se, y + z * se)
