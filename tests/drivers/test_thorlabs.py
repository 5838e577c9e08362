"""Thorlabs APT: three kinds of controller, and the bytes as another implementation reads and writes them."""

import socket
import struct

import pytest

from labmts.drivers.protocols import PositionLostError
from labmts.emulators.stages.thorlabs import EmulatedThorlabs
from labmts.model.errors import InputError, InstrumentError

PRM1, HDR50 = {"units_per_deg": 1919.64186}, {"units_per_deg": 75093.33}


@pytest.fixture
def thorlabs(bench_of):
    return lambda time_scale=0, **keys: bench_of(stage={"driver": "thorlabs"} | keys, time_scale=time_scale)


@pytest.fixture
def apt():
    return pytest.importorskip("thorlabs_apt_protocol", reason="it is one of the dev extras")


@pytest.mark.parametrize(
    ("keys", "as_frame", "model", "speed", "acceleration"),
    [
        ({}, False, "K10CR1", 7329109, 1502),
        (PRM1, False, "KDC101", 42941.66, 14.66),
        (HDR50, False, "SCC201", 4031010, 826),
        (HDR50, True, "SCC201", 4031010, 826),
        (HDR50 | {"axis": 3}, True, "BSC203", 4031010, 826),
    ],
)
def test_each_model_homes_and_moves(thorlabs, stage_of, never, keys, as_frame, model, speed, acceleration):
    bench = thorlabs(speed_deg_s=4, zero_offset_deg=-60, timeout_s=0.3 if as_frame else 3, **keys)
    bench.stage.answers_as_a_frame = as_frame
    stage = stage_of(bench)
    stage.home(never)
    assert (stage.identity, stage.position_deg(), bench.arm_deg) == (f"Thorlabs {model}", -60, -60)
    assert (stage.move_to(-75.5, never), bench.arm_deg) == pytest.approx((-75.5, -75.5), abs=3e-4)
    assert bench.stage.settings[0x0413] == pytest.approx((0, 10 * acceleration, 4 * speed), rel=0.01)
    assert bench.stage.settings[0x0440][2] == pytest.approx(4 * speed, rel=1e-4)


def test_opening_changes_no_setting(thorlabs, stage_of):
    bench = thorlabs(**PRM1)
    before = dict(bench.stage.settings)
    stage_of(bench).position_deg()
    assert (bench.stage.settings, bench.stage.enabled) == (before, False)


def test_a_prm1s_backlash_does_not_take_the_arm_into_the_blind_zone(bench_of, stage_of, never):
    geometry = {"tx_range_m": 2.4, "rx_range_m": 2.4, "tx_deg": -70}
    bench = bench_of(stage={"driver": "thorlabs"} | PRM1, geometry=geometry)
    stage = stage_of(bench, zero_offset_deg=0)
    bench.way_clear = True
    stage.move_to(-40, never)
    stage.move_to(-62.5, never)
    assert bench.collisions == []
    assert "1° past" in stage.warnings[0]
    stage.close()
    assert bench.stage.settings[0x043A] == (1920,)


def test_the_guard_allows_for_a_backlash_that_stays_on(thorlabs, stage_of, never, monkeypatch):
    monkeypatch.setattr(EmulatedThorlabs, "_backlash_deg", lambda *_: 1.0)
    bench = thorlabs(time_scale=1, **PRM1)
    assert stage_of(bench).move_to(-30.5, never) == pytest.approx(-30.5, abs=1e-3)


def test_a_servos_stall_is_reported_in_its_own_words(thorlabs, stage_of, never):
    bench = thorlabs(**PRM1)
    stage = stage_of(bench)
    bench.inject("stage-stall")
    with pytest.raises(InstrumentError, match="Position error too large"):
        stage.move_to(-70, never)
    assert stage.doubt is None
    assert stage.move_to(-20, never) == pytest.approx(-20, abs=1e-3)


def test_a_reset_after_homing_shows_even_at_a_count_of_zero(thorlabs, stage_of, never):
    bench = thorlabs(zero_offset_deg=-60)
    stage = stage_of(bench)
    stage.home(never)
    stage.close()
    stage = stage_of(bench)
    bench.stage.reset()
    with pytest.raises(PositionLostError, match="reset"):
        stage.position_deg()


