"""Other people's clients against our emulators, and our client against another's server."""

import shutil
import socket
import subprocess
import threading
from contextlib import closing

import numpy as np
import pytest

from labmts.drivers import open_stage
from labmts.emulators import families
from labmts.emulators.vnas.anritsu import EmulatedVectorStar
from labmts.model.errors import InputError, Stopped
from labmts.model.instruments import StageSettings


def test_scikit_rf_reads_the_same_trace_as_we_do(bench_of, vna_of, chamber, never):
    from skrf import Frequency
    from skrf.vi.vna.keysight import PNA

    chamber.measure = lambda frequency_hz, _: 0.1 * np.exp(-1j * frequency_hz / 1e8)
    bench = bench_of(vna={})
    theirs = PNA(bench.vna_settings.resource)
    with closing(theirs._resource):
        theirs.timeout = 10_000
        theirs.write("OUTP ON")
        theirs.ch1.frequency = Frequency(8, 12, 51, unit="GHz")
        theirs.ch1.create_measurement("theirs", "S21")
        network = theirs.ch1.get_measurement("theirs")
        assert theirs.nerrors == 0
    ours, state = vna_of(bench)
    assert network.s[:, 0, 0] == pytest.approx(
        ours.sweep(never), rel=1e-11, abs=0
    )  # a repeat moves by a digit
    assert np.allclose(network.s[:, 0, 0], chamber.measure(state.frequency_hz, 0))
    assert np.array_equal(network.f, state.frequency_hz)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_sets_up_and_triggers_our_vectorstar(bench_of, vna_of, chamber, monkeypatch):
    from pymeasure.instruments.anritsu import AnritsuMS464xB

    monkeypatch.setitem(families.VNAS, "anritsu", EmulatedVectorStar)
    bench = bench_of(vna={"driver": "anritsu"})
    bench.vna.greeting = b""  # PyMeasure does not expect one
    theirs = AnritsuMS464xB(
        bench.vna_settings.resource,
        active_channels="auto",
        installed_ports="auto",
        traces_per_channel="auto",
        visa_library="@py",
        read_termination="\n",
    )
    channel = {"frequency_start": 9e9, "frequency_stop": 11e9, "number_of_points": 31, "bandwidth": 300}
    channel |= {"hold_function": "HOLD", "sweep_type": "LOG", "average_type": "SWE", "number_of_traces": 2}

    def shown():
        return {name: getattr(theirs.ch_1, name) for name in channel}

    with closing(theirs.adapter):
        for name, value in channel.items():
            setattr(theirs.ch_1, name, value)
        theirs.ch_1.pt_1.power_level = -7
        theirs.ch_1.tr_2.measurement_parameter = "S21"
        theirs.datablock_header_format = 2
        theirs.trigger_single()
        assert (theirs.complete, chamber.sweeps, shown(), theirs.check_errors()) == ("1", 1, channel, [])
        ours, _ = vna_of(bench)
        assert (theirs.ch_1.frequency_start, theirs.ch_1.number_of_traces) == (8e9, 3)
        ours.close()
        assert (shown(), theirs.ch_1.pt_1.power_level, theirs.datablock_header_format) == (channel, -7, 2)
        theirs.write("NONSENSE")
        assert len(theirs.check_errors()) == 1


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_moves_our_esp300(bench_of, stage_of):
    from pymeasure.instruments.newport import ESP300

    bench = bench_of(stage={"driver": "esp300"}, time_scale=0.05)
    port = bench.stage_settings.port.rsplit(":")[-1]
    theirs = ESP300(f"TCPIP0::127.0.0.1::{port}::SOCKET", visa_library="@py", read_termination="\r\n")
    with closing(theirs.adapter):
        theirs.x.enable()
        theirs.x.position = 12.5
        theirs.x.wait_for_stop()
        assert (theirs.x.position, bench.arm_deg, theirs.errors) == (12.5, 12.5, [])
    assert stage_of(bench).position_deg() == 12.5


@pytest.mark.skipif(not shutil.which("rotctl"), reason="Hamlib's rotctl is not installed")
@pytest.mark.parametrize(("driver", "model", "angle_deg"), [("gs232", "603", -134), ("rotctld", "2", 46)])
def test_hamlib_turns_our_rotators(bench_of, driver, model, angle_deg):
    bench = bench_of(stage={"driver": driver})
    address = bench.stage_settings.port.removeprefix("socket://")
    command = ["rotctl", "-m", model, "-r", address, "P", "46", "0", "p", "S"]
    output = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True).stdout
    assert (float(output.split()[0]), bench.arm_deg) == (46, angle_deg)


@pytest.fixture
def rotctld(stack, until):
    """Start Hamlib's server, and return its address."""

    def start(*options):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        server = stack.enter_context(
            subprocess.Popen(["rotctld", *options, "-T", "127.0.0.1", "-t", str(port)])
        )
        stack.callback(server.kill)

        def is_listening():
            with socket.socket() as client:
                return client.connect_ex(("127.0.0.1", port)) == 0

        until(is_listening)
        return f"socket://127.0.0.1:{port}"

    return start


@pytest.mark.skipif(not shutil.which("rotctld"), reason="Hamlib's rotctld is not installed (libhamlib-utils)")
def test_we_turn_hamlibs_dummy_rotator(rotctld, stack, never):
    settings = StageSettings(port=rotctld("-m", "1"), driver="rotctld", limits_deg=(-200, 90))
    stage = stack.enter_context(closing(open_stage(settings)))
    assert (stage.identity, stage.limits_deg) == ("rotctld, Dummy rotator", (-180, 90))
    assert stage.move_to(2.5, never) == 2.5
    with pytest.raises(InputError, match="limits"):
        stage.move_to(-190, never)
    stop = threading.Event()
    threading.Timer(0.4, stop.set).start()
    with pytest.raises(Stopped):
        stage.move_to(80, stop)
    halted_deg = stage.position_deg()
    stage.reconnect()
    assert stage.position_deg() == halted_deg < 79


@pytest.mark.skipif(not shutil.which("rotctld"), reason="Hamlib's rotctld is not installed (libhamlib-utils)")
def test_hamlibs_gs232_back_end_is_kept_from_wrapping(bench_of, rotctld, stack, never):
    bench = bench_of(stage={"driver": "gs232", "zero_offset_deg": -40})
    port = rotctld("-m", "603", "-r", bench.stage_settings.port.removeprefix("socket://"))
    settings = StageSettings(port=port, driver="rotctld", zero_offset_deg=-40, poll_s=0.01)
    stage = stack.enter_context(closing(open_stage(settings)))
    assert (stage.limits_deg, stage.resolution_deg) == ((-40, 90), 1)
    assert (stage.move_to(-35, never), bench.arm_deg) == (-35, -35)
    stage._link.ask("P -30 0", "RPRT 0")  # what the limit keeps us from sending
    stage._controller.position_deg()
    assert bench.stage.mechanism.true_deg == 330
