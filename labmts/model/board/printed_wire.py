"""The sizes of a wire with a printed capacitor in every period, and of the board under it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Host:
    """What a sheet impedance depends on besides the copper. The default is the paper's board."""

    permittivity: float = 3.0
    thickness_mm: float = 1.52
    loss_tangent: float = 0.0
    strip_width_mm: float = 0.7


@dataclass(frozen=True)
class Wire:
    """`wire_mm` is the width of the stem, and `plate_mm` that of each plate, along the wire."""

    period_mm: float = 5.0
    wire_mm: float = 0.25
    plate_mm: float = 0.25
