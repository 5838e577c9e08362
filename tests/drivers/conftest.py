import threading
import time
from contextlib import ExitStack, closing

import numpy as np
import pytest

from labmts.drivers import open_stage, open_vna
from labmts.emulators.bench import EmulatedBench
from labmts.emulators.families import STAGES, VNAS
from labmts.emulators.server import LoopbackServer
from labmts.model.setup import Setup


class LabelledChamber:
    """The real part of a trace is its frequency in GHz. The imaginary part is the arm's true angle, plus a
    millionth for each sweep so far. So a stale, misfiled or misplaced trace gives itself away."""

    scene, layout, sweeps = "sample", "main", 0

    def measure(self, frequency_hz, arm_deg):
        self.sweeps += 1
        return frequency_hz / 1e9 + 1j * (arm_deg + 1e-6 * self.sweeps)


@pytest.fixture
def stack():
    with ExitStack() as resources:
        yield resources


@pytest.fixture
def chamber():
    return LabelledChamber()


@pytest.fixture
def bench_of(stack, chamber):
    def start(vna=None, stage=None, time_scale=0, unattended=False, **tables):
        if vna is not None:
            tables["vna"] = {"resource": "emulator", "points": 51} | vna
        if stage is not None:
            tables["stage"] = {"port": "emulator"} | stage
        setup = Setup.model_validate(tables | {"emulator": {"time_scale": time_scale}})
        return stack.enter_context(EmulatedBench(setup, chamber, unattended=unattended))

    return start


@pytest.fixture
def vna_of(stack):
    def connect(bench, log=None, **changes):
        settings = bench.vna_settings.model_copy(update=changes)
        vna = stack.enter_context(closing(open_vna(settings, log)))
        return vna, vna.configure(settings)

    return connect


@pytest.fixture
def stage_of(stack):
    def connect(bench, log=None, confirm=None, **changes):
        settings = bench.stage_settings.model_copy(update=changes)
        return stack.enter_context(closing(open_stage(settings, log, confirm)))

    return connect


@pytest.fixture
def serve(stack):
    """Start a loopback server, and return its port."""
    return lambda function: stack.enter_context(closing(LoopbackServer(function))).port


@pytest.fixture
def never():
    return threading.Event()


@pytest.fixture
def until():
    def wait(condition):
        deadline = time.monotonic() + 30
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.005)

    return wait


@pytest.fixture
def is_trace_at():
    return lambda trace, state, angle_deg: np.allclose(
        trace, state.frequency_hz / 1e9 + 1j * angle_deg, rtol=0, atol=0.01
    )


@pytest.fixture(params=VNAS)
def vna_family(request):
    return request.param


@pytest.fixture(params=STAGES)
def stage_family(request):
    return request.param


@pytest.fixture
def stop_when(until):
    """A stop that comes once a condition holds. One that came after a fixed time could come too early."""

    def watch(condition):
        stop = threading.Event()
        threading.Thread(target=lambda: (until(condition), stop.set()), daemon=True).start()
        return stop

    return watch
