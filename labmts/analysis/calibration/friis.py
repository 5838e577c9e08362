"""Realised gain from horns face to face, and the checks on it."""

from dataclasses import replace

import numpy as np

from labmts.analysis.calibration.horn import check_in_front, gain_at, horn_optics, span_text
from labmts.model.arrays import Floats
from labmts.model.errors import InputError
from labmts.model.horn import Gain, GainCalibration, Horn
from labmts.model.radiation import from_db, to_db, wavelength_m
from labmts.model.sweep import Sweep
from labmts.model.tables import required

PLAUSIBLE_GAIN_DBI = (0.0, 35.0)
DATASHEET_TOLERANCE_DB = 0.5
_RIPPLE_WORTH_A_WARNING_DB = 0.04  # in each horn, which is 2% of an efficiency
_SOONEST_ECHO_NS = 1.5


def _level_db(trace: Sweep) -> Floats:
    if not trace.s21.all():
        raise InputError(f"{trace.parameter} is zero in this trace: choose the one that holds the signal.")
    return to_db(np.abs(trace.s21[:, 0]) ** 2)


def check_same_axis(first: Sweep, second: Sweep, what: str) -> None:
    a, b = first.frequency_hz, second.frequency_hz
    if len(a) != len(b) or not np.allclose(a, b, rtol=1e-7, atol=0):
        raise InputError(
            f"{what} must share one frequency axis: one has {len(a)} points over {span_text(a)}, "
            f"the other {len(b)} over {span_text(b)}."
        )


def _product_db(trace: Sweep, horn: Horn) -> tuple[Floats, tuple[str, ...]]:
    """Gt Gr = |S21|² (4π (r + 2d)/λ)²."""
    range_m = required(horn.friis_range_m, "horn.friis_range_m", "A Friis calibration")
    optics = horn_optics(horn, trace.frequency_hz)
    check_in_front(range_m + 2 * optics.phase_centre_m)
    path_loss = (4 * np.pi * (range_m + 2 * optics.phase_centre_m) / wavelength_m(trace.frequency_hz)) ** 2
    product_db = _level_db(trace) + to_db(path_loss)
    too_close = _range_warnings(trace.frequency_hz, product_db / 2, horn, range_m)
    return product_db, trace.warnings + optics.warnings + too_close


def _range_warnings(frequency_hz: Floats, gain_dbi: Floats, horn: Horn, range_m: float) -> tuple[str, ...]:
    wavelength = wavelength_m(frequency_hz)
    if horn.pyramidal:
        size_mm = max(horn.pyramidal.aperture_h_mm, horn.pyramidal.aperture_e_mm)
        size_m2 = np.full_like(wavelength, (size_mm / 1e3) ** 2)
        basis = "the horn's aperture"
    else:
        # An aperture of 4:3 at 50% efficiency.
        size_m2 = from_db(gain_dbi) * wavelength**2 / (2 * np.pi) * 4 / 3
        basis = "the aperture that this gain implies"
    far_field_m = float(np.max(2 * size_m2 / wavelength))
    if range_m >= far_field_m:
        return ()
    return (
        f"The Friis range of {range_m:g} m is too short: 2D²/λ for {basis} reaches {far_field_m:.2f} m, "
        "so the gain reads low. Move the horns apart.",
    )


def plausibility_warnings(gain: Gain, horn: Horn) -> tuple[str, ...]:
    low, high = PLAUSIBLE_GAIN_DBI
    ceiling_dbi = np.full_like(gain.frequency_hz, high)
    if horn.pyramidal:
        area_m2 = horn.pyramidal.aperture_h_mm * horn.pyramidal.aperture_e_mm / 1e6
        ceiling_dbi = to_db(4 * np.pi * area_m2 / wavelength_m(gain.frequency_hz) ** 2)
    odd = (gain.gain_dbi < low) | (gain.gain_dbi > ceiling_dbi)
    if not odd.any():
        return ()
    return (
        f"A gain of {gain.gain_dbi[odd].min():.1f} to {gain.gain_dbi[odd].max():.1f} dBi "
        f"({span_text(gain.frequency_hz[odd])}) is implausible for this horn. Check the range, the "
        "polarisation, the VNA's calibration and any amplifier or pad in the link.",
    )


def ripple_warnings(gain: Gain) -> tuple[str, ...]:
    """An echo that arrives τ late ripples the gain with a period of 1/τ, which shows even without phase."""
    known = np.isfinite(gain.mean_dbi)
    points, frequency_hz = int(known.sum()), gain.frequency_hz[known]
    if gain.gated or points < 32:
        return ()
    across = np.linspace(-1, 1, points)
    level_db = np.interp(
        np.linspace(frequency_hz[0], frequency_hz[-1], points), frequency_hz, gain.mean_dbi[known]
    )
    window, trend = np.hanning(points), np.polynomial.Legendre.fit(across, level_db, 3)(across)
    ripple_db = 2 * np.abs(np.fft.rfft((level_db - trend) * window, 4 * points)) / window.sum()
    span_ghz = float(np.ptp(frequency_hz)) / 1e9
    late_ns = np.fft.rfftfreq(4 * points, span_ghz / (points - 1))
    worst = int(np.argmax(ripple_db * (late_ns >= max(_SOONEST_ECHO_NS, 4 / span_ghz))))
    if worst == 0 or ripple_db[worst] < max(_RIPPLE_WORTH_A_WARNING_DB, 4 * np.median(ripple_db)):
        return ()
    return (
        f"The gain ripples by ±{ripple_db[worst]:.2f} dB every {1e3 / late_ns[worst]:.0f} MHz, as an echo "
        f"{late_ns[worst]:.1f} ns late would make it. RCS, total and power efficiency ripple by twice that. "
        "Repeat the calibration with the automatic gate; its saved trace will do.",
    )


