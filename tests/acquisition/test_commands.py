import io
import signal
import socket
import subprocess
import sys
import time

import pytest

from labmts.emulators.controller import EmulatedController
from labmts.formats.config import save_setup
from labmts.formats.run.file import load_run
from labmts.model.errors import Stopped
from labmts.workflows import bench
from labmts.workflows.measurement import is_finished
from tests.support.marked_bench import audit, small_setup

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and resource limits")
ONE_SIDE = {"span_deg": [-40, -10]}


@pytest.fixture
def type_in(monkeypatch):
    def attach(*lines):
        terminal = io.StringIO("".join(f"{line}\n" for line in lines))
        terminal.isatty = lambda: True
        monkeypatch.setattr(sys, "stdin", terminal)

    return attach


@pytest.fixture
def as_if_real(monkeypatch):
    """The stage does not say that it is an emulator, though it is on loopback."""
    monkeypatch.setattr(EmulatedController, "passes_for_real", True)


def test_check_reports_the_bench_and_leaves_it_as_it_was(cli, lab):
    panel = dict(lab.emulated.vna.panel)
    outcome = cli("check", lab.setup_file(), "--log", lab.folder / "wire.log")
    assert outcome.code == 0
    for words in (
        "N5222B",
        "VXM",
        "Main pass: 6 angles",
        "Diagonal pass: 2 angles",
        "way once",
        "Duration",
    ):
        assert words in outcome.out
    assert (lab.emulated.vna.panel, lab.emulated.arm_deg, lab.emulated.chamber.sweeps) == (panel, -30, 0)
    log = (lab.folder / "wire.log").read_text(encoding="utf-8")
    assert "*IDN?" in log
    assert "getD0" in log
    travel_s, sweeps_s = (10 + 30 + 20 + 25 + 10 + 15 + 10) / 20, 16 * 21 * (1.1e-3 + 5e-6)
    assert cli("check", lab.setup_file(), "--json").json()["duration_s"] == pytest.approx(travel_s + sweeps_s)


def test_check_finds_every_fault_at_once(cli, lab):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        lab.setup = lab.edited("vna", resource=f"TCPIP0::127.0.0.1::{silent.getsockname()[1]}::SOCKET")
        outcome = cli("check", lab.setup_file(lab.edited("stage", limits_deg=(-90.0, 15.0))))
    assert outcome.code == 3
    assert "vna.resource" in outcome.err
    assert "stage.limits_deg (-90° to 15°), to 20°" in outcome.err
    assert "VXM" in outcome.out


def test_check_knows_the_controllers_own_limits_and_steps(cli, new_lab):
    lab = new_lab(stage={"driver": "esp300"})
    lab.emulated.stage.travel_deg = (-35, 90)
    outcome = cli("check", lab.setup_file())
    assert (outcome.code, "the controller's limits (-35° to 90°), to -40°" in outcome.err) == (2, True)
    lab = new_lab(stage={"driver": "gs232"}, plan={"coarse_step_deg": 2.5})
    outcome = cli("check", lab.setup_file())
    assert (outcome.code, "too coarse" in outcome.err) == (2, True)


def test_check_prints_the_plan_of_a_setup_without_instruments(cli, known):
    outcome = cli("check", known / "setup.toml")
    assert (outcome.code, "92 angles" in outcome.out, "needs [vna]" in outcome.err) == (2, True, True)


def test_yes_completes_a_run_on_served_emulators(cli, lab):
    outcome = cli("measure", lab.setup_file(), "-o", lab.path, "--yes")
    assert (outcome.code, outcome.out, "8 of 8 angles" in outcome.err) == (0, "", True)
    assert cli("measure", lab.setup_file(), "-o", lab.path, "--yes").code == 2
    assert cli("measure", lab.setup_file(), "-o", lab.path, "--resume").code == 0
    assert cli("measure", lab.setup_file(), "-o", lab.path, "--remeasure=10,20").code == 0
    assert load_run(lab.path).provenance["Earlier traces kept"] == "2"
    assert cli("measure", lab.setup_file(), "-o", lab.path, "--remeasure=left").code == 2


def test_an_emulator_setup_measures_an_empty_chamber(cli, tmp_path):
    save_setup(small_setup(), tmp_path / "setup.toml")
    assert (
        cli("measure", tmp_path / "setup.toml", "-o", tmp_path / "run", "--scene=background", "-y").code == 0
    )
    run = load_run(tmp_path / "run")
    assert (run.scene, abs(run.sweep.s21).max() < 1e-4) == ("background", True)
    assert run.drift[0].elapsed[:4] == pytest.approx([1 / 5, 2 / 5, 3 / 5, 4 / 5])


def test_a_prompt_that_nobody_could_answer_is_refused_before_the_start(cli, lab):
    outcome = cli("measure", lab.setup_file(), "-o", lab.path)
    assert (outcome.code, "no terminal" in outcome.err, "add --yes" in outcome.err) == (2, True, True)
    assert (lab.path.exists(), lab.emulated.chamber.sweeps) == (False, 0)


@pytest.mark.usefixtures("as_if_real")
def test_yes_never_sends_a_real_arm_where_it_could_collide(cli, lab):
    no_diagonal = lab.edited("geometry", diagonal=None)
    for arguments in [
        ("measure", lab.setup, "-o", lab.path),
        ("measure", no_diagonal, "-o", lab.path),
        ("jog", lab.setup, "--to", 30),
        ("home", lab.setup),
    ]:
        outcome = cli(arguments[0], lab.setup_file(arguments[1]), *arguments[2:], "--yes")
        assert (outcome.code, "--yes does not answer" in outcome.err) == (2, True)
        assert (lab.emulated.arm_deg, lab.path.exists()) == (-30, False)


