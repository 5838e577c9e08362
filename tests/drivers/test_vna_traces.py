"""What is stored is the plain, fresh S-parameter, whatever a user or a killed process has done to the VNA."""

import copy
from contextlib import closing

import numpy as np
import pytest

from labmts.drivers import open_vna
from labmts.drivers.protocols import RetryableError
from labmts.emulators import families
from labmts.emulators.vnas.named_traces import EmulatedNewerPna, EmulatedOlderPna
from labmts.emulators.vnas.numbered_traces import EmulatedOlderEna
from labmts.emulators.vnas.processing import Processing
from labmts.formats.run.schema import is_emulated
from labmts.model.errors import InstrumentError


def users_traces(emulator):
    return dict(emulator.traces), [copy.copy(emulator.processing[name]) for name in emulator.traces]


def give_the_user_s21(emulator, **processing):
    name = next(iter(emulator.traces))
    emulator.traces[name], emulator.processing[name] = "S21", Processing(**processing)


@pytest.mark.parametrize("processing", ["gate", "transform"])
def test_a_users_processed_trace_is_neither_read_nor_changed(
    bench_of, vna_of, never, is_trace_at, vna_family, processing
):
    bench = bench_of(vna={"driver": vna_family})
    give_the_user_s21(bench.vna, **{processing: True})
    before, selected = users_traces(bench.vna), bench.vna.selected
    vna, state = vna_of(bench)
    assert state.frequency_hz == pytest.approx(np.linspace(8e9, 12e9, 51))
    assert is_trace_at(vna.sweep(never), state, -30)
    assert users_traces(bench.vna)[1][: len(before[1])] == before[1]
    vna.close()
    assert (users_traces(bench.vna), bench.vna.selected) == (before, selected)


@pytest.mark.parametrize(
    ("driver", "processing"),
    [
        ("pna", {"gate": True, "transform": True}),
        ("rohde-schwarz", {"gate": True, "transform": True}),
        ("ena", {"gate": True, "transform": True}),
        ("fieldfox", {"gate": True, "transform": True, "math": True}),
        ("copper-mountain", {"math": True, "conversion": True, "delay_s": 1e-9, "phase_deg": 20.0}),
        ("anritsu", {"gate": True}),
    ],
)
def test_a_full_vna_lends_a_trace_and_gets_it_back_as_it_was(
    bench_of, vna_of, never, is_trace_at, driver, processing
):
    bench = bench_of(vna={"driver": driver})
    give_the_user_s21(bench.vna, **processing)
    bench.vna.most_traces = len(bench.vna.traces)
    before = users_traces(bench.vna)
    vna, state = vna_of(bench)
    vna.reconnect()
    assert is_trace_at(vna.sweep(never), state, -30)
    assert "no room" in " ".join(state.warnings)
    vna.close()
    assert users_traces(bench.vna) == before


def test_a_hidden_trace_does_not_bring_its_gate_along(bench_of, vna_of, never, is_trace_at):
    bench = bench_of(vna={"driver": "ena"})
    bench.vna.processing["2"].gate = True
    vna, state = vna_of(bench)
    assert is_trace_at(vna.sweep(never), state, -30)


def test_killed_processes_leave_no_pile_of_traces(bench_of, vna_of, never, is_trace_at, vna_family):
    bench = bench_of(vna={"driver": vna_family})
    before = users_traces(bench.vna)
    for parameter in ("S21", "S12", "S21"):
        killed = open_vna(bench.vna_settings)
        with closing(killed.link):
            killed.configure(bench.vna_settings.model_copy(update={"parameter": parameter}))
    bench.vna.processing[bench.vna.front_trace()].gate = True
    vna, state = vna_of(bench)
    assert is_trace_at(vna.sweep(never), state, -30)
    vna.close()
    assert users_traces(bench.vna) == before


@pytest.mark.parametrize("driver", ["pna", "ena", "librevna"])
def test_a_trace_that_the_user_adds_meanwhile_is_kept(bench_of, vna_of, driver):
    bench = bench_of(vna={"driver": driver})
    vna, _ = vna_of(bench)
    bench.vna.traces["3"] = "S22"
    vna.close()
    assert bench.vna.traces["3"] == "S22"


