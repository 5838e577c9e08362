"""Every family passes the contract that labs run on their own drivers, and the contract has teeth."""

import pytest

from labmts.drivers.contract import StageContract, StageRig, VnaContract, VnaRig
from labmts.drivers.scpi_vna import ScpiVna
from labmts.drivers.stages.vxm import Vxm
from labmts.drivers.vnas.pna import Pna
from labmts.drivers.vnas.trace_checks import TraceLedger
from labmts.emulators import families
from labmts.emulators.vnas.anritsu import EmulatedVectorStar
from labmts.emulators.vnas.named_traces import EmulatedNewerPna, EmulatedOlderPna, EmulatedZva
from labmts.emulators.vnas.numbered_traces import EmulatedOlderEna

OTHER_MODELS = [EmulatedOlderPna, EmulatedNewerPna, EmulatedZva, EmulatedOlderEna, EmulatedVectorStar]
VARIANTS = [*families.VNAS.values(), *OTHER_MODELS]


def vna_rig(bench):
    emulator = bench.vna
    return VnaRig(
        bench.vna_settings, lambda: (dict(emulator.panel), dict(emulator.traces), emulator.selected)
    )


class TestVnas(VnaContract):
    @pytest.fixture(params=VARIANTS, ids=lambda variant: variant.__name__)
    def rig(self, request, bench_of, monkeypatch):
        monkeypatch.setitem(families.VNAS, "pna", request.param)  # the driver is left to *IDN?
        return vna_rig(bench_of(vna={"averages": 3, "parameter": "S43"}, time_scale=0.05))


class TestStages(StageContract):
    @pytest.fixture
    def rig(self, request, bench_of, stage_family):
        slow = "stop" in request.node.name
        bench = bench_of(stage={"driver": stage_family}, time_scale=1 if slow else 0.005)
        return StageRig(bench.stage_settings, (-30.0, 80.0), lambda: bench.arm_deg)


def test_it_catches_a_vna_driver_that_does_not_trigger(bench_of, monkeypatch):
    monkeypatch.setattr(Pna, "trigger", lambda *_: None)
    monkeypatch.setattr(TraceLedger, "admit", lambda _, numbers, points: numbers)
    with pytest.raises(AssertionError, match="stale"):
        VnaContract().test_every_sweep_is_fresh(vna_rig(bench_of(vna={})))


def test_it_catches_a_vna_driver_that_does_not_restore(bench_of, monkeypatch):
    monkeypatch.setattr(ScpiVna, "_restore", lambda _: None)
    with pytest.raises(AssertionError, match="is left"):
        VnaContract().test_close_restores_the_instrument(vna_rig(bench_of(vna={})))


def test_it_catches_a_stage_driver_with_the_wrong_scale(bench_of):
    bench = bench_of(stage={})
    settings = bench.stage_settings.model_copy(update={"units_per_deg": 80.0})
    with pytest.raises(AssertionError, match="the arm is at -48"):
        StageContract().test_a_move_ends_at_rest_on_target(
            StageRig(settings, (-60, -20), lambda: bench.arm_deg)
        )


def test_it_catches_a_stage_driver_that_does_not_stop(bench_of, monkeypatch):
    monkeypatch.setattr(Vxm, "send_stop", lambda _: None)
    bench = bench_of(stage={}, time_scale=1)
    with pytest.raises(AssertionError, match="went on"):
        StageContract().test_stop_halts_a_move(StageRig(bench.stage_settings, (-30, -50)))
