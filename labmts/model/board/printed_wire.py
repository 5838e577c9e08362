"""The sizes of a wire with a printed capacitor in every period, and of the board under it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Host:
    """What a sheet impedance depends on besides the copper's outline. The default is the paper's board."""

    permittivity: float = 3.0
    thickness_mm: float = 1.52
    loss_tangent: float = 0.0
    strip_width_mm: float = 0.7
    copper_um: float = 0.0


@dataclass(frozen=True)
class Departure:
    """How a finished board differs from its `Host` and its outline: more etch, and more permittivity."""

    etch_um: float = 0.0
    permittivity: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.etch_um or self.permittivity)


EXACT = Departure()


@dataclass(frozen=True)
class Wire:
    """`wire_mm` is the width of the stem, and `plate_mm` that of each plate, along the wire."""

    period_mm: float = 5.0
    wire_mm: float = 0.25
    plate_mm: float = 0.25

    def etched(self, etch_um: float) -> "Wire":
        """With that much off every edge. A capacitor's width falls, and its gap grows, by twice as much."""
        both_mm = etch_um / 500
        return Wire(self.period_mm, round(self.wire_mm - both_mm, 9), round(self.plate_mm - both_mm, 9))
