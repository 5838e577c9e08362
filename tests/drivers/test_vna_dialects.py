"""Where Anritsu and LibreVNA depart from plain SCPI: first on the wire, then through the drivers."""

import socket
import threading
from contextlib import closing

import numpy as np
import pytest

from labmts.drivers import open_vna
from labmts.drivers.protocols import RetryableError
from labmts.emulators import families
from labmts.emulators.vnas.anritsu import EmulatedVectorStar
from labmts.model.errors import InstrumentError, Stopped


class Client:
    def __init__(self, bench):
        port = int(bench.vna_settings.resource.split("::")[2])
        with socket.create_connection(("127.0.0.1", port), timeout=10) as peer:
            self.file = peer.makefile("rwb", buffering=0)

    def ask(self, text):
        self.file.write(text.encode() + b"\n")
        return self.line()

    def line(self):
        return self.file.readline().decode().strip()

    def close(self):
        self.file.close()


@pytest.fixture
def client_of(stack):
    return lambda bench: stack.enter_context(closing(Client(bench)))


@pytest.fixture
def vectorstar(bench_of, monkeypatch):
    monkeypatch.setitem(families.VNAS, "anritsu", EmulatedVectorStar)
    return bench_of(vna={"driver": "anritsu"})


@pytest.fixture
def librevna(bench_of):
    return bench_of(vna={"driver": "librevna"})


def test_an_anritsu_on_the_wire(vectorstar, client_of):
    client = client_of(vectorstar)
    assert client.ask("*IDN?").startswith("100 Connection accepted ANRITSU,MS4647B")
    assert [client.ask("OUTP 0\nSYST:ERR?"), client.ask("SYST:ERR?")] == ["Undefined header", "No Error"]
    assert client.ask("SENS1:HOLD:FUNC HOLD;*TRG;FUNC?") == "CONT"
    for header, start in [(1, "#9000000035"), (0, "#235"), (2, "")]:
        assert client.ask(f"FDH{header}\nSENS1:SWE:POIN 2\nSENS1:FREQ:DATA?") == f"{start}1.00000000000E+07"
        assert client.line() == "2.65000000000E+10"


def test_an_anritsu_joins_a_late_reply_to_the_next(bench_of, client_of, vna_of, until):
    bench = bench_of(vna={"driver": "anritsu"}, time_scale=1e6)

    def abandon_a_sweep():
        with closing(Client(bench)) as impatient:
            impatient.file.write(b"TRIG:SING\n*OPC?\n")
            until(lambda: bench.vna._owed)

    abandon_a_sweep()
    assert client_of(bench).ask("*IDN?") == f"1;{bench.vna.identity}"
    abandon_a_sweep()
    assert vna_of(bench, driver="auto")[0].identity == bench.vna.identity


@pytest.mark.parametrize("greeting", [b"100 Connection accepted ", b"100 Connection accepted\r\n"])
def test_a_vectorstar_is_read_whatever_its_greeting_and_header(
    vectorstar, vna_of, never, is_trace_at, until, greeting
):
    emulator = vectorstar.vna
    emulator.greeting, emulator.panel["header"] = greeting, 2
    vna, state = vna_of(vectorstar, driver="auto")
    assert vna.identity == emulator.identity
    assert is_trace_at(vna.sweep(never), state, -30)
    vna.close()
    until(lambda: not emulator.is_remote)
    assert (emulator.panel["header"], emulator.panel["hold"], emulator.history[-1]) == (2, "CONT", "RTL")


def test_an_anritsu_that_sends_text_in_its_blocks(bench_of, vna_of, never, is_trace_at):
    bench = bench_of(vna={"driver": "anritsu"})
    bench.vna.on("FORMat:DATA", lambda _: None)
    vna, state = vna_of(bench)
    assert is_trace_at(vna.sweep(never), state, -30)


def test_an_anritsus_other_channel_sweeps_again_afterwards(bench_of, vna_of):
    bench = bench_of(vna={"driver": "anritsu"})
    bench.vna.panel["channels"] = 2
    vna, _ = vna_of(bench)
    vna.reconnect()
    assert bench.vna.panel["second_hold"] == "HOLD"
    vna.close()
    assert bench.vna.panel["second_hold"] == "CONT"


def test_an_anritsu_without_a_power_in_dbm(bench_of, vna_of):
    bench = bench_of(vna={"driver": "anritsu"})
    bench.vna.on("SOURce1:POWer:PORT#?", lambda _: "HIGH")
    assert "not the true power" in vna_of(bench)[1].warnings[0]
    assert bench.vna.panel["power_dbm"] == -10


def test_a_librevna_on_the_wire(librevna, client_of):
    first = client_of(librevna)
    assert [first.ask("SYST:ERR?\n*ESR?"), first.ask("*ESR?")] == ["32", "0"]
    assert [first.ask("VNA:ACQ:POINTS 2;POINTS?;:VNA:TRAC:LIST?"), first.line()] == ["2", "S11,S12,S21,S22"]
    assert first.ask("VNA:TRAC:DATA? S21") == "EMPTY"
    assert first.ask("VNA:ACQ:SINGLE TRUE;*OPC?") == "1"
    assert first.ask("VNA:TRAC:DATA? s21") == "[10000000,0.01,-30],[6000000000,6,-30]"
    assert client_of(librevna).ask("DEV:CONN?") == "EMULATED"
    assert first.file.readline() == b""


