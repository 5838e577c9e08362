"""What the report's figures and the window's plots share: colours, and how a pattern is laid out."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from labmts.model.arrays import Floats, Indices
from labmts.model.horn import Gain, GainCalibration
from labmts.model.result import Analysis, Result, TimeResponse, band_or_all, width_effects

# Okabe and Ito's palette, which stays distinct with any common colour blindness.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, GREY = "#CC79A7", "#56B4E9", "#808080"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, GREY)

DYNAMIC_RANGE_DB = 40.0
_JUMP_DEG = 10.0

Dash = Literal["-", "--", "-.", ":"]
DASHES: tuple[Dash, ...] = ("-", "--", "-.", ":")


class Stroke(NamedTuple):
    """Curves differ in dash as well as in colour, so that they survive printing in grey."""

    colour: str
    dash: Dash
    faint: bool = False
    """Thin, and behind the others."""


STROKES = {
    "measured": Stroke(BLUE, "-"),
    "before corrections": Stroke(GREY, "-", faint=True),
    "predicted": Stroke(VERMILION, "--"),
    "infinite width": Stroke(GREY, ":"),
    "predicted in chamber": Stroke(ORANGE, ":"),
    "simulated": Stroke(GREEN, "-."),
    "periodic surface": Stroke(PURPLE, ":"),
}

PATTERN_LABELS = {
    "directivity_db": "Directivity (dB)",
    "rcs_dbsm": "RCS (dBsm)",
    "s21_db": "|S21| (dB)",
    "level_db": "Level (dB)",
}
PLATE_LEVEL_LABEL = "Level over the plate (dB)"


def nth_stroke(index: int) -> Stroke:
    lap, place = divmod(index, len(PALETTE))
    return Stroke(PALETTE[place], DASHES[(place + lap) % len(DASHES)])


def has_values(values: Floats | None) -> bool:
    return values is not None and bool(np.isfinite(values).any())


def pattern_quantity(result: Result) -> str | None:
    """The most telling pattern that this result holds."""
    names = PATTERN_LABELS if result.separation_deg is None else ("rcs_dbsm", "level_db")
    return next((name for name in names if has_values(getattr(result, name, None))), None)


def main_curves(result: Result) -> dict[str, Result]:
    """What belongs on one plot. The prediction at the chamber's ranges matches an uncorrected result only."""
    if not isinstance(result, Analysis):
        return {"predicted": result}
    found = {
        "measured": result,
        "predicted": result.predicted,
        "predicted in chamber": None if result.range_corrected else result.predicted_in_chamber,
        "simulated": result.simulated,
    }
    return {name: curve for name, curve in found.items() if curve is not None}


def efficiency_curves(result: Result) -> dict[str, Result]:
    """The main curves, and what the same board would give if its strips had no ends."""
    effects = width_effects(result)
    return main_curves(result) | ({"infinite width": effects.infinite} if effects else {})


def plate_efficiencies(result: Result) -> list[tuple[str, Floats, Stroke]]:
    """The total efficiency as a ratio to the plate, and by the radar equation."""
    if not (
        isinstance(result, Analysis) and result.plate_ratio and result.plate_ratio.efficiency is not None
    ):
        return []
    found = [("ratio to the plate", result.plate_ratio.efficiency, STROKES["measured"])]
    if result.total_efficiency is not None:
        found.append(("radar equation", result.total_efficiency, Stroke(VERMILION, "--")))
    return found


def efficiency_limits(shown: Iterable[Floats]) -> tuple[float, float]:
    return 0.0, max([1.05, *(1.03 * float(one[np.isfinite(one)].max(initial=0)) for one in shown)])


def reflection_limits(name: str, shown: Iterable[Floats]) -> tuple[float, float]:
    """A whole turn of phase, or in dB from metal's down to the deepest dip."""
    if name == "reflection_phase_deg":
        return -185.0, 185.0
    level_db = np.concatenate([[0.0], *(one[np.isfinite(one)] for one in shown)])
    return max(1.05 * level_db.min() - 0.5, -60.0), level_db.max() + 0.5


