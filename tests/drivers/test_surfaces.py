"""The surfaces' drivers, the OpenSourceRIS's protocol on the wire, and the keys that list states."""

import socket
from contextlib import closing

import pytest
from pydantic import ValidationError

from labmts.drivers import CallbackSurface, WireLog, open_surface, surface_drivers
from labmts.drivers.contract import SurfaceContract, SurfaceRig
from labmts.drivers.protocols import RetryableError
from labmts.drivers.surfaces.opensourceris import OpenSourceRis
from labmts.formats.config import load_setup, save_setup
from labmts.model.errors import InputError, InstrumentError, Stopped
from labmts.model.settings.surface import SurfaceSettings
from labmts.model.setup import Setup
from labmts.workflows.live.emulation import connection_tables, serve_emulators
from tests.support.marked_bench import RIS, small_setup

LEFT_HALF = "FF00" * 16


@pytest.fixture
def bench(bench_of):
    return bench_of(surface=RIS)


@pytest.fixture
def surface(bench, stack):
    return stack.enter_context(closing(open_surface(bench.surface_settings)))


class TestOpenSourceRis(SurfaceContract):
    @pytest.fixture
    def rig(self, bench):
        return SurfaceRig(bench.surface_settings, lambda: bench.surface.state, bench.surface.reset)


def test_the_contract_catches_a_driver_that_repeats_what_it_sent(bench, monkeypatch):
    monkeypatch.setattr(OpenSourceRis, "read_state", lambda *_: "3333" * 16)
    with pytest.raises(AssertionError, match="a reset goes unseen"):
        SurfaceContract().test_the_reading_comes_from_the_surface(
            SurfaceRig(bench.surface_settings, reset=bench.surface.reset)
        )


def test_the_emulator_speaks_as_the_firmware_does(bench, until):
    address = "127.0.0.1", int(bench.surface_settings.port.rpartition(":")[2])
    with socket.create_connection(address, timeout=30) as port, port.makefile("r", newline="") as lines:

        def ask(command, count=1):
            port.sendall(command.encode())
            return [lines.readline() for _ in range(count)]

        assert ask(f"!0x{LEFT_HALF.lower()}\n") == ["#OK\n"]
        for count, ignored in enumerate(
            (f"!0x{'1' * 64}\r\n", f"!0x {'1' * 64}\n", "!0x1\n", "?Nothing\n"), 2
        ):
            ask(ignored, 0)
            until(lambda count=count: len(bench.surface.history) == count)
        assert ask("?pattern\n") == [f"#0X{LEFT_HALF}\n"]
        assert ask("?SerialNo\n") + ask("?Vext\n") == ["#SerNo:  12\n", "#09.14 V\n"]
        assert "".join(ask("!Reset\n", 8)) == (
            "\nOpen Source RIS\nFirmware version: 1.1\nSerial no.:  12\n"
            "Row count: 16\nColumn count: 16\n\n#READY!\n"
        )
        assert ask("?Pattern\n") == [f"#0X{'0' * 64}\n"]


@pytest.mark.parametrize("setting", ["ff00", "0xFF00", LEFT_HALF, f"0X{LEFT_HALF}", "ff00 " * 16])
def test_a_pattern_may_be_one_row_or_all(bench, surface, never, setting):
    surface.set_state(setting, never)
    assert (bench.surface.history[-1], surface.read_state(never)) == (f"!0x{LEFT_HALF}", LEFT_HALF)


@pytest.mark.parametrize("setting", ["", "1", LEFT_HALF[:-1], "GG00", "FF00\n!BT-Key=1"])
def test_nothing_but_a_pattern_is_sent(bench, surface, never, setting):
    with pytest.raises(InputError, match="64 hexadecimal digits"):
        surface.set_state(setting, never)
    assert [command for command in bench.surface.history if command.startswith("!")] == []


def test_a_banner_is_a_lost_pattern_even_if_every_cell_was_off(bench, surface, never):
    surface.set_state("0000", never)
    bench.surface.reset()
    with pytest.raises(RetryableError, match="was reset"):
        surface.read_state(never)


def test_a_reset_before_a_state_is_set_costs_nothing(bench, surface, never):
    bench.surface.reset()
    surface.set_state("FF00", never)
    assert surface.read_state(never) == LEFT_HALF


