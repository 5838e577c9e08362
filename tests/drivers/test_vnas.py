import re
import time

import numpy as np
import pytest

from labmts.drivers import WireLog, open_vna
from labmts.drivers.protocols import RetryableError
from labmts.emulators import families
from labmts.emulators.vnas.named_traces import EmulatedNewerPna, EmulatedOlderPna, EmulatedPna
from labmts.model.errors import InstrumentError, Stopped


def test_the_family_is_found_from_its_identity(bench_of, vna_of, vna_family):
    bench = bench_of(vna={"driver": vna_family})
    named, _ = vna_of(bench)
    named.close()
    found, _ = vna_of(bench, driver="auto")
    assert type(found) is type(named)


def test_an_average_is_of_fresh_sweeps_only(bench_of, vna_of, chamber, never, vna_family):
    measure = chamber.measure
    chamber.measure = lambda *where: 0 * measure(*where) + chamber.sweeps
    vna, _ = vna_of(bench_of(vna={"driver": vna_family, "averages": 5}))
    mean_sweep_numbers = [vna.sweep(never).real.mean() for _ in range(2)]
    assert chamber.sweeps == 10
    assert mean_sweep_numbers == pytest.approx([3, 8], abs=1e-3)


def test_the_axis_keeps_every_hertz(bench_of, vna_of, vna_family):
    _, state = vna_of(
        bench_of(vna={"driver": vna_family, "start_ghz": 8.000000123, "stop_ghz": 11.999999877})
    )
    assert state.frequency_hz == pytest.approx(np.linspace(8_000_000_123, 11_999_999_877, 51), abs=0.1)


def test_a_line_feed_inside_a_block_does_not_end_it(bench_of, vna_of, chamber, never):
    awkward = np.frombuffer(b"\n\n\n\n\n\n\n?" * 102, dtype=complex)
    chamber.measure = lambda *_: awkward
    vna, _ = vna_of(bench_of(vna={}))
    assert np.array_equal(vna.sweep(never), awkward)
    awkward = -awkward
    assert np.array_equal(vna.sweep(never), awkward)


def test_nothing_destructive_is_ever_sent(bench_of, vna_of, never, vna_family):
    bench = bench_of(vna={"driver": vna_family, "parameter": "S12"})
    vna, _ = vna_of(bench)
    vna.sweep(never)
    vna.close()
    sent = "\n".join(bench.vna.history)
    assert re.search("FREQ:START? 8000000000", sent)
    assert not re.search(r"\*RST|SYST:PRES|DEL:ALL|CORR:STAT [01]|INST ", sent)


def test_another_selection_neither_misleads_nor_is_lost(bench_of, vna_of, never, is_trace_at):
    bench = bench_of(vna={})
    bench.vna.traces = {"CH1_S11_1": "S11", "mine": "S21"}
    vna, state = vna_of(bench)
    assert list(bench.vna.traces) == ["CH1_S11_1", "mine", "labmts_S21"]
    bench.vna.selected = "CH1_S11_1"
    assert is_trace_at(vna.sweep(never), state, -30)
    vna.close()
    assert (bench.vna.traces, bench.vna.selected) == ({"CH1_S11_1": "S11", "mine": "S21"}, "CH1_S11_1")


def test_the_power_is_set_on_the_driven_port(bench_of, vna_of):
    bench = bench_of(vna={"parameter": "s43", "power_dbm": -7})
    _, state = vna_of(bench)
    assert "SOUR1:POW3 -7" in bench.vna.history
    assert (state.parameter, state.power_dbm) == ("S43", -7)


@pytest.mark.parametrize("was_on", [False, True])
def test_rf_goes_back_to_what_it_was(bench_of, vna_of, was_on):
    bench = bench_of(vna={})
    bench.vna.panel["rf_on"] = was_on
    vna, _ = vna_of(bench)
    assert bench.vna.panel["rf_on"]
    vna.close()
    assert bench.vna.panel["rf_on"] == was_on