def edges_and_middle(result: Result) -> Indices:
    """Of the band, as rows."""
    usable = np.flatnonzero(band_or_all(result))
    return np.unique(usable[[0, len(usable) // 2, -1]])


def broken_at_wraps(x: Floats, phase_deg: Floats) -> tuple[Floats, Floats]:
    """The curve with a NaN wherever it jumps between ±180°."""
    after = np.flatnonzero(np.abs(np.diff(phase_deg)) > 180) + 1
    return np.insert(x, after, np.nan), np.insert(phase_deg, after, np.nan)


def nearest(axis: Floats, value: float) -> int:
    return int(np.abs(axis - value).argmin())


def pattern_at(result: Result, quantity: str, frequency_hz: float) -> tuple[Floats, float] | None:
    """The pattern nearest in frequency, and that frequency; None if there is none within 1%."""
    levels, index = getattr(result, quantity, None), nearest(result.frequency_hz, frequency_hz)
    found_hz = float(result.frequency_hz[index])
    if levels is None or abs(found_hz / frequency_hz - 1) > 0.01 or not has_values(levels[index]):
        return None
    return levels[index], found_hz


def _gaps(axis: Floats) -> list[int]:
    """Indices of the steps far wider than both their neighbours, such as the one over the blind zone."""
    steps = np.diff(axis)
    if len(steps) < 2:
        return []
    padded = np.pad(steps, 1)
    return np.flatnonzero(steps > 2.2 * np.maximum(padded[:-2], padded[2:])).tolist()


def broken_at_gaps(angle_deg: Floats, level_db: Floats) -> tuple[Floats, Floats]:
    """The curve with a NaN in each gap, so that no line is drawn where nothing was measured."""
    after = [index + 1 for index in _gaps(angle_deg)]
    return np.insert(angle_deg, after, np.nan), np.insert(level_db, after, np.nan)


def broken_at_jumps(x: Floats, beam_deg: Floats, jump_deg: float = _JUMP_DEG) -> tuple[Floats, Floats]:
    """The beam's angle with a NaN wherever another lobe takes over."""
    after = np.flatnonzero(np.abs(np.diff(beam_deg)) > jump_deg) + 1
    return np.insert(x, after, np.nan), np.insert(beam_deg, after, np.nan)


def pixels(axis: Floats, count: int) -> tuple[np.ndarray, tuple[float, float]]:
    """For `count` even pixels over an uneven axis: the nearest samples (-1 in a gap), and the extent."""
    steps = np.diff(axis)
    half = float(np.median(steps)) / 2 if len(steps) else 0.5
    extent = (float(axis[0]) - half, float(axis[-1]) + half)
    centres = extent[0] + (np.arange(count) + 0.5) * (extent[1] - extent[0]) / count
    index = np.searchsorted(axis[:-1] + steps / 2, centres)
    for gap in _gaps(axis):
        index[(centres > axis[gap] + half) & (centres < axis[gap + 1] - half)] = -1
    return index, extent


def map_image(
    frequency_hz: Floats, angle_deg: Floats, level_db: Floats, shape: tuple[int, int] = (480, 1080)
) -> tuple[Floats, tuple[float, float, float, float]]:
    """An even image [frequency][angle], NaN in the gaps, and its (left, right, bottom, top) in ° and GHz."""
    rows, ghz = pixels(frequency_hz / 1e9, shape[0])
    columns, degrees = pixels(angle_deg, shape[1])
    image = level_db[np.ix_(rows, columns)]
    image[rows < 0] = image[:, columns < 0] = np.nan
    return image, (*degrees, *ghz)


def level_limits(*levels_db: Floats) -> tuple[float, float]:
    """The top DYNAMIC_RANGE_DB, ending on a multiple of 5 dB that clears the peak."""
    peak = max((level[np.isfinite(level)].max() for level in levels_db if has_values(level)), default=0.0)
    top = 5 * float(np.ceil((peak + 1) / 5))
    return top - DYNAMIC_RANGE_DB, top


def beam_limits(results: Iterable[Result]) -> tuple[float, float] | None:
    """The angles that the beams take within the band. Outside it, another lobe often takes over."""
    bands = [r.over_band(values) for r in results for values in (r.beam_deg, r.periodic_beam_deg)]
    edges = [edge for band in bands if band for edge in (band.minimum, band.maximum)]
    if not edges:
        return None
    margin = max(2.0, (max(edges) - min(edges)) / 4)
    return min(edges) - margin, max(edges) + margin


def delay_limits(response: TimeResponse, gate_ns: tuple[float, float] | None) -> tuple[float, float]:
    """The delays worth showing: the gate, and whatever stands 10 dB clear of the floor, with a margin."""
    time_ns, level_db = response.time_ns, response.level_db
    threshold_db = max(level_db.max() - 60, np.median(level_db) + 10)
    marked = [*time_ns[level_db >= threshold_db], *(gate_ns or ())]
    if not marked:
        return float(time_ns[0]), float(time_ns[-1])
    margin = max(10.0, (max(marked) - min(marked)) / 5)
    return float(max(time_ns[0], min(marked) - margin)), float(min(time_ns[-1], max(marked) + margin))


def gain_curves(
    calibration: GainCalibration | None, plate: Gain | None = None
) -> list[tuple[str, Floats, Floats, Stroke]]:
    """Label, frequency, gain and stroke of each gain that is known."""
    found = []
    if calibration:
        gain = calibration.gain
        label = "horn" if gain.other_gain_dbi is not None else "horns"
        found.append((label, gain.frequency_hz, gain.gain_dbi, Stroke(BLUE, "-")))
        if gain.other_gain_dbi is not None:
            found.append(("other horn", gain.frequency_hz, gain.other_gain_dbi, Stroke(PURPLE, ":")))
        if calibration.datasheet_dbi is not None:
            found.append(("datasheet", gain.frequency_hz, calibration.datasheet_dbi, Stroke(VERMILION, "--")))
    if plate:
        found.append(("from plate", plate.frequency_hz, plate.mean_dbi, Stroke(GREEN, "-.")))
    return found
