"""The emulators punish the mistakes that the hardware punishes."""

import socket

import numpy as np
import pytest

from labmts.drivers.protocols import RetryableError
from labmts.model.errors import InputError

GEOMETRY = {"tx_range_m": 2.4, "rx_range_m": 2.4, "diagonal": {"tx_range_m": 5.5, "rx_range_m": 5.5}}


@pytest.fixture
def wire(stack):
    def connect(address):
        port = int(address.removesuffix("::SOCKET").rsplit(":")[-1])
        client = stack.enter_context(socket.create_connection(("127.0.0.1", port), timeout=10))
        return stack.enter_context(client.makefile("rwb", buffering=0))

    return connect


@pytest.fixture
def scpi(bench_of, wire):
    def connect(driver="pna", **options):
        bench = bench_of(vna={"driver": driver}, **options)
        line = wire(bench.vna_settings.resource)

        def ask(text):
            line.write(text.encode() + b"\n")
            return line.readline().decode().strip()

        return bench, ask

    return connect


PREPARE = "CALC:PAR:EXT 'a',S21;SEL 'a';:SENS:SWE:POIN 2;:OUTP ON\n"
SWEEP = "SENS:SWE:MODE SING;*OPC?"


def sweep_number(ask):
    return round((float(ask("CALC:DATA? SDATA").split(",")[1]) + 30) * 1e6, 3)


def test_data_is_stale_without_a_trigger(scpi):
    _, ask = scpi()
    ask(PREPARE + SWEEP)
    assert [sweep_number(ask), sweep_number(ask)] == [1, 1]
    ask(SWEEP)
    assert sweep_number(ask) == 2


def test_an_average_that_is_not_restarted_keeps_old_sweeps(scpi):
    _, ask = scpi()
    ask(PREPARE + "SENS:AVER ON;AVER:COUN 4\n" + SWEEP)
    ask(SWEEP)
    assert sweep_number(ask) == 1.5
    ask("SENS:AVER:CLE\n" + SWEEP)
    assert sweep_number(ask) == 3


def test_rf_off_gives_only_noise(scpi):
    _, ask = scpi()
    ask(PREPARE + "OUTP OFF\n" + SWEEP)
    assert 0 < np.abs(np.array(ask("CALC:DATA? SDATA").split(","), float)).max() < 1e-5


@pytest.mark.parametrize(
    ("driver", "mistake", "code"),
    [
        ("pna", "SENS:FREQ:STA?", -113),
        ("pna", "SENS2:FREQ:STAR?", -113),
        ("pna", "CALC:DATA? SDAT", -224),
        ("pna", "SENS:FREQ:STAR", -109),
        ("pna", "SENS:FREQ:STAR soon", -104),
        ("pna", "CALC:PAR:EXT 'CH1_S11_1','S21'", 104),
        ("pna", "CALC:PAR:COUN 2;MNUM?", 103),
        ("rohde-schwarz", "INIT", -213),
        ("ena", "TRIG:SING", -211),
        ("copper-mountain", "FORM:DATA REAL", -221),
    ],
)
def test_a_mistake_gets_no_reply_but_a_queued_error(scpi, driver, mistake, code):
    _, ask = scpi(driver)
    assert int(ask(f"{mistake}\nSYST:ERR?").split(",")[0]) == code
    assert ask("SYST:ERR?").lstrip("+") == '0,"No error"'


def test_headers_in_any_case_and_either_length(scpi):
    _, ask = scpi()
    assert ask("sense1:frequency:start 9GHz;STOP 1e10;:Sens:Freq:Star?;stop?") == (
        "+9.00000000000E+009;+1.00000000000E+010"
    )


def test_opc_does_not_wait_after_an_enas_plain_trigger(scpi):
    bench, ask = scpi("ena", time_scale=1e6)
    assert ask("TRIG:SOUR BUS;*TRG;*OPC?") == "+1"
    assert not bench.vna.engine.idle.is_set()


def test_a_failure_of_the_chamber_comes_out_as_an_error(bench_of, vna_of, chamber, never):
    chamber.measure = lambda *_: 1 / 0
    with pytest.raises(RetryableError, match="chamber failed: division by zero"):
        vna_of(bench_of(vna={}))[0].sweep(never)