def _warnings_of(table: Gain | float, name: str) -> tuple[str, ...]:
    return tuple(f"{name}: {warning}" for warning in table.warnings) if isinstance(table, Gain) else ()


def _repeats(*traces: Sweep) -> tuple[str, ...]:
    if len({trace.digest for trace in traces}) == len(traces):
        return ()
    return (
        (
            "The same trace is given twice, and each should be of another pair of horns. Check the files' "
            "names."
        ),
    )


def _known_dbi(known: Gain | float, frequency_hz: Floats) -> Floats:
    level_dbi = gain_at(known, frequency_hz).gain_dbi
    if isinstance(known, Gain) and np.isnan(level_dbi).any():
        raise InputError(
            f"The known horn's table covers {span_text(known.frequency_hz)} and the trace "
            f"{span_text(frequency_hz)}. Gain is not extrapolated: extend the table or narrow the sweep."
        )
    return level_dbi


def friis_gain(trace: Sweep, horn: Horn, known: Gain | float | None = None) -> Gain:
    """G = |S21| 4π(r + 2d)/λ for equal horns; with one `known` horn, the other's gain."""
    product_db, warnings = _product_db(trace, horn)
    if known is None:
        return Gain(trace.frequency_hz, product_db / 2, None, "Friis, equal horns", warnings)
    known_dbi, warnings = _known_dbi(known, trace.frequency_hz), warnings + _warnings_of(known, "Known horn")
    return Gain(trace.frequency_hz, product_db - known_dbi, known_dbi, "Friis, one known horn", warnings)


def three_antenna_gain(ab: Sweep, ac: Sweep, bc: Sweep, horn: Horn) -> tuple[Gain, Gain]:
    """G_A = (AB + AC - BC)/2 in dB, and so on. Returns the pair A and B, then C."""
    for other in (ac, bc):
        check_same_axis(ab, other, "The three traces")
    products, notes = zip(*(_product_db(trace, horn) for trace in (ab, ac, bc)), strict=True)
    c, b, a = (sum(products) / 2 - product for product in products)
    warnings = tuple(dict.fromkeys(note for group in notes for note in group)) + _repeats(ab, ac, bc)
    return (
        Gain(ab.frequency_hz, a, b, "three antennas, A and B", warnings),
        Gain(ab.frequency_hz, c, None, "three antennas, C", warnings),
    )


def substitution_gain(reference: Sweep, test: Sweep, known: Gain | float) -> Gain:
    """G = G_known |S21 test|² / |S21 reference|², the two horns taking the same place in turn."""
    check_same_axis(reference, test, "The reference and test traces")
    gain_dbi = _known_dbi(known, test.frequency_hz) + _level_db(test) - _level_db(reference)
    warnings = (
        reference.warnings + test.warnings + _warnings_of(known, "Known horn") + _repeats(reference, test)
    )
    return Gain(test.frequency_hz, gain_dbi, None, "substitution", tuple(dict.fromkeys(warnings)))


def check_gain(gain: Gain, horn: Horn, datasheet: Gain | None = None) -> GainCalibration:
    """The gain with its plausibility checked, and its largest difference from the datasheet.

    A gain brings the warnings of its calibration along, and none of them is given a second time.
    """
    warnings, said = gain.warnings, " ".join(gain.warnings)
    if "is implausible for this horn" not in said:
        warnings += plausibility_warnings(gain, horn)
    if "The gain ripples" not in said and "Other echoes" not in said:
        warnings += ripple_warnings(gain)
    datasheet_dbi = difference_db = at_hz = None
    if datasheet is not None:
        datasheet_dbi = gain_at(datasheet, gain.frequency_hz).gain_dbi
        differences = gain.gain_dbi - datasheet_dbi
        warnings += _warnings_of(datasheet, "Datasheet")
        if np.isnan(datasheet_dbi).any() and "The datasheet covers" not in said:
            warnings += (
                f"The datasheet covers {span_text(datasheet.frequency_hz)} and the gain "
                f"{span_text(gain.frequency_hz)}: they are compared only where they overlap.",
            )
        if np.isfinite(differences).any():
            worst = np.nanargmax(np.abs(differences))
            difference_db, at_hz = float(differences[worst]), float(gain.frequency_hz[worst])
            if abs(difference_db) > DATASHEET_TOLERANCE_DB and "differs from the datasheet" not in said:
                warnings += (
                    f"The gain differs from the datasheet by {difference_db:+.2f} dB at {span_text(at_hz)}. "
                    "Check the alignment, the range and the VNA's calibration.",
                )
    return GainCalibration(
        replace(gain, warnings=tuple(dict.fromkeys(warnings))), datasheet_dbi, difference_db, at_hz
    )
