"""A wrong address, port, baud rate or driver is named, with its fix."""

import os
import select
import socket
import threading
from types import SimpleNamespace

import pytest

from labmts.drivers import WireLog, open_stage, open_vna
from labmts.drivers.links import ports, visa_link
from labmts.model.errors import InputError, InstrumentError
from labmts.model.instruments import StageSettings, VnaSettings


def vna_at(port):
    return VnaSettings(resource=f"TCPIP0::127.0.0.1::{port}::SOCKET", timeout_s=1, visa_library="@py")


def stage_at(port, driver="vxm"):
    return StageSettings(port=f"socket://127.0.0.1:{port}", driver=driver, units_per_deg=100, timeout_s=0.5)


def answering(reply):
    def serve(connection):
        while True:
            if connection.receive():
                connection.send(reply)

    return serve


@pytest.fixture
def closed_port():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield reserved.getsockname()[1]


def test_nothing_listens(closed_port):
    with pytest.raises(InstrumentError, match=r"refused the connection.*vna\.resource \(usually 5025\)"):
        open_vna(vna_at(closed_port))
    with pytest.raises(InstrumentError, match=r"refused the connection.*stage\.port"):
        open_stage(stage_at(closed_port))


def test_something_listens_but_is_silent(serve):
    port = serve(answering(b""))
    with pytest.raises(InstrumentError, match=r"did not answer \*IDN\?.*vna\.resource"):
        open_vna(vna_at(port))
    with pytest.raises(InstrumentError, match=r"no reply.*Velmex VXM is on.*baud"):
        open_stage(stage_at(port))


def test_another_instrument_answers(serve):
    port = serve(answering(b"ACME,Voltmeter 1,0,1.0\n"))
    with pytest.raises(InstrumentError, match=r"Voltmeter.*no driver knows.*vna\.driver"):
        open_vna(vna_at(port))
    with pytest.raises(InstrumentError, match=r"Voltmeter.*stage\.driver"):
        open_stage(stage_at(port, "esp300"))


def test_a_device_that_never_stops_talking(serve):
    def chatter(connection):
        while True:
            connection.send(b"$GPGGA,1\r\n")
            connection.wait(0.005)

    with pytest.raises(InstrumentError, match=r"GPGGA.*stage\.driver"):
        open_stage(stage_at(serve(chatter), "smc100"))


@pytest.mark.parametrize("resource", ["127.0.0.1", "127.0.0.1:5025", "TCPIP0::127.0.0.1::SOCKET", "pna"])
def test_a_resource_name_that_is_not_one(resource):
    with pytest.raises(InputError, match=r"vna\.resource.*::5025::SOCKET"):
        open_vna(VnaSettings(resource=resource, visa_library="@py"))


def test_a_missing_visa_library():
    with pytest.raises(InputError, match=r"vna\.visa_library"):
        open_vna(vna_at(1).model_copy(update={"visa_library": "@absent"}))


@pytest.mark.parametrize("port", ["socket://127.0.0.1", "tcp://127.0.0.1:1", "127.0.0.1:4533"])
def test_a_stage_address_that_is_not_one(port):
    with pytest.raises(InputError, match="socket://host:port"):
        open_stage(StageSettings(port=port))


def test_a_missing_serial_port_lists_the_others(monkeypatch, tmp_path):
    monkeypatch.setattr(
        ports.list_ports, "comports", lambda: [SimpleNamespace(device="COM7", description="USB Serial")]
    )
    with pytest.raises(InstrumentError, match=r"no serial port.*COM7 \(USB Serial\)"):
        open_stage(StageSettings(port=str(tmp_path / "absent")))


def test_visa_resources_leave_out_serial_ports(monkeypatch):
    manager = SimpleNamespace(list_resources=lambda _: ("GPIB0::16::INSTR", "ASRL3::INSTR"))
    monkeypatch.setattr(visa_link, "resource_manager", lambda _: manager)
    assert ports.visa_resources() == ["GPIB0::16::INSTR"]


def test_an_unknown_driver_lists_the_known():
    with pytest.raises(InputError, match=r"stage\.driver.*vxm, esp300"):
        open_stage(StageSettings(port="COM3", driver="velmex"))
    with pytest.raises(InputError, match=r"vna\.driver.*pna, ena"):
        open_vna(vna_at(1).model_copy(update={"driver": "zna"}))


def test_a_log_that_cannot_be_written(tmp_path):
    with pytest.raises(InputError, match="Cannot write the log"):
        WireLog(tmp_path)


def test_noise_is_put_down_to_the_baud_rate(bench_of, stage_of, stage_family, monkeypatch):
    monkeypatch.setattr("labmts.drivers.controller._BOOT_S", 0)
    with pytest.raises(InstrumentError, match="wrong baud rate"):
        stage_of(bench_of(stage={"driver": stage_family, "baud": 300, "timeout_s": 0.5}))


@pytest.fixture
def terminal(stack):
    """A serial device in front of an emulator, which answers with noise unless the baud rate is right."""
    termios = pytest.importorskip("termios", reason="needs a pseudo-terminal")

    def bridge(bench, baud):
        master, slave = os.openpty()
        line = socket.create_connection(("127.0.0.1", int(bench.stage_settings.port.rsplit(":")[-1])))
        done = threading.Event()

        def copy():
            while not done.is_set():
                ready = select.select([master, line], [], [], 0.05)[0]
                if master in ready:
                    bench.stage.garbles = termios.tcgetattr(slave)[4] != getattr(termios, f"B{baud}")
                    line.sendall(os.read(master, 4096))
                if line in ready:
                    os.write(master, line.recv(4096))

        thread = threading.Thread(target=copy)
        thread.start()
        for undo in (lambda: os.close(master), lambda: os.close(slave), line.close, thread.join, done.set):
            stack.callback(undo)
        return os.ttyname(slave)

    return bridge


@pytest.mark.parametrize(
    ("driver", "baud"),
    [
        ("vxm", 9600),
        ("esp300", 19200),
        ("smc100", 57600),
        ("zaber", 115200),
        ("grbl", 115200),
        ("gs232", 9600),
        ("thorlabs", 115200),
    ],
)
def test_each_family_works_on_a_serial_device_at_its_usual_rate(
    bench_of, stage_of, terminal, never, driver, baud
):
    bench = bench_of(stage={"driver": driver})
    stage_of(bench, port=terminal(bench, baud)).move_to(-50, never)
    assert bench.arm_deg == pytest.approx(-50, abs=1e-3)


def test_a_wrong_baud_rate_and_a_port_in_use(bench_of, stage_of, terminal):
    bench = bench_of(stage={})
    port = terminal(bench, 38400)
    with pytest.raises(InstrumentError, match=r"at 9600 baud; set stage\.baud.*38400"):
        stage_of(bench, port=port, timeout_s=0.5)
    assert stage_of(bench, port=port, baud=38400).position_deg() == -30
    with pytest.raises(InstrumentError, match="in use"):
        stage_of(bench, port=port, baud=38400)
