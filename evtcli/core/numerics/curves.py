"""The points of a curve to plot, with an optional confidence band."""

from dataclasses import dataclass

from evtcli.core.numerics.arrays import Array, two_sided_z


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    """Points (x, y), and the lower and upper edges of a band around y at the same x."""

    x: Array
    y: Array
    lower: Array | None = None
    upper: Array | None = None

    @classmethod
    def with_band(cls, x: Array, y: Array, se: Array, confidence: float) -> "Curve":
        """Return the curve with the pointwise normal band y ± z·se, for standard errors `se`."""
        z = two_sided_z(confidence)
        return cls(x, y, y - z * se, y + z * se)
