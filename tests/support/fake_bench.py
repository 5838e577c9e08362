"""A stage, a VNA and an operator that live in memory, on a bench whose transmitter is oblique.

The transmitter stands at 20°. The blind zone is 12° to 28° at the main ranges and 17° to 23° on the diagonal,
so a lost sign or a swapped placement changes every answer. The plan is -10°, 0°, 10°, 30° and 40° with a
reference at 0°, then 15° and 25° on the diagonal with a reference at 15°. Unless the arm may cross, the
side above the transmitter has references of its own, at 30° and 25°.
"""

from collections import defaultdict

import numpy as np

from labmts.acquisition.arm import Arm
from labmts.acquisition.chamber.state import ChamberState
from labmts.acquisition.instruments import Instruments
from labmts.acquisition.operator import Operator
from labmts.acquisition.planning.route import MotionRules
from labmts.acquisition.vna_session import VnaSession
from labmts.drivers.protocols import VnaState
from labmts.formats.run.records import Records
from labmts.formats.run.schema import Header, Note, Sitting, TraceLabel
from labmts.model.setup import Setup

AXIS_HZ = np.array([8e9, 10e9, 12e9])
MAIN_M, DIAGONAL_M = (2.0, 2.5), (5.0, 5.5)
DIAGONAL = {"angles_deg": [15, 25], "tx_range_m": 5.0, "rx_range_m": 5.5, "blind_deg": 3}
SITTING = Sitting(0.0, "0", "{}", "Fake VNA", "Fake stage", 1000.0, 0.0, 2, 0.25, True)
_TABLES = {
    "sample": {"target_deg": 0},
    "geometry": {"tx_deg": 20, "tx_range_m": 2.0, "rx_range_m": 2.5, "blind_deg": 8, "diagonal": DIAGONAL},
    "plan": {"span_deg": [-10, 40], "coarse_step_deg": 10, "fine_half_width_deg": 0},
    "vna": {"resource": "no such VNA", "points": 3, "averages": 2},
    "stage": {"port": "no such port", "limits_deg": [-60, 70], "tolerance_deg": 0.25, "zero_offset_deg": -50},
}


def oblique_setup(**tables):
    """`tables` replace its keys, and None leaves a table out."""
    edited = {name: keys and _TABLES.get(name, {}) | keys for name, keys in tables.items() if keys != {}}
    return Setup.model_validate(_TABLES | edited)


def rules_of(connected=None, **tables):
    setup = oblique_setup(**tables)
    return MotionRules(setup.stage, setup.geometry, connected)


def trace(angle_deg, role="angle", ranges_m=None):
    """The label of a trace at one of the plan's angles."""
    placement, usual_m = ("diagonal", DIAGONAL_M) if angle_deg in (15, 25) else ("main", MAIN_M)
    return TraceLabel(role, placement, angle_deg, angle_deg, 0.0, *(ranges_m or usual_m))


MAIN_PASS = (trace(0, "drift_start"), *map(trace, (-10, 0, 10, 30, 40)), trace(0, "drift_end"))
DIAGONAL_PASS = (trace(15, "drift_start"), trace(15), trace(25), trace(15, "drift_end"))
MAY_CROSS = {"may_cross_blind_zone": True}


def _leg(reference_deg, *angles_deg):
    return trace(reference_deg, "drift_start"), *map(trace, angles_deg), trace(reference_deg, "drift_end")


FOUR_LEGS = (*_leg(0, -10, 0, 10), *_leg(15, 15), *_leg(25, 25), *_leg(30, 40, 30))


def records_of(*labels, notes=(), requests=(), damaged=(), setup=None, sittings=(SITTING,)):
    """A run that holds these traces, numbered from 1. `notes` are pairs of a kind and a text."""
    header = Header(0.0, "0", "sample", setup or oblique_setup(), AXIS_HZ, ())
    logbook = tuple(Note(1.0, *note) for note in notes)
    return Records(header, sittings, dict(enumerate(labels, 1)), logbook, frozenset(damaged), tuple(requests))


class _Scripted:
    """`faults[name]` lists what the next calls of that method raise; None lets one pass."""

    def __init__(self):
        self.calls, self.faults = [], defaultdict(list)

    def _call(self, name):
        self.calls.append(name)
        if self.faults[name] and (fault := self.faults[name].pop(0)):
            raise fault

    def reconnect(self):
        self._call("reconnect")


class FakeStage(_Scripted):
    """It stops `miss_deg` beyond each target."""

    identity, speed_deg_s, warnings = "Fake stage", 5.0, ()

    def __init__(self, at_deg=0.0, resolution_deg=0.125, limits_deg=(-60, 70), home_deg=-50):
        super().__init__()
        self.at_deg, self.resolution_deg, self.limits_deg = at_deg, resolution_deg, limits_deg
        self.home_deg, self.miss_deg, self.moves = home_deg, 0.0, []

    def nearest_deg(self, angle_deg):
        return round(angle_deg / self.resolution_deg) * self.resolution_deg

    def position_deg(self):
        self._call("position_deg")
        return self.at_deg

    def move_to(self, angle_deg, stop):
        self._call("move_to")
        self.moves.append(angle_deg)
        self.at_deg = angle_deg + self.miss_deg
        return self.at_deg

    def halt(self):
        self._call("halt")

    def home(self, stop):
        self._call("home")
        self.at_deg = self.home_deg

    def set_position(self, angle_deg):
        self._call("set_position")
        self.at_deg = angle_deg


class FakeVna(_Scripted):
    """It sends the `replies` first, and then traces that hold the number of the sweep."""

    identity, warnings, correction = "Fake VNA", (), True

    def __init__(self):
        super().__init__()
        self.settings, self.replies = None, []

    def configure(self, settings):
        self._call("configure")
        self.settings = settings
        return VnaState(AXIS_HZ, "S21", 1000.0, 0.0, settings.averages, 0.25, self.correction, self.warnings)

    def sweep(self, stop):
        self._call("sweep")
        return np.array(self.replies.pop(0) if self.replies else [self.calls.count("sweep")] * 3, complex)


class Person:
    """Says yes to every prompt, unless `answers` has a reply for its kind, or a function that gives one."""

    def __init__(self, **answers):
        self.answers = answers
        self.prompts, self.foreseen, self.events, self.notes, self.waits_s = [], [], [], [], []
        self.operator = Operator(self, self.events.append)
        self.operator.note = lambda kind, text: self.notes.append((kind, text))
        self.operator.control.sleep = self.waits_s.append

    def __call__(self, prompt):
        self.prompts.append(prompt)
        answer = self.answers.get(prompt.kind, True)
        return answer(prompt) if callable(answer) else answer

    def foresee(self, prompt):
        self.foreseen.append(prompt.kind)

    @property
    def asked(self):
        return [prompt.kind for prompt in self.prompts]

    def seen(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    def noted(self, wanted):
        return [text for kind, text in self.notes if kind == wanted]


class FakeBench(Instruments):
    """A real bench as far as labmts can tell, with the arm at `at_deg`."""

    def __init__(self, at_deg=0.0, true_deg=None, **tables):
        super().__init__(ChamberState(oblique_setup(**tables)))
        self.stage, self.vna, settings = FakeStage(at_deg), FakeVna(), self.setup.stage
        self.attach(VnaSession(self.vna))
        if settings:
            self.stage.limits_deg, self.stage.home_deg = settings.limits_deg, settings.zero_offset_deg
            self.attach(Arm(self.stage, settings, self.chamber_state, true_deg))
