"""A horn's phase centre, beam and gain at given frequencies. Nothing is extrapolated without a warning."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from labmts.model.arrays import Bools, Complexes, Floats
from labmts.model.errors import InputError
from labmts.model.horn import Gain, Horn, PyramidalHorn
from labmts.model.link import AperturePlane, HornAperture
from labmts.model.radiation import to_db, wavelength_m, wavenumber

# Half-power width over ψ0, for a field pattern exp(-(ψ/ψ0)²).
_WIDTH_PER_BEAM = np.sqrt(2 * np.log(2))
# Gain times the square of the half-power width in degrees, for a standard-gain horn.
_GAIN_WIDTH_PRODUCT = 32_000.0
# (size/λ) sin ψ at half power, for an aperture in phase.
_UNIFORM_HALF_POWER, _COSINE_HALF_POWER = 0.4429, 0.5945


@dataclass(frozen=True, eq=False)
class HornModel:
    """A pyramidal horn as an aperture with quadratic phase. Pairs are (E-plane, H-plane)."""

    gain_dbi: Floats
    phase_centre_m: tuple[Floats, Floats]
    beam_rad: tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class HornOptics:
    """The phase centre's depth, and ψ0 of the field pattern exp(-(ψ/ψ0)²) when it is known."""

    phase_centre_m: Floats
    beam_rad: Floats | None
    warnings: tuple[str, ...]


def span_text(frequency_hz: ArrayLike) -> str:
    low, high = np.min(frequency_hz) / 1e9, np.max(frequency_hz) / 1e9
    return f"{low:.5g} GHz" if low == high else f"{low:.5g} to {high:.5g} GHz"


def _apex_m(aperture_m: float, guide_m: float, flare_m: float) -> float:
    """How far behind the aperture the flare's two walls would meet."""
    return flare_m * aperture_m / (aperture_m - guide_m)


def _aperture_moments(
    k: Floats, aperture_m: float, guide_m: float, flare_m: float, *, cosine: bool
) -> tuple[Floats, Complexes]:
    """The efficiency |∫a|²/(A ∫|a|²) and the moment ∫y²a / ∫a of one plane's aperture field a(y)."""
    nodes, weights = np.polynomial.legendre.leggauss(64)
    y_m = nodes * aperture_m / 2
    apex_m = _apex_m(aperture_m, guide_m, flare_m)
    taper = np.cos(np.pi * nodes / 2) if cosine else np.ones_like(nodes)
    field = taper * np.exp(-1j * np.outer(k, y_m**2) / (2 * apex_m))
    total = field @ weights
    return np.abs(total) ** 2 / (2 * weights @ taper**2), field @ (weights * y_m**2) / total


def pyramidal_horn(horn: PyramidalHorn, frequency_hz: Floats) -> HornModel:
    """Near boresight the pattern is 1 - k²ψ²<y²>/2: Im<y²> places the phase centre, Re<y²> sets the beam."""
    k, flare_m = wavenumber(frequency_hz), horn.flare_mm / 1e3
    height_m, width_m = horn.aperture_e_mm / 1e3, horn.aperture_h_mm / 1e3
    e_efficiency, e_moment = _aperture_moments(k, height_m, horn.guide_e_mm / 1e3, flare_m, cosine=False)
    h_efficiency, h_moment = _aperture_moments(k, width_m, horn.guide_h_mm / 1e3, flare_m, cosine=True)

    def beam_rad(moment: Complexes) -> Floats:
        # 1/4 is the obliquity factor's share. A strongly flared horn is flat on boresight.
        return 1 / np.sqrt(k**2 * np.maximum(moment.real, 0) / 2 + 1 / 4)

    area_m2 = height_m * width_m * e_efficiency * h_efficiency
    return HornModel(
        gain_dbi=to_db(4 * np.pi * area_m2 / wavelength_m(frequency_hz) ** 2),
        phase_centre_m=(-k * e_moment.imag, -k * h_moment.imag),
        beam_rad=(beam_rad(e_moment), beam_rad(h_moment)),
    )


def typical_beam_rad(gain: Floats) -> Floats:
    """ψ0 of a standard-gain horn with this linear gain."""
    return np.radians(np.sqrt(_GAIN_WIDTH_PRODUCT / gain)) / _WIDTH_PER_BEAM


def covered(table_hz: Floats, frequency_hz: Floats, tolerance: float = 1e-7) -> Bools:
    return (frequency_hz >= table_hz[0] * (1 - tolerance)) & (frequency_hz <= table_hz[-1] * (1 + tolerance))