def test_the_vxm_replays_its_program_and_takes_minus_zero_as_a_new_zero(bench_of, wire):
    bench = bench_of(stage={})
    line = wire(bench.stage_settings.port)

    def run(text):
        line.write(text)
        assert line.read(1) == b"^"
        line.write(b"X")
        return b"".join(line.read(1) for _ in range(9))

    line.write(b"IA1M0,RV")
    assert (line.read(1), bench.arm_deg) == (b"J", -30)
    assert run(b"FC,I1M100,R") == b"-0002900\r"
    assert run(b"I1M100.R") == b"-0002700\r"
    assert (run(b"C,IA1M-0,R"), bench.arm_deg) == (b"+0000000\r", -27)


def test_grbl_answers_cr_lf_twice_and_alarms_on_a_reset_in_motion(bench_of, wire):
    line = wire(bench_of(stage={"driver": "grbl"}, time_scale=100).stage_settings.port)
    line.write(b"G1 X5\nG21 G90 G1 X5 F100\r\n\x18")
    assert [line.readline().strip() for _ in range(4)] == [b"error:22", b"ok", b"ok", b"ALARM:3"]


def test_motion_takes_time(bench_of, wire, until):
    bench = bench_of(stage={"driver": "esp300"}, time_scale=100)
    line = wire(bench.stage_settings.port)
    line.write(b"1MO;1PA60;1MD?\r")
    assert line.readline() == b"0\r\n"
    until(lambda: -30 < bench.arm_deg < 0)


def test_collisions_follow_the_layout(bench_of, stage_of, chamber, never):
    bench = bench_of(stage={}, geometry=GEOMETRY | {"may_cross_blind_zone": True})
    stage = stage_of(bench)
    for angle_deg in (-7.5, 7.5, 5):
        stage.move_to(angle_deg, never)
    chamber.layout = "diagonal"
    for angle_deg in (2.5, -2.5, -1):
        stage.move_to(angle_deg, never)
    assert bench.collisions == [
        "The arm stopped at 5°, in the main pass's blind zone.",
        "The arm stopped at -1°, in the diagonal pass's blind zone.",
    ]


def test_a_forbidden_crossing_is_a_collision_unless_the_way_is_clear(bench_of, stage_of, never):
    bench = bench_of(stage={}, geometry=GEOMETRY | {"tx_deg": 20})
    stage = stage_of(bench)
    stage.move_to(40, never)
    bench.way_clear = True
    stage.move_to(-40, never)
    assert bench.collisions == ["The arm crossed the transmitter, from -10° to 40°."]


@pytest.mark.parametrize(
    ("tx_deg", "limits_deg"), [(0, (-90, 90)), (-30, (-90, 90)), (0, (0, 90)), (-85, (-90, 0))]
)
def test_the_arm_starts_clear_of_the_transmitter(bench_of, tx_deg, limits_deg):
    bench = bench_of(stage={"limits_deg": limits_deg}, geometry=GEOMETRY | {"tx_deg": tx_deg})
    assert abs(bench.arm_deg - tx_deg) > 7.5
    assert limits_deg[0] <= bench.arm_deg <= limits_deg[1]


def test_an_unattended_chamber_moves_its_own_horns(bench_of, stage_of, chamber, never):
    bench = bench_of(stage={}, geometry=GEOMETRY, unattended=True)
    stage, layouts = stage_of(bench), []
    for angle_deg in (-5, -10):
        stage.move_to(angle_deg, never)
        layouts.append(chamber.layout)
    assert (layouts, bench.collisions) == (["diagonal", "main"], [])


def test_a_hand_turned_arm_is_followed_by_an_emulated_vna(bench_of, stage_of, vna_of, never, is_trace_at):
    bench = bench_of(vna={}, stage={"driver": "manual", "port": ""})
    stage_of(bench, confirm=lambda _: True).move_to(-55, never)
    vna, state = vna_of(bench)
    assert is_trace_at(vna.sweep(never), state, -55)


def test_real_addresses_are_left_alone(bench_of):
    bench = bench_of(vna={"resource": "GPIB0::16::INSTR"}, stage={"port": "COM3"})
    assert (bench.vna_settings, bench.stage_settings, bench.faults) == (
        bench.setup.vna,
        bench.setup.stage,
        (),
    )


def test_a_family_without_an_emulator(bench_of):
    with pytest.raises(InputError, match=r"no emulator for stage\.driver"):
        bench_of(vna={}, stage={"driver": "ours"})
