"""Whether a run may be continued on this bench."""

from pathlib import Path, PurePath, PureWindowsPath

import numpy as np

from labmts.formats.run.records import Records
from labmts.formats.run.schema import COMPLETE, UNKNOWN, NoteKind, Sitting
from labmts.model.arrays import Floats
from labmts.model.errors import InputError
from labmts.model.instruments import EMULATOR
from labmts.model.settings.surface import SurfaceSettings
from labmts.model.setup import Placement, Scene, Setup
from labmts.model.tables import OnResume, leaves, value_at


def keys_on_resume() -> dict[str, OnResume]:
    """Each key of a setup, with what it declares. One that declares nothing may not change."""
    return {
        key: next((mark for mark in field.metadata if isinstance(mark, OnResume)), OnResume.FIXED)
        for key, field in leaves(Setup)
    }


def check_same_setup(path: Path, records: Records, setup: Setup, scene: Scene) -> list[str]:
    """Refuse a changed setup, and return the changed keys that only the analysis reads."""
    taped = zip(("tx_range_m", "rx_range_m"), confirmed_ranges_m(records) or (), strict=False)
    confirmed = {f"geometry.diagonal.{key}": range_m for key, range_m in taped}
    differences, for_analysis = [], []
    # A [surface] that is added only to give targets changes nothing else.
    both = [
        one.model_copy(update={"surface": one.surface or SurfaceSettings()})
        for one in (records.header.setup, setup)
    ]
    for key, rule in keys_on_resume().items():
        old, new = (_comparable(value_at(one, key)) for one in both)
        moved = rule is OnResume.ADDRESS and EMULATOR not in (old, new)
        if new in (old, confirmed.get(key, old)) or moved or rule is OnResume.FREE:
            continue
        if rule is OnResume.FOR_ANALYSIS:
            for_analysis.append(key)
        elif isinstance(old, dict) and isinstance(new, dict):
            changed = [name for name in old | new if old.get(name) != new.get(name)][:3]
            differences += [
                f"{key}.{n} was {_shown(old.get(n))} and is now {_shown(new.get(n))}" for n in changed
            ]
        else:
            differences.append(f"{key} was {_shown(old)} and is now {_shown(new)}")
    if scene != records.header.scene:
        differences.append(f"--scene was {_shown(records.header.scene)} and is now {_shown(scene)}")
    _refuse(path, "setup", differences)
    return for_analysis


def as_resumed(setup: Setup, records: Records) -> Setup:
    """The setup with the run's own sample, horn and plate, from which an emulated chamber is computed."""
    own = records.header.setup
    return setup.model_copy(update={"sample": own.sample, "horn": own.horn, "analysis": own.analysis})


def with_own_states(setup: Setup, records: Records) -> Setup:
    """The run's own targets and order of states, which decide where its drift references are taken."""
    own = records.header.setup.surface
    if own is None or setup.surface is None:
        return setup
    surface = setup.surface.model_copy(update={"states": own.states, "targets_deg": own.targets_deg})
    return setup.model_copy(update={"surface": surface})


def check_same_instruments(
    path: Path, records: Records, sitting: Sitting, frequency_hz: Floats, surface: str | None = None
) -> None:
    differences = []
    if records.surface not in (None, surface):
        differences.append(f"the surface was {_shown(records.surface)} and is now {_shown(surface)}")
    stored_hz = records.header.frequency_hz
    if stored_hz.shape != frequency_hz.shape or not np.allclose(stored_hz, frequency_hz, rtol=1e-9, atol=0):
        differences.append(f"the frequency axis was {_axis(stored_hz)} and is now {_axis(frequency_hz)}")
    names = {
        "vna": "the VNA",
        "stage": "the stage",
        "if_bandwidth_hz": "the IF bandwidth in Hz",
        "power_dbm": "the power in dBm",
        "averages": "the number of averages",
        "correction": "the VNA's correction",
    }
    for first in records.sittings[:1]:
        for key, name in names.items():
            old, new = getattr(first, key), getattr(sitting, key)
            if key == "correction":
                old, new = ({0: "off", 1: "on"}.get(value) for value in (old, new))
            if old != new:
                differences.append(f"{name} was {_shown(old)} and is now {_shown(new)}")
    _refuse(path, "bench", differences)


def confirmed_ranges_m(records: Records) -> tuple[float, float] | None:
    """The ranges of the diagonal traces that count."""
    for label in records.usable.values():
        if label.placement == "diagonal" and label.tx_range_m and label.rx_range_m:
            return label.tx_range_m, label.rx_range_m
    return None


def horns_left_at(records: Records) -> Placement | None:
    """Main, if the run left the horns there. A diagonal is confirmed afresh, with its ranges."""
    return "main" if _last_note(records, "layout") in ("main", None) else None


def ended_complete(records: Records) -> bool:
    """Whether the last sitting left nothing to do, and so asked for the horns to be brought back."""
    return [note.text for note in records.notes[-1:]] == [COMPLETE]


def doubt_about_position(
    records: Records, reading_deg: float, next_deg: float, power_up_deg: float, tolerance_deg: float
) -> str | None:
    """Why the stage's count cannot be trusted, or None if it can.

    It can if it reads where the run left the arm, or where the run was sending it next; but never if it
    reads what it would after a loss of power.
    """
    noted = _last_note(records, "position")
    if noted == UNKNOWN:
        return "The stage had lost its position when the run stopped."
    left_deg = [] if noted is None else [float(noted)]
    left_deg += [label.read_back_deg or 0.0 for label in list(records.traces.values())[-1:]]
    if not left_deg:
        return None
    if abs(reading_deg - power_up_deg) <= tolerance_deg:
        return "The stage reads what it would if it had been switched off since the run stopped."
    if any(abs(reading_deg - angle) <= tolerance_deg for angle in (*left_deg, next_deg)):
        return None
    return f"The run last saw the arm at {left_deg[-1]:g}°, and it has been moved or reset since."


def _last_note(records: Records, kind: NoteKind) -> str | None:
    return next((note.text for note in reversed(records.notes) if note.kind == kind), None)


def _comparable(value: object) -> object:
    """A linked file counts by its name, so that the whole folder may move, even from Windows."""
    return PureWindowsPath(value).name if isinstance(value, PurePath) else value


def _shown(value: object) -> str:
    if isinstance(value, tuple):
        return str(list(value))
    return "not given" if value is None else f'"{value}"' if isinstance(value, str) else str(value).lower()


def _axis(frequency_hz: Floats) -> str:
    return f"{frequency_hz[0] / 1e9:.9g} to {frequency_hz[-1] / 1e9:.9g} GHz in {len(frequency_hz)} points"


def _refuse(path: Path, what: str, differences: list[str]) -> None:
    if differences:
        raise InputError(
            f"Cannot resume {path}, because the {what} has changed: {'; '.join(differences)}. "
            "Put that back as it was, or measure into a new run."
        )
