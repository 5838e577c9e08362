"""Which errors two analyses have in common. Without evidence that an error is shared, it is not."""

import numpy as np

from labmts.model.horn import Gain
from labmts.model.result import Analysis
from labmts.model.sets.cases import STATE, TARGET
from labmts.model.sets.conditions import meaning_of
from labmts.model.settings.options import NONE
from labmts.model.setup import Setup

NEVER_SHARED = "noise"
"""Its part of a budget has no sign, and so nothing to cancel."""

_HORN_SHAPE = ("phase_centre", "beamwidth", "pyramidal")
_ALIKE = 0.02
_BENCH = ("VNA", "VNA correction")


def _given(analysis: Analysis, option: str, link: str) -> object:
    """What an option held, or else the file that the setup links."""
    if (recipe := analysis.recipe) is None:
        return None
    held = recipe.files.get(link)
    found = recipe.options.get(option, held and held.content)
    return None if isinstance(found, str) and found == NONE else found


def _same_curve(one: object, other: object) -> bool:
    return (
        isinstance(one, Gain)
        and isinstance(other, Gain)
        and np.array_equal(one.frequency_hz, other.frequency_hz)
        and np.array_equal(one.mean_dbi, other.mean_dbi, equal_nan=True)
    )


def _same_gain(one: Analysis, other: Analysis) -> bool:
    """By their numbers, since a file's name says nothing of what it held."""
    if not (one.gain and other.gain):
        return False
    used = one.gain.gain, other.gain.gain
    return (
        _same_curve(*used)
        or _same_curve(*(_given(each, "gain", "horn.gain") for each in (one, other)))
        or np.ptp(np.concatenate([gain.mean_dbi for gain in used])) == 0
    )


def _is_one_recording(one: Analysis, other: Analysis) -> bool:
    return bool(
        one.recipe and other.recipe and one.recipe.traces and one.recipe.traces == other.recipe.traces
    )


def _is_one_mounting(one: Analysis, other: Analysis) -> bool:
    """Two states of a surface in one measured run. An imported run does not say what was moved."""
    if not (one.recipe and other.recipe and one.recipe.run_path and "Measured with" in one.provenance):
        return False
    ours, theirs = one.recipe.conditions, other.recipe.conditions
    changed = {meaning_of(name) for name in {*ours, *theirs} if ours.get(name) != theirs.get(name)}
    return one.recipe.run_path == other.recipe.run_path and bool(changed) and changed <= {STATE, TARGET}


def _is_placed_alike(one: Setup, other: Setup) -> bool:
    """As nearly as a model's error can tell: ranges that were taped again never agree exactly."""
    if not (one.geometry and other.geometry and one.geometry.tx_deg == other.geometry.tx_deg):
        return False
    ours, theirs = (
        np.array([table.tx_range_m, table.rx_range_m, sample.length_mm, sample.width_mm], dtype=float)
        for table, sample in ((one.geometry, one.sample), (other.geometry, other.sample))
    )
    return np.allclose(ours, theirs, rtol=_ALIKE, equal_nan=True)


def shared_sources(one: Analysis, other: Analysis) -> dict[str, str]:
    """The sources whose error is the same in both, each with the reason for thinking so."""
    if not (one.setup and other.setup):
        return {}
    shapes = [[getattr(setup.horn, key) for key in _HORN_SHAPE] for setup in (one.setup, other.setup)]
    facts = [(one.provenance.get(label), other.provenance.get(label)) for label in _BENCH]
    is_one_vna = all(ours == theirs for ours, theirs in facts if ours and theirs)
    is_one_recording, is_placed_alike = (
        _is_one_recording(one, other),
        _is_placed_alike(one.setup, other.setup),
    )
    shared = {}
    if shapes[0] == shapes[1]:
        if is_one_vna and _same_gain(one, other):
            shared["gain"] = "the same gain, horns and VNA"
        if "gain" in shared or is_one_recording:
            shared["phase centre"] = "the same horns"
        if "gain" in shared and is_placed_alike:
            shared["horn pattern"] = "the same horns, ranges and size"
    if one.setup.geometry == other.setup.geometry and (is_one_recording or _is_one_mounting(one, other)):
        shared |= dict.fromkeys(("ranges", "angle", "lean"), "one mounting of the sample")
    designs = [_given(each, "design", "design") for each in (one, other)]
    is_one_model = designs[0] == designs[1] and one.range_corrected == other.range_corrected
    if (
        is_one_model
        and is_placed_alike
        and shapes[0] == shapes[1]
        and one.setup.analysis.width == other.setup.analysis.width
    ):
        if is_one_recording:
            models = ("finite range", "finite width", "lean correction")
            shared |= dict.fromkeys(models, "one recording, and the same model of it")
        elif designs[0] is not None:
            shared["finite width"] = "the same design at the same ranges"
    return shared