def test_settings_that_the_instrument_changed_are_stored_and_warned_of(bench_of, vna_of, vna_family):
    asked_hz, taken = (60_000, (50_000, 0)) if vna_family == "librevna" else (1200, (1500, 20))
    _, state = vna_of(bench_of(vna={"driver": vna_family, "if_bandwidth_hz": asked_hz, "power_dbm": 25}))
    assert (state.if_bandwidth_hz, state.power_dbm) == taken
    assert f"IF bandwidth to {taken[0]}, where vna.if_bandwidth_hz asks for {asked_hz}" in state.warnings[0]
    assert "vna.power_dbm" in state.warnings[1]


def test_correction_is_read_after_the_stimulus_and_put_back(bench_of, vna_of, vna_family):
    bench = bench_of(vna={"driver": vna_family})
    bench.vna.panel.update(start_hz=9e9, stop_hz=10e9)
    bench.vna.calibrated_hz = (9e9, 10e9)
    vna, state = vna_of(bench)
    assert state.correction is False
    assert "does not cover this sweep" in state.warnings[0]
    vna.close()
    assert (bench.vna.panel["correction"], bench.vna.panel["start_hz"]) == (True, 9e9)


def test_an_interpolated_correction_is_warned_of(bench_of, vna_of):
    bench = bench_of(vna={})
    bench.vna.panel["indicator"] = "INT"
    assert "interpolated" in vna_of(bench)[1].warnings[0]


def test_firmware_that_cannot_tell_its_correction(bench_of, vna_of, never, is_trace_at):
    bench = bench_of(vna={"driver": "copper-mountain", "timeout_s": 1})
    bench.vna.on("SENSe1:CORRection:STATe?", lambda _: bench.vna.queue_error(-110, "Command header error"))
    vna, state = vna_of(bench)
    assert state.correction is None
    assert "cannot say" in state.warnings[0]
    assert is_trace_at(vna.sweep(never), state, -30)


@pytest.mark.parametrize(
    ("firmware", "posing_as", "query"),
    [
        (EmulatedOlderPna, EmulatedNewerPna, "CALC1:DATA? SDATA"),
        (EmulatedNewerPna, EmulatedPna, "CALC1:MEAS2:DATA:SDATA?"),
    ],
)
def test_the_pna_falls_back_to_the_other_form(
    bench_of, vna_of, monkeypatch, never, firmware, posing_as, query
):
    monkeypatch.setitem(families.VNAS, "pna", firmware)
    bench = bench_of(vna={"timeout_s": 1})
    bench.vna.identity = posing_as.identity
    vna, state = vna_of(bench)
    assert vna.sweep(never).real == pytest.approx(state.frequency_hz / 1e9)
    assert query in bench.vna.history


@pytest.mark.parametrize("driver", ["pna", "ena"])
def test_the_time_out_follows_from_the_sweep_time(bench_of, vna_of, never, is_trace_at, driver):
    bench = bench_of(vna={"driver": driver, "if_bandwidth_hz": 100, "averages": 3}, time_scale=1)
    vna, state = vna_of(bench, timeout_s=1, sweep_margin_s=0.01)
    assert state.sweep_time_s * state.averages > 1.5
    assert is_trace_at(vna.sweep(never), state, -30)


@pytest.mark.parametrize("driver", ["pna", "rohde-schwarz"])
def test_a_sweep_that_never_ends_has_a_deadline(bench_of, vna_of, never, driver):
    vna, _ = vna_of(bench_of(vna={"driver": driver}, time_scale=1e5), sweep_margin_s=0.01)
    with pytest.raises(RetryableError, match=r"in 0\.3\d+ s"):
        vna.sweep(never)


