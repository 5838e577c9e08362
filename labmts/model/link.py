"""Two horns and a board at finite range, as the physics sees them."""

from dataclasses import dataclass, replace

from labmts.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class AperturePlane:
    """A horn's aperture in one plane: a uniform or cosine field, whose phase spreads from `apex_m` behind."""

    size_m: Floats
    apex_m: float
    cosine: bool


@dataclass(frozen=True, eq=False)
class HornAperture:
    """The E-plane lies along the strips. The aperture stands `ahead_m` in front of the phase centre."""

    e_plane: AperturePlane
    h_plane: AperturePlane
    ahead_m: Floats


@dataclass(frozen=True, eq=False)
class Link:
    """Arrays run over frequency. Ranges are from the axis of rotation to the phase centres.

    Both horns point at the axis, with boresight gain product `gain_product` (Gt Gr, linear). They radiate
    from `aperture`, or else with the field pattern exp(-(ψ/ψ0)²) at ψ off boresight, where `beam_rad` is ψ0;
    with neither they are points. The board's centre lies (`offset_y_m`, `offset_z_m`) from the axis, and the
    board leans by `lean_deg` about its long axis. With a `separation_deg` the board turns between the horns,
    and `tx_deg` is not used.
    """

    tx_deg: float
    tx_range_m: Floats
    rx_range_m: Floats
    gain_product: Floats
    beam_rad: Floats | None = None
    offset_y_m: float = 0.0
    offset_z_m: float = 0.0
    lean_deg: float = 0.0
    aperture: HornAperture | None = None
    separation_deg: float | None = None

    def at(self, rows: slice) -> "Link":
        """At some of the frequencies."""
        aperture = self.aperture
        if aperture:
            planes = (replace(one, size_m=one.size_m[rows]) for one in (aperture.e_plane, aperture.h_plane))
            aperture = HornAperture(next(planes), next(planes), aperture.ahead_m[rows])
        return replace(
            self,
            tx_range_m=self.tx_range_m[rows],
            rx_range_m=self.rx_range_m[rows],
            gain_product=self.gain_product[rows],
            beam_rad=None if self.beam_rad is None else self.beam_rad[rows],
            aperture=aperture,
        )
