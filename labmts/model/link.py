"""Two horns and a board at finite range, as the physics sees them."""

from dataclasses import dataclass

from labmts.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Link:
    """Arrays run over frequency. Ranges are from the axis of rotation to the phase centres.

    Both horns point at the axis, with boresight gain product `gain_product` (Gt Gr, linear) and a field
    pattern exp(-(ψ/ψ0)²) at ψ off boresight; `beam_rad` is ψ0, and None means point horns. The board's
    centre lies (`offset_y_m`, `offset_z_m`) from the axis.
    """

    tx_deg: float
    tx_range_m: Floats
    rx_range_m: Floats
    gain_product: Floats
    beam_rad: Floats | None = None
    offset_y_m: float = 0.0
    offset_z_m: float = 0.0