def test_unasked_messages_and_half_a_message_are_passed_over(thorlabs, stage_of, never):
    bench = thorlabs(**HDR50, axis=2, timeout_s=0.3)
    stage, answer = stage_of(bench), bench.stage._answer
    other_bay = b"\x12\x04\x06\x00\x81\x21\x01\x00" + struct.pack("<l", 12345) + b"\x80\x00\x00\x00\x01\x23"

    def chatter(kind):
        bench.stage.reply((b"\xff\x10\xee" + other_bay).decode("latin-1"))
        bench.stage._send(0x0464)
        answer(kind)

    bench.stage._answer = chatter
    assert (stage.move_to(-50, never), bench.arm_deg) == pytest.approx((-50, -50), abs=1e-4)


@pytest.mark.parametrize(
    ("keys", "changes", "complaint"),
    [
        (PRM1, {"units_per_deg": None}, "1919.64186 for a PRM1"),
        ({}, PRM1, "leave out stage.units_per_deg"),
        ({}, {"axis": 2}, "at most 1"),
        ({"units_per_deg": 50_000}, {"speed_deg_s": 5000}, "speed_deg_s is more"),
    ],
)
def test_a_setup_that_does_not_fit_the_controller(thorlabs, stage_of, keys, changes, complaint):
    with pytest.raises(InputError, match=complaint):
        stage_of(thorlabs(**keys), **changes)


def test_a_speed_beyond_the_stages_is_lowered_with_a_warning(thorlabs, stage_of):
    stage = stage_of(thorlabs(speed_deg_s=30, gear_ratio=2))
    assert (stage.speed_deg_s, "turns at 5°/s" in stage.warnings[0]) == (5, True)


def test_an_unknown_controller_is_not_given_a_speed_in_the_wrong_units(thorlabs, stage_of):
    bench = thorlabs()
    bench.stage.model = bench.stage.model._replace(serial_prefix="28")
    with pytest.raises(InputError, match="not a K10CR1, a KDC101 or a BSC20x"):
        stage_of(bench)


def test_we_send_what_thorlabs_apt_protocol_would(thorlabs, stage_of, never, apt):
    bench, to = thorlabs(**PRM1), (0x50, 0x01)
    stage = stage_of(bench)
    stage.home(never)
    stage.move_to(-10, never)
    stage.halt()
    assert {command.encode("latin-1") for command in bench.stage.history} == {
        apt.hw_req_info(*to),
        apt.hw_no_flash_programming(*to),
        apt.hw_stop_updatemsgs(*to),
        apt.mod_set_chanenablestate(*to, 1, 1),
        apt.mot_ack_dcstatusupdate(*to),
        bytes.fromhex("290401005001"),  # the status bits, which it can only parse
        apt.mot_req_poscounter(*to, 1),
        apt.mot_req_velparams(*to, 1),
        apt.mot_set_velparams(*to, 1, 0, 148, 429417),
        apt.mot_req_genmoveparams(*to, 1),
        apt.mot_set_genmoveparams(*to, 1, 0),
        apt.mot_req_homeparams(*to, 1),
        apt.mot_set_homeparams(*to, 1, 2, 1, 429417, 7679),
        apt.mot_move_home(*to, 1),
        apt.mot_move_absolute(*to, 1, -19196),
        apt.mot_move_stop(*to, 1, 2),
    }


def test_thorlabs_apt_protocol_moves_our_emulator(thorlabs, apt, stack):
    bench, to = thorlabs(**PRM1), (0x50, 0x01)
    port = int(bench.stage_settings.port.rsplit(":")[-1])
    client = stack.enter_context(socket.create_connection(("127.0.0.1", port), timeout=10))
    replies = apt.Unpacker(stack.enter_context(client.makefile("rb")), on_error="raise")

    def exchange(message):
        client.sendall(message)
        return next(replies)

    info = exchange(apt.hw_req_info(*to))
    assert (info.model_number.rstrip(b"\0"), info.serial_number // 10**6, info.nchs) == (b"KDC101", 27, 1)
    assert exchange(apt.mot_req_genmoveparams(*to, 1)).backlash_distance == 1920
    client.sendall(apt.mod_set_chanenablestate(*to, 1, 1))
    assert exchange(apt.mot_move_home(*to, 1)).msg == "mot_move_homed"
    done = exchange(apt.mot_move_absolute(*to, 1, -38393))
    assert (done.msg, done.position, done.homed, done.moving_reverse) == (
        "mot_move_completed",
        -38393,
        True,
        False,
    )
    assert bench.arm_deg == pytest.approx(-20, abs=1e-3)