def test_a_librevna_ignores_single_while_it_sweeps(bench_of, vna_of, never, is_trace_at):
    bench = bench_of(vna={"driver": "librevna"})
    vna, state = vna_of(bench)
    bench.vna._time_scale = 1e6
    vna.link.command("VNA:ACQ:SINGLE TRUE")
    bench.vna._time_scale = 0
    assert vna.link.query("VNA:ACQ:FIN?", after=("VNA:ACQ:SINGLE TRUE",)) == "FALSE"
    assert is_trace_at(vna.sweep(never), state, -30)


@pytest.mark.parametrize("identity", ["LibreVNA-GUI", "LibreVNA,LibreVNA-GUI,EMULATED,1.5.1"])
def test_an_old_librevna_gui_is_refused_before_any_command(librevna, client_of, identity):
    librevna.vna.identity = identity
    with pytest.raises(InstrumentError, match="Update LibreVNA-GUI"):
        open_vna(librevna.vna_settings.model_copy(update={"driver": "auto"}))
    assert list(librevna.vna.history) == ["*IDN?"]
    assert client_of(librevna).ask("DEV:MODE VNA") == ""


def test_a_librevna_that_prefers_the_median_still_gives_a_mean(bench_of, vna_of, chamber, never):
    levels = iter([1, 2, 9] * 2)
    chamber.measure = lambda frequency_hz, _: np.full(len(frequency_hz), next(levels))
    bench = bench_of(vna={"driver": "librevna", "averages": 3})
    bench.vna.prefers_median = True
    vna, _ = vna_of(bench)
    assert vna.sweep(never) == pytest.approx(4)
    vna.link.query("*OPC?", after=("VNA:ACQ:AVG 3", "VNA:ACQ:SINGLE TRUE"))
    assert bench.vna.engine.trace == pytest.approx(2, rel=1e-4)


def test_a_librevna_is_connected_and_found_again_after_unplugging(librevna, vna_of, never, is_trace_at):
    emulator = librevna.vna
    emulator.is_connected = False
    vna, state = vna_of(librevna, driver="auto")
    assert vna.identity == emulator.identity
    emulator.is_connected = emulator.is_plugged_in = False
    with pytest.raises(RetryableError, match="USB cable"):
        vna.reconnect()
    emulator.is_plugged_in = True
    assert is_trace_at(vna.sweep(never), state, -30)


@pytest.mark.parametrize(
    "panel", [{"mode": "SA", "swept": "POWER"}, {"running": False}, {"average_count": 7}]
)
def test_a_librevna_is_left_as_it_was(librevna, vna_of, never, is_trace_at, panel):
    librevna.vna.panel.update(panel)
    before = dict(librevna.vna.panel)
    vna, state = vna_of(librevna)
    assert is_trace_at(vna.sweep(never), state, -30)
    vna.close()
    assert librevna.vna.panel == before


def test_a_real_librevna_ends_at_6_ghz_and_has_two_ports(librevna, vna_of, never):
    librevna.vna.highest_hz, librevna.vna.ports = 6e9, 2
    with pytest.raises(InstrumentError, match=r"8 to 12 GHz.*to 6 GHz.*vna\.start_ghz"):
        vna_of(librevna)
    vna, state = vna_of(librevna, start_ghz=5.0, parameter="S31")
    assert (state.frequency_hz[-1], "stop frequency" in state.warnings[0]) == (6e9, True)
    assert "SOLT_12, does not cover S31" in state.warnings[1]
    with pytest.raises(RetryableError, match=r"vna\.parameter"):
        vna.sweep(never)


@pytest.mark.parametrize(("flag", "cause"), [("UNLO", "unlocked"), ("ADCOVER", "overload")])
def test_a_librevnas_warning_lights_discard_the_sweep(librevna, vna_of, never, flag, cause):
    librevna.vna.flags.add(flag)
    with pytest.raises(RetryableError, match=cause):
        vna_of(librevna)[0].sweep(never)


@pytest.mark.parametrize("edit", ["PAUSE LABMTS_S21", "PAUSE LABMTS_S21_", "TYPE LABMTS_S21 MAXHOLD"])
def test_one_of_our_librevna_traces_paused_or_held(librevna, vna_of, chamber, never, is_trace_at, edit):
    vna, state = vna_of(librevna)
    measure, chamber.measure = chamber.measure, lambda frequency_hz, _: frequency_hz
    vna.sweep(never)
    chamber.measure = measure
    vna.link.command(f"VNA:TRAC:{edit}")
    with pytest.raises(RetryableError, match="two traces changed"):
        vna.sweep(never)
    vna.reconnect()
    assert is_trace_at(vna.sweep(never), state, -30)


def test_another_client_throws_us_off_a_librevna(bench_of, client_of, vna_of, never, is_trace_at):
    bench = bench_of(vna={"driver": "librevna", "timeout_s": 0.5})
    vna, state = vna_of(bench)
    client_of(bench).ask("*IDN?")
    with pytest.raises(RetryableError, match="dropped"):
        vna.sweep(never)
    assert is_trace_at(vna.sweep(never), state, -30)


@pytest.mark.parametrize("driver", ["anritsu", "librevna"])
def test_a_stop_ends_an_average_of_quick_sweeps(bench_of, vna_of, chamber, driver):
    stop, measure = threading.Event(), chamber.measure
    chamber.measure = lambda *where: stop.set() or measure(*where)
    with pytest.raises(Stopped):
        vna_of(bench_of(vna={"driver": driver, "averages": 999}))[0].sweep(stop)
    assert chamber.sweeps == 1