def test_stop_ends_the_wait_for_a_reply(bench, surface, never):
    bench.inject("surface-lost-command")
    never.set()
    with pytest.raises(Stopped):
        surface.set_state("FF00", never)


def test_another_surface_on_the_port_is_refused(bench, surface):
    bench.surface.serial_number = 7
    with pytest.raises(InstrumentError, match="number 12, and is now OpenSourceRIS, serial number 7"):
        surface.reconnect()


def test_errors_and_the_log_name_the_surface(bench_of, tmp_path):
    bench = bench_of(surface=RIS | {"baud": 9600, "timeout_s": 0.1})
    with (
        WireLog(tmp_path / "log") as log,
        pytest.raises(InstrumentError, match=r"The surface .* 115200 baud"),
    ):
        open_surface(bench.surface_settings, log)
    assert " surface > ?SerialNo\\n" in (tmp_path / "log").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"driver": "opensourceris"}, "surface.port is missing"),
        ({"driver": "opensourceris", "port": "socket://nowhere"}, "surface.port = .* is no address"),
        ({"driver": "callback"}, "only from Python"),
        ({"driver": "ris"}, "Choose from opensourceris, manual, callback"),
    ],
)
def test_a_surface_that_cannot_be_opened(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        open_surface(SurfaceSettings(**keys))
    assert surface_drivers() == ["opensourceris", "manual", "callback"]


def test_a_manual_surface_asks_for_each_change_and_after_each_doubt(never):
    asked, answers = [], iter([True, False, True, True])
    surface = open_surface(SurfaceSettings(), confirm=lambda text: asked.append(text) or next(answers))
    surface.set_state("a", never)
    surface.set_state("a", never)
    with pytest.raises(Stopped):
        surface.set_state("b", never)
    surface.set_state("a", never)
    surface.reconnect()
    surface.set_state("a", never)
    assert [text.split('"')[1] for text in asked] == ["a", "b", "a", "a"]


def test_a_callbacks_own_error_is_an_instruments(never):
    with pytest.raises(InstrumentError, match=r"set the surface to 'x' raised ValueError"):
        CallbackSurface(int).set_state("x", never)
    assert [CallbackSurface(int, read).read_state(never) for read in (None, lambda: 3)] == [None, "3"]


def test_states_outlive_a_file(tmp_path):
    setup = Setup(
        surface={"states": ["Wide", 2, -7.5]}, plan={"polarisations": ["VV"], "incidences_deg": [5]}
    )
    assert setup.surface.states == {"wide": "Wide", "2": "2", "-7.5": "-7.5"}
    save_setup(setup, tmp_path / "setup.toml")
    assert load_setup(tmp_path / "setup.toml") == setup


@pytest.mark.parametrize(
    ("tables", "complaint"),
    [
        ({"surface": {"states": ["a", "A"]}}, "a is given twice"),
        ({"surface": {"states": ["4", "04"]}}, "4 is given twice, once as 04"),
        ({"surface": {"states": ["../a"]}}, "is no name"),
        ({"surface": {"states": [[1]]}}, "text or a number"),
        ({"surface": {"states": []}}, "at least 1"),
        ({"surface": {"states": [1], "port": "COM5"}}, "name its driver"),
        ({"plan": {"polarisations": ["VV", "vv"]}}, "in polarisations, VV is given twice"),
        ({"plan": {"incidences_deg": [0, -0.0]}}, "in incidences_deg, 0 is given twice"),
        ({"plan": {"incidences_deg": [90]}}, "less than 90"),
        ({"plan": {"incidences_deg": [0, 9], "incidence_targets_deg": [5]}}, "one angle for each"),
    ],
)
def test_bad_lists(tables, complaint):
    with pytest.raises(ValidationError, match=complaint):
        Setup(**tables)


def test_emulate_serves_the_surface_too(never):
    setup = small_setup(surface=RIS | {"port": "COM5"}, horn={"friis_range_m": 2})
    with serve_emulators(setup, scene="friis") as bench:
        with closing(open_surface(SurfaceSettings(**connection_tables(bench)["surface"]))) as surface:
            surface.set_state("FF00", never)
        assert bench.conditions == {"state": LEFT_HALF}