@pytest.mark.usefixtures("as_if_real")
def test_a_diagonal_that_only_yes_confirmed_is_flagged(cli, new_lab):
    lab = new_lab(geometry={"may_cross_blind_zone": True})
    assert cli("measure", lab.setup_file(), "-o", lab.path, "--yes").code == 0
    assert "--yes answered" in load_run(lab.path).sweep.warnings[0]


@pytest.mark.usefixtures("as_if_real")
def test_yes_does_not_vouch_for_horns_that_a_person_has_moved(cli, lab):
    honest = lab.answer
    lab.answer = lambda prompt: prompt.kind != "put_back" and honest(prompt)
    with pytest.raises(Stopped):
        lab.measure()
    outcome = cli("measure", lab.setup_file(), "-o", lab.path, "--resume", "--yes")
    assert (outcome.code, "Set the horns on the diagonal" in outcome.err) == (2, True)


@pytest.mark.parametrize("real", [None, "vna", "stage"])
def test_a_bench_counts_as_emulated_only_if_each_instrument_says_so(lab, real):
    if real == "vna":
        lab.emulated.vna.identity = lab.emulated.vna.identity.replace("EMULATED", "MY1")
    lab.emulated.stage.passes_for_real = real == "stage"
    with bench.open_bench(lab.setup) as opened:
        assert opened.chamber_state.rehearsal is (real is None)


def test_the_terminal_takes_corrected_ranges_and_doubts_odd_ones(cli, new_lab, type_in):
    lab = new_lab(geometry={"may_cross_blind_zone": True})
    type_in("y", "", "y", "555", "five", "5,5", "")
    outcome = cli("measure", lab.setup_file(), "-o", lab.path)
    assert (outcome.code, outcome.err.count("Give a number")) == (0, 2)
    diagonal = load_run(lab.path).setup.geometry.diagonal
    assert (diagonal.tx_range_m, diagonal.rx_range_m) == (5.5, 5.56)


def test_jog_home_and_zero_keep_to_the_rules(cli, lab, type_in):
    setup, emulated = lab.setup_file(), lab.emulated
    assert cli("jog", setup, "--to", -45).out == cli("jog", setup).out == "The arm is at -45°.\n"
    assert cli("jog", setup, "--by", 2.5).code == 0
    for arguments, words in [
        (("--to", 3), "blind zone"),
        (("--by", -60), "limits_deg"),
        (("--to", "nan"), "nan"),
    ]:
        outcome = cli("jog", setup, *arguments)
        assert (outcome.code, words in outcome.err, emulated.arm_deg) == (2, True, -42.5)
    assert cli("zero", setup, "--angle", -40).out == "The arm is at -40°.\n"
    assert (cli("jog", setup, "--to", -20).code, emulated.arm_deg) == (0, -22.5)
    type_in("n")
    assert (cli("home", setup).code, emulated.arm_deg) == (130, -22.5)
    type_in("y", "y", "y")
    assert (cli("home", setup).out, emulated.arm_deg) == ("The arm is at -7.5°.\n", -7.5)


def test_a_lost_position_must_be_typed_in(cli, lab, type_in):
    assert cli("jog", lab.setup_file(), "--to", -45).code == 0
    lab.emulated.stage.mechanism.set_reading(0)
    type_in("", "y", "-45")
    assert (cli("jog", lab.setup_file(), "--to", -20).code, lab.emulated.arm_deg) == (0, -20)


def start(lab, **options):
    command = [sys.executable, "-m", "labmts", "measure", lab.setup_file(), "-o", lab.path, "--yes"]
    return subprocess.Popen(command, stderr=subprocess.PIPE, encoding="utf-8", **options)


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_halts_the_arm_and_turns_the_rf_off(new_lab, name):
    lab = new_lab(emulator={"time_scale": 1}, stage={"speed_deg_s": 0.1})
    mechanism = lab.emulated.stage.mechanism
    with start(lab) as child:
        while not mechanism.is_moving and child.poll() is None:
            time.sleep(0.01)
        assert lab.emulated.vna.panel["rf_on"]
        child.send_signal(getattr(signal, name))
        err = child.communicate(timeout=60)[1]
    assert (child.returncode, "Traceback" in err, "--resume" in err) == (130, False, True)
    assert (mechanism.is_moving, lab.emulated.vna.panel["rf_on"]) == (False, False)
    assert audit(lab.path) == ([1], [])


@posix
def test_a_signal_ends_a_prompt_that_is_waiting(lab):
    lab.answer = lambda prompt: signal.raise_signal(signal.SIGTERM) or time.sleep(60)
    with pytest.raises(Stopped, match="Stopped by the operator"):
        lab.measure()
    assert (signal.getsignal(signal.SIGTERM), lab.emulated.vna.panel["rf_on"]) == (signal.SIG_DFL, False)


@posix
def test_a_full_disk_stops_the_run_cleanly_and_resume_completes_it(new_lab):
    import resource

    lab = new_lab(vna={"points": 1601}, plan=ONE_SIDE)
    with start(
        lab, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))
    ) as child:
        err = child.communicate(timeout=120)[1]
    assert (child.returncode, "Traceback" in err, "Make room on the disk" in err) == (2, False, True)
    assert not lab.emulated.vna.panel["rf_on"]
    assert 0 < len(load_run(lab.path).missing_deg) < 4
    assert is_finished(lab.measure(resume=True))
    assert audit(lab.path)[1] == []
