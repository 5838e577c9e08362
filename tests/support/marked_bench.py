"""A chamber whose traces say where they were really taken, and an audit of a run against them."""

import json
import sqlite3
import zlib
from contextlib import closing

import numpy as np

from labmts.acquisition.prompts import Answer
from labmts.model.setup import Setup

LAYOUTS = ("main", "diagonal")
SCENES = ("sample", "background", "plate", "friis")
_SCALE = 1e-3
PATTERNS = {"a": "3333", "b": "0F0F", "c": "00FF"}
RIS = {"driver": "opensourceris", "port": "emulator", "states": PATTERNS, "targets_deg": {"a": -30, "b": 14}}


class MarkedChamber:
    """Point 0 holds the arm's true angle, 1 the layout and scene, 2 the sweep's number, the rest the axis.

    The imaginary parts of 3, 4 and 5 hold the true incidence, polarisation and state.
    """

    def __init__(self):
        self.scene, self.layout, self.sweeps, self.conditions = "sample", "main", 0, {}

    def measure(self, frequency_hz, arm_deg):
        self.sweeps += 1
        s21 = frequency_hz / 1e9 + 0j
        s21[:3] = 1 + 1j * arm_deg, LAYOUTS.index(self.layout) + 1j * SCENES.index(self.scene), self.sweeps
        seen = {**self.conditions, **({} if self.scene == "sample" else {"state": ""})}
        s21[3:6] += 1j * np.array(_marks(seen))[: len(s21) - 3]
        return _SCALE * s21


def _marks(conditions):
    words = (conditions.get(name, "") for name in ("polarisation", "state"))
    return [float(conditions.get("incidence", 0)), *(zlib.crc32(word.encode()) % 997 for word in words)]


def small_setup(**tables):
    """Six angles and two on the diagonal, on instant emulators. `tables` replace its keys."""
    diagonal = {"angles_deg": [-5, 5], "tx_range_m": 5.55, "rx_range_m": 5.56}
    document = {
        "sample": {"target_deg": -30},
        "geometry": {"tx_range_m": 2.42, "rx_range_m": 2.45, "diagonal": diagonal},
        "plan": {"span_deg": [-40, 20], "coarse_step_deg": 10, "fine_half_width_deg": 0},
        "vna": {"resource": "emulator", "points": 21},
        "stage": {"port": "emulator"},
        "emulator": {"time_scale": 0},
    }
    return Setup.model_validate(
        document | {name: document.get(name, {}) | keys for name, keys in tables.items()}
    )


def served_setup(emulated):
    """The setup by which another program reaches these emulators."""
    return emulated.setup.model_copy(
        update={
            "vna": emulated.vna_settings,
            "stage": emulated.stage_settings,
            "surface": emulated.surface_settings,
        }
    )


def honest_operator(emulated):
    """Does what each prompt asks, and reads the arm's true angle."""

    def confirm(prompt):
        if prompt.kind == "position":
            only_homes = emulated.setup.stage.driver in ("smc100", "zaber")
            return Answer(home=True) if only_homes else Answer(angle_deg=emulated.arm_deg)
        if prompt.kind in ("clear_way", "put_back", "layout", "scene"):
            emulated.way_clear = prompt.kind == "clear_way"
        if prompt.kind in ("layout", "scene"):
            emulated.chamber.layout = "diagonal" if prompt.ranges_m else "main"
            emulated.polarisation = prompt.polarisation
        if prompt.incidence_deg is not None:
            emulated.incidence_deg = prompt.incidence_deg
        if prompt.kind == "state":
            emulated.state = prompt.message.split('"')[1]
        if prompt.kind == "scene":
            emulated.chamber.scene = next((one for one in SCENES if one in prompt.title), "friis")
        return Answer()

    return confirm


def sweep_number(s21):
    return round(s21[2].real / _SCALE)


def audit(path, tolerance_deg=0.05):
    """The sweep numbers in a run, and a line for each misfiled trace. It reads the file without labmts."""
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchone() == ("ok",)
        scene, axis, setup = database.execute("SELECT scene, frequency_hz, setup FROM run").fetchone()
        rows = database.execute(
            "SELECT commanded_deg, layout, s21, conditions FROM trace ORDER BY id"
        ).fetchall()
    numbers, misfiled, references, surface = [], [], {}, json.loads(setup).get("surface") or {}
    held = {
        name: 16 * code if surface["port"] else code for name, code in (surface.get("states") or {}).items()
    }
    for angle_deg, layout, data, conditions in rows:
        s21 = np.frombuffer(data, "<c16")
        marks = s21 / _SCALE
        filed, true = json.loads(conditions), marks[3:6].imag.round(2).tolist()
        states = (
            [filed["state"]] if "state" in filed else list(held) if held and scene == "sample" else [None]
        )
        right = [_marks(filed | {"state": held.get(state, "")}) for state in states]
        checks = {
            f"is not of {conditions}": true in right
            and references.setdefault((conditions, angle_deg), true) == true,
            f"was taken at {marks[0].imag:g}°": abs(marks[0].imag - angle_deg) <= tolerance_deg,
            "has the wrong layout": abs(marks[1].real - LAYOUTS.index(layout)) < 1e-3,
            "has the wrong scene": abs(marks[1].imag - SCENES.index(scene)) < 1e-3,
            "is stale": sweep_number(s21) > max(numbers, default=0),
            "has the wrong axis": np.allclose(
                marks[3:].real, np.frombuffer(axis, "<f8")[3:] / 1e9, rtol=1e-6
            ),
        }
        misfiled += [
            f"The trace at {angle_deg:g}° {fault}." for fault, passed in checks.items() if not passed
        ]
        numbers.append(sweep_number(s21))
    return numbers, misfiled