def _held(
    key: str, ghz: tuple[float, ...], values: tuple[float, ...], frequency_hz: Floats, warnings: list[str]
) -> Floats:
    table_hz = np.array(ghz) * 1e9
    if not covered(table_hz, frequency_hz).all():
        warnings.append(
            f"{key} covers {span_text(table_hz)} and the sweep {span_text(frequency_hz)}: outside the "
            "table its end values are used. Extend the table."
        )
    return np.interp(frequency_hz, table_hz, values)


def horn_optics(horn: Horn, frequency_hz: Floats) -> HornOptics:
    """From the setup's tables, or else from the horn's dimensions as the mean of its two planes."""
    warnings: list[str] = []
    depth_m: Floats = np.zeros_like(frequency_hz)
    beam_rad = None
    if horn.pyramidal:
        model = pyramidal_horn(horn.pyramidal, frequency_hz)
        depth_m, beam_rad = np.mean(model.phase_centre_m, axis=0), np.mean(model.beam_rad, axis=0)
    if table := horn.phase_centre:
        depth_m = _held("horn.phase_centre", table.ghz, table.m, frequency_hz, warnings)
    elif not horn.pyramidal:
        warnings.append(
            "The phase centre is taken to lie in the horn's aperture: give horn.phase_centre or "
            "horn.pyramidal in the setup."
        )
    if widths := horn.beamwidth:
        width_deg = _held("horn.beamwidth", widths.ghz, widths.deg, frequency_hz, warnings)
        beam_rad = np.radians(width_deg) / _WIDTH_PER_BEAM
    return HornOptics(depth_m, beam_rad, tuple(warnings))


def horn_aperture(horn: Horn, frequency_hz: Floats) -> HornAperture | None:
    """The pyramidal horn's own, unless a beamwidth is given: then one in phase, with that width both ways."""
    if widths := horn.beamwidth:
        width_deg = _held("horn.beamwidth", widths.ghz, widths.deg, frequency_hz, [])
        size_m = wavelength_m(frequency_hz) / np.sin(np.radians(np.minimum(width_deg, 180) / 2))
        return HornAperture(
            e_plane=AperturePlane(_UNIFORM_HALF_POWER * size_m, np.inf, cosine=False),
            h_plane=AperturePlane(_COSINE_HALF_POWER * size_m, np.inf, cosine=True),
            ahead_m=np.zeros_like(frequency_hz),
        )
    if not (sizes := horn.pyramidal):
        return None

    def plane(aperture_mm: float, guide_mm: float, cosine: bool) -> AperturePlane:
        apex_m = _apex_m(aperture_mm / 1e3, guide_mm / 1e3, sizes.flare_mm / 1e3)
        return AperturePlane(np.full_like(frequency_hz, aperture_mm / 1e3), apex_m, cosine)

    return HornAperture(
        e_plane=plane(sizes.aperture_e_mm, sizes.guide_e_mm, cosine=False),
        h_plane=plane(sizes.aperture_h_mm, sizes.guide_h_mm, cosine=True),
        ahead_m=np.mean(pyramidal_horn(sizes, frequency_hz).phase_centre_m, axis=0),
    )


def check_in_front(range_m: Floats) -> None:
    """`range_m` is a taped range plus the depth of the phase centre, which a table may make negative."""
    if range_m.min() <= 0:
        raise InputError(
            "horn.phase_centre puts the phase centre beyond the far end of the range: give metres."
        )


def gain_at(gain: Gain | float, frequency_hz: Floats) -> Gain:
    """The gain on another frequency axis: linear in dB inside its table, NaN outside."""
    if not isinstance(gain, Gain):
        return Gain(frequency_hz, np.full_like(frequency_hz, gain), source=f"{gain:g} dBi at every frequency")
    inside = covered(gain.frequency_hz, frequency_hz)

    def resample(level_dbi: Floats) -> Floats:
        return np.where(inside, np.interp(frequency_hz, gain.frequency_hz, level_dbi), np.nan)

    warnings = gain.warnings
    if not inside.all():
        warnings += (
            (
                f"The gain table covers {span_text(gain.frequency_hz)} and the sweep "
                f"{span_text(frequency_hz)}. It is not extrapolated: what needs the gain is left out beyond "
                "the table. Calibrate over the whole sweep, and give that --gain."
            ),
        )
    other = None if gain.other_gain_dbi is None else resample(gain.other_gain_dbi)
    return Gain(frequency_hz, resample(gain.gain_dbi), other, gain.source, warnings, gain.gated)
