"""The VNA drivers over VXI-11, where a message is not a stream and a wait watches the status byte."""

import select
import socket
import struct
import time

import pytest

from labmts.drivers.protocols import RetryableError
from labmts.model.errors import Stopped

CREATE_LINK, WRITE, READ, READ_STATUS, CLEAR = 10, 11, 12, 13, 15
COUNT_REACHED, MESSAGE_ENDED, TIMED_OUT, MESSAGE_AVAILABLE = 1, 4, 15, 16


def opaque(data):
    return struct.pack(">I", len(data)) + data + bytes(-len(data) % 4)


def gateway(port, message_bit):
    """Just enough of VXI-11's core channel, in front of an emulator's socket."""

    def serve(connection):
        with socket.create_connection(("127.0.0.1", port)) as device:
            device.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            stream = b""
            while True:
                while len(stream) < 4 or len(stream) < 4 + (size := int.from_bytes(stream[1:4])):
                    stream += connection.receive()
                call, stream = stream[4 : 4 + size], stream[4 + size :]
                reply = call[:4] + struct.pack(">5I", 1, 0, 0, 0, 0) + answer(connection, device, call)
                connection.send(struct.pack(">I", 1 << 31 | len(reply)) + reply)

    def answer(connection, device, call):
        procedure, words = int.from_bytes(call[20:24]), struct.unpack(">5I", call[40:60].ljust(20, b"\0"))
        if procedure == CREATE_LINK:
            return struct.pack(">4I", 0, 1, 0, 1 << 20)
        if procedure == WRITE:
            assert call[60 : 60 + words[4]].count(b"\n") == 1
            device.sendall(call[60 : 60 + words[4]])
            return struct.pack(">2I", 0, words[4])
        if procedure == READ_STATUS:
            return struct.pack(">2I", 0, message_bit * len(select.select([device], [], [], 0)[0]))
        if procedure == READ:
            deadline = time.monotonic() + words[2] / 1e3
            while not select.select([device], [], [], 0.05)[0] and time.monotonic() < deadline:
                connection.wait(0)  # ends with the test
            if not select.select([device], [], [], 0)[0]:
                return struct.pack(">2I", TIMED_OUT, 0) + opaque(b"")
            data = device.recv(words[1])
            more = select.select([device], [], [], 0)[0]
            return struct.pack(">2I", 0, COUNT_REACHED if more else MESSAGE_ENDED) + opaque(data)
        return struct.pack(">I", 0)

    return serve


@pytest.fixture
def over_vxi11(serve, vna_of):
    def connect(bench, message_bit=MESSAGE_AVAILABLE):
        port = serve(gateway(int(bench.vna_settings.resource.split("::")[2]), message_bit))
        return vna_of(bench, resource=f"TCPIP0::127.0.0.1,{port}::inst0::INSTR")

    return connect


def test_each_family_sweeps_and_restores(bench_of, over_vxi11, never, is_trace_at, vna_family):
    bench = bench_of(vna={"driver": vna_family, "averages": 2}, time_scale=0.1)
    before = dict(bench.vna.panel)
    vna, state = over_vxi11(bench)
    assert is_trace_at(vna.sweep(never), state, -30)
    vna.close()
    assert bench.vna.panel == before


def test_a_status_byte_that_stays_zero_costs_no_time_out(bench_of, over_vxi11, never, is_trace_at):
    # The emulated bench allows each sweep 300 s, so the test would not end if the driver waited that out.
    vna, state = over_vxi11(bench_of(vna={"driver": "ena"}, time_scale=1), message_bit=0)
    assert all(is_trace_at(vna.sweep(never), state, -30) for _ in range(3))


@pytest.mark.parametrize("message_bit", [MESSAGE_AVAILABLE, 0])
def test_a_long_sweep_can_be_stopped(bench_of, over_vxi11, stop_when, message_bit):
    bench = bench_of(vna={"driver": "ena"}, time_scale=1e5)
    vna, _ = over_vxi11(bench, message_bit)
    stop = stop_when(lambda: not bench.vna.engine.idle.is_set())
    with pytest.raises(Stopped):
        vna.sweep(stop)
    assert bench.vna.engine.idle.is_set()


@pytest.mark.parametrize("fault", ["vna-late-reply", "vna-truncated-block"])
def test_a_fault_can_be_retried(bench_of, over_vxi11, never, is_trace_at, fault):
    bench = bench_of(vna={"timeout_s": 1})
    vna, state = over_vxi11(bench)
    bench.inject(fault)
    with pytest.raises(RetryableError):
        vna.sweep(never)
    vna.reconnect()
    assert is_trace_at(vna.sweep(never), state, -30)