@pytest.mark.parametrize("driver", ["pna", "ena"])
def test_a_slow_chamber_causes_no_time_out(bench_of, vna_of, chamber, never, driver):
    chamber.measure = lambda frequency_hz, _: time.sleep(1.5) or frequency_hz + 0j
    vna, state = vna_of(bench_of(vna={"driver": driver, "timeout_s": 1, "sweep_margin_s": 0.1}))
    assert vna.sweep(never).real == pytest.approx(state.frequency_hz)


def test_a_stop_ends_the_instruments_sweep_too(bench_of, vna_of, stop_when, vna_family):
    bench = bench_of(vna={"driver": vna_family}, time_scale=1e5)
    vna, _ = vna_of(bench)
    stop = stop_when(lambda: not bench.vna.engine.idle.is_set())
    with pytest.raises(Stopped):
        vna.sweep(stop)
    assert bench.vna.engine.idle.is_set() or vna_family == "fieldfox"


def test_ctrl_c_in_the_middle_of_a_reply_still_turns_the_rf_off(bench_of, vna_of, never, monkeypatch):
    bench = bench_of(vna={})
    vna, _ = vna_of(bench)

    def interrupt(*_):
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr(vna.link, "_first_byte", interrupt)
    with pytest.raises(KeyboardInterrupt):
        vna.sweep(never)
    vna.close()
    assert not bench.vna.panel["rf_on"]


def test_a_vna_that_cannot_be_restored_says_that_its_rf_may_be_on(bench_of):
    bench = bench_of(vna={"timeout_s": 1})
    vna = open_vna(bench.vna_settings)
    vna.configure(bench.vna_settings)
    bench.__exit__()
    with pytest.raises(InstrumentError, match="RF may still be on"):
        vna.close()


def test_a_missing_port_is_named(bench_of, vna_of, vna_family):
    with pytest.raises(InstrumentError, match=r"vna\.parameter"):
        vna_of(bench_of(vna={"driver": vna_family, "parameter": "S65"}))


def test_a_band_beyond_the_instrument_is_named(bench_of, vna_of):
    with pytest.raises(InstrumentError, match=r"cannot sweep from 1500 to 1600 GHz.*vna\.start_ghz"):
        vna_of(bench_of(vna={"start_ghz": 1500, "stop_ghz": 1600}))


def test_the_wrong_family_is_named(bench_of, vna_of):
    with pytest.raises(InstrumentError, match=r"E5071C.*does not know.*vna\.driver"):
        vna_of(bench_of(vna={"driver": "ena", "timeout_s": 1}), driver="pna")


def test_a_fieldfox_is_not_taken_out_of_another_mode(bench_of, vna_of):
    bench = bench_of(vna={"driver": "fieldfox"})
    bench.vna.panel["mode"] = "SA"
    with pytest.raises(InstrumentError, match="SA mode"):
        vna_of(bench)
    assert bench.vna.panel["mode"] == "SA"


def test_a_full_fieldfox_keeps_its_traces(bench_of, vna_of):
    bench = bench_of(vna={"driver": "fieldfox"})
    bench.vna.traces = dict.fromkeys("1234", "S11")
    with pytest.raises(InstrumentError, match="make one of them S21"):
        vna_of(bench)
    assert set(bench.vna.traces.values()) == {"S11"}


def test_the_log_holds_every_command_and_reply(bench_of, vna_of, stage_of, never, tmp_path):
    bench = bench_of(vna={}, stage={})
    with WireLog(tmp_path / "wire.log") as log:
        vna_of(bench, log)[0].sweep(never)
        stage_of(bench, log).move_to(-20, never)
    text = (tmp_path / "wire.log").read_text(encoding="ascii")
    assert all(command in text for command in bench.vna.history)
    for line in ("vna   > *IDN?\\n", "< Keysight", "< #3816", "(822 bytes)", "stage > C,S1M2000,IA1M-2000,R"):
        assert line in text
    assert all(re.match(r"\d{4}-\S+ (vna  |stage) [<>!] ", line) for line in text.splitlines())