@pytest.mark.parametrize("firmware", [EmulatedOlderPna, EmulatedNewerPna])
def test_either_pna_firmware_shows_a_gate(bench_of, vna_of, never, monkeypatch, firmware):
    monkeypatch.setitem(families.VNAS, "pna", firmware)
    bench = bench_of(vna={})
    vna, _ = vna_of(bench)
    bench.inject("vna-gated-trace")
    with pytest.raises(RetryableError, match="gate changed"):
        vna.sweep(never)


@pytest.mark.parametrize("axis", [np.linspace(0, 2e-8, 51), np.geomspace(8e9, 12e9, 51), np.zeros(3)])
def test_an_axis_that_is_not_the_sweep_is_refused(bench_of, vna_of, axis):
    bench = bench_of(vna={})
    bench.vna.on("CALCulate1:X?", lambda _: bench.vna.encode(axis))
    with pytest.raises(InstrumentError, match="not the linear sweep"):
        vna_of(bench)


def test_a_frozen_trace_is_refused_after_a_reconnect_and_by_the_next_process(
    bench_of, vna_of, never, vna_family
):
    bench = bench_of(vna={"driver": vna_family})
    vna, _ = vna_of(bench)
    bench.inject("vna-drop")  # so that the trace which then freezes was never read
    with pytest.raises(RetryableError):
        vna.sweep(never)
    bench.vna.is_frozen = True
    vna.reconnect()
    with pytest.raises(RetryableError, match="frozen"):
        vna.sweep(never)
    vna.close()
    with pytest.raises(RetryableError, match="frozen"):
        vna_of(bench)[0].sweep(never)


@pytest.mark.parametrize("driver", ["fieldfox", "anritsu", "librevna"])
def test_one_frozen_sweep_spoils_an_average_that_labmts_takes(bench_of, vna_of, chamber, never, driver):
    bench = bench_of(vna={"driver": driver, "averages": 3})
    measure = chamber.measure
    chamber.measure = lambda *where: bench.inject("vna-frozen-trace") or measure(*where)
    with pytest.raises(RetryableError, match="frozen"):
        vna_of(bench)[0].sweep(never)


@pytest.mark.parametrize("level", [0.0, 0.0123 - 0.999999j])
def test_a_chamber_without_noise_works_and_a_freeze_is_still_seen(
    bench_of, vna_of, chamber, never, vna_family, level
):
    chamber.measure = lambda frequency_hz, _: np.full(len(frequency_hz), level)
    bench = bench_of(vna={"driver": vna_family, "points": 2})
    assert is_emulated(bench.vna.identity)
    bench.vna.pass_for_real()
    vna, _ = vna_of(bench)
    assert not is_emulated(vna.identity)
    traces = [vna.sweep(never) for _ in range(8)]
    assert np.allclose(traces, level, rtol=10.0 ** (1 - bench.vna.digits), atol=1e-30)
    bench.inject("vna-frozen-trace")
    with pytest.raises(RetryableError, match="frozen"):
        vna.sweep(never)


def test_a_reflection_is_not_taken_for_frozen(bench_of, vna_of, never):
    vna, _ = vna_of(bench_of(vna={"parameter": "S11"}))
    assert np.allclose([vna.sweep(never), vna.sweep(never)], 0.1, atol=1e-3)


def test_a_vna_that_has_no_data_before_its_first_sweep(bench_of, vna_of, never, is_trace_at):
    bench = bench_of(vna={"driver": "rohde-schwarz", "timeout_s": 0.5})
    emulator = bench.vna
    emulator.on("CALCulate1:DATA?", lambda r: emulator.send_trace(r) if len(emulator.engine.trace) else None)
    vna, state = vna_of(bench)
    assert is_trace_at(vna.sweep(never), state, -30)


def test_an_ena_without_an_averaging_trigger_is_triggered_for_each_sweep(
    bench_of, vna_of, chamber, never, monkeypatch
):
    monkeypatch.setitem(families.VNAS, "ena", EmulatedOlderEna)
    # With so long a time-out, the test would not end if a query that the model lacks had to wait for it.
    vna, state = vna_of(bench_of(vna={"driver": "ena", "averages": 5, "timeout_s": 3600}))
    assert [(vna.sweep(never).imag.mean() + 30) * 1e6 for _ in range(2)] == pytest.approx([3, 8], abs=1e-3)
    assert (chamber.sweeps, state.warnings) == (10, ())


def test_a_pnas_delta_match_is_a_valid_calibration(bench_of, vna_of):
    bench = bench_of(vna={})
    bench.vna.panel["indicator"] = "DELT"
    assert vna_of(bench)[1].warnings == ()
