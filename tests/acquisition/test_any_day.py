"""Any order of zeroing, homing, jogging, edits, kills and resumes, judged by the emulator's true angle."""

import os
import shutil
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import labmts
from labmts.acquisition.events import TraceStored
from labmts.drivers.stages.esp300 import Esp300
from labmts.drivers.stages.thorlabs import Thorlabs
from labmts.drivers.stages.vxm import Vxm
from labmts.model.errors import InputError, Stopped
from labmts.workflows.measurement import is_finished
from tests.support.devices import STAGES, VNAS, WatchedBench
from tests.support.marked_bench import audit, served_setup, sweep_number

COUNTING = {"vxm": Vxm, "esp300": Esp300, "thorlabs": Thorlabs}
DEVICES = [one for one in STAGES if one.driver in COUNTING]
KILLS = st.none() | st.integers(0, 12) | st.integers(0, 70)
"""The number of the moment at which a command is killed."""
SLIPS = st.sampled_from(["sign", "gear_ratio", "zero_offset_deg"])


class Killed(BaseException):
    pass


class Day(RuleBasedStateMachine):
    """A bench that passes for real, and a setup that is sometimes wrong about it.

    A kill is played in this process: the files go back to what they were at that moment, so nothing that
    labmts writes on its way out counts. The moments are each event, each prompt before and after it is
    obeyed, and just after each order to move.
    """

    def __init__(self):
        super().__init__()
        self.stack = ExitStack()
        self.root = Path(self.stack.enter_context(tempfile.TemporaryDirectory()))
        self.disk, self.at_death = self.root / "disk", self.root / "at-death"
        self.stack.enter_context(patch.dict(os.environ, LABMTS_STATE_DIR=str(self.disk / "state")))
        self.slips, self.host, self.runs, self.moments_left = {}, "127.0.0.1", {}, None
        self.bench = None

    def teardown(self):
        self.stack.close()

    @initialize(stage=st.sampled_from(DEVICES), may_cross=st.booleans(), sign=st.sampled_from([1, -1]))
    def begin(self, stage, may_cross, sign):
        tables = {"geometry": {"may_cross_blind_zone": may_cross}, "stage": {"sign": sign}}
        tables["plan"] = {"span_deg": [-30, 10], "coarse_step_deg": 10}
        self.bench = self.stack.enter_context(WatchedBench(VNAS[0], stage, **tables))
        self.bench.vna.pass_for_real()
        self.bench.stage.passes_for_real = True
        mechanism = self.bench.stage.mechanism
        mechanism.set_reading(mechanism.reading_deg + 10)
        for order in ("start_move", "start_home"):
            self.tick_after(COUNTING[stage.driver], order)
        labmts.zero(self.setup, self.bench.arm_deg)

    @property
    def setup(self):
        setup = served_setup(self.bench)
        keys = self.slips | {"port": setup.stage.port.replace("127.0.0.1", self.host), "position_file": None}
        return setup.model_copy(update={"stage": setup.stage.model_copy(update=keys)})

    def tick(self):
        if self.moments_left == 0:
            shutil.copytree(self.disk, self.at_death)
        if self.moments_left is not None:
            self.moments_left -= 1

    def tick_after(self, family, method):
        """In labmts's own thread: the emulator's would copy the files while labmts replaces one."""
        send = getattr(family, method)
        self.stack.enter_context(patch.object(family, method, lambda *order: (send(*order), self.tick())))

    def live_on(self):
        self.tick()
        if self.at_death.exists():
            raise Killed

    def confirm(self, prompt):
        """While the setup is wrong, the operator says no only if shown an angle or a first move."""
        self.live_on()
        if self.slips and (prompt.kind in ("position", "put_back") or "first move" in prompt.message):
            return False
        answer = self.bench.operator(prompt)
        self.live_on()
        return answer

    @contextmanager
    def command(self, kill, run=None):
        def on_event(event):
            self.live_on()
            if isinstance(event, TraceStored):
                self.runs[run].append(sweep_number(event.s21))

        self.moments_left = kill
        with suppress(Killed, Stopped):
            yield {"confirm": self.confirm, "on_event": on_event}
        self.moments_left = None
        if self.at_death.exists():
            shutil.rmtree(self.disk)
            self.at_death.rename(self.disk)

    @rule(key=SLIPS)
    def edit_wrongly(self, key):
        true = getattr(self.bench.stage_settings, key)
        self.slips[key] = {"sign": -true, "gear_ratio": 2 * true, "zero_offset_deg": true + 20}[key]

    @precondition(lambda self: self.slips)
    @rule()
    def undo_the_edits(self):
        self.slips = {}

    @rule()
    def rename_the_port(self):
        self.host = "localhost" if self.host == "127.0.0.1" else "127.0.0.1"

    @rule()
    def zero(self):
        assert labmts.zero(self.setup, self.bench.arm_deg) == pytest.approx(self.bench.arm_deg, abs=0.01)

    @rule(kill=KILLS)
    def home(self, kill):
        with self.command(kill) as hooks:
            reached_deg = labmts.home(self.setup, **hooks)
            assert self.slips or reached_deg == pytest.approx(self.bench.arm_deg, abs=0.05)

    @rule(to_deg=st.sampled_from([-60, -8, 8, 45]), kill=KILLS)
    def jog(self, to_deg, kill):
        before_deg = self.bench.arm_deg
        with self.command(kill) as hooks:
            labmts.jog(self.setup, to_deg, **hooks)
            assert self.bench.arm_deg == pytest.approx(to_deg, abs=0.05)
        assert not self.slips or self.bench.arm_deg == before_deg

    @rule(scene=st.sampled_from(["sample", "background"]), kill=KILLS)
    def measure_or_resume(self, scene, kill):
        begun = [path for path in self.runs if path.stem.startswith(scene)]
        path = self.disk / f"{scene}-{len(begun)}.labmts"
        if begun and not (begun[-1].exists() and is_finished(begun[-1])):
            path = begun[-1]
        self.runs.setdefault(path, [])
        try:
            with self.command(kill, path) as hooks:
                labmts.measure(self.setup, path, scene=scene, resume=True, **hooks)
                assert is_finished(path)
        except InputError as error:
            self.moments_left = None
            if "because the setup has changed" not in str(error):
                raise

    @invariant()
    def nothing_is_struck_lost_or_misfiled(self):
        assert self.bench.collisions == []
        for path, announced in self.runs.items():
            numbers, misfiled = audit(path) if path.exists() else ([], [])
            assert (set(announced) - set(numbers), misfiled) == (set(), [])


TestDay = Day.TestCase
TestDay.settings = settings(
    max_examples=int(os.environ.get("LABMTS_TEST_DAYS", 15)),
    stateful_step_count=14,
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.generate],  # shrinking a day takes many minutes
    suppress_health_check=list(HealthCheck),
)
