"""The setups in calibration/benches, the settings' checks, and `labmts emulate`."""

import json
import socket
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from labmts.drivers import open_stage, open_vna, stage_drivers, vna_drivers
from labmts.formats.config import load_setup
from labmts.model.instruments import StageSettings, VnaSettings
from labmts.workflows.bench import check
from labmts.workflows.demo import demo_setup
from labmts.workflows.live.emulation import connection_tables, serve_emulators

ROOT = Path(__file__).parents[2]
BENCHES = sorted((ROOT / "calibration" / "benches").glob("*.toml"))


@pytest.mark.parametrize("path", BENCHES, ids=lambda path: path.stem)
def test_each_bench_passes_its_check_on_the_emulators(path):
    setup = load_setup(path)
    emulated = {
        "vna": setup.vna.model_copy(update={"resource": "emulator"}),
        "stage": setup.stage.model_copy(update={"port": "emulator"}),
        "surface": setup.surface and setup.surface.model_copy(update={"port": "emulator"}),
    }
    report = check(setup.model_copy(update=emulated))
    assert report.ok, report


def test_every_family_has_a_bench():
    setups = [load_setup(path) for path in BENCHES]
    assert {setup.vna.driver for setup in setups} == set(vna_drivers())
    assert {setup.stage.driver for setup in setups} == set(stage_drivers())


def test_the_manual_names_every_family_and_key():
    text = "".join(
        (ROOT / "docs" / page).read_text(encoding="utf-8") for page in ("instruments.md", "vnas.md")
    )
    names = [*vna_drivers(), *stage_drivers(), *VnaSettings.model_fields, *StageSettings.model_fields]
    assert [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.parametrize(
    ("table", "keys", "complaint"),
    [
        (VnaSettings, {"resource": "emulator", "parameter": "S2"}, "S-parameter"),
        (VnaSettings, {"resource": "emulator", "start_ghz": 13}, "below stop_ghz"),
        (StageSettings, {}, "port is missing"),
        (StageSettings, {"port": "COM3", "sign": 2}, "1 or -1"),
    ],
)
def test_bad_settings(table, keys, complaint):
    with pytest.raises(ValueError, match=complaint):
        table(**keys)


def test_emulate_serves_another_process_until_it_is_ended(never):
    command = [sys.executable, "-m", "labmts", "emulate", "--json", "--scene", "friis"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        try:
            tables = json.loads(server.stdout.readline())
            settings = VnaSettings(**tables["vna"])
            with (
                closing(open_vna(settings)) as vna,
                closing(open_stage(StageSettings(**tables["stage"]))) as stage,
            ):
                vna.configure(settings)
                assert stage.move_to(-45, never) == -45
                level_db = 20 * np.log10(np.abs(vna.sweep(never)))
        finally:
            server.terminate()
        assert "Traceback" not in server.stderr.read()
    assert -30 < level_db.min() < level_db.max() < -10  # two horns of about 20 dBi, 2.4 m apart
    assert server.returncode == 0 or sys.platform == "win32"


def test_emulate_takes_the_setups_own_local_ports():
    with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
        resource = f"TCPIP0::127.0.0.1::{first.getsockname()[1]}::SOCKET"
        port = f"socket://127.0.0.1:{second.getsockname()[1]}"
    tables = {"vna": VnaSettings(resource=resource), "stage": StageSettings(port=port, driver="gs232")}
    with serve_emulators(demo_setup().model_copy(update=tables), scene="friis") as bench:
        served = connection_tables(bench)
    assert (served["vna"]["resource"], served["stage"]["port"]) == (resource, port)
    assert served["stage"]["zero_offset_deg"] == -180


def test_emulate_refuses_a_busy_port_and_an_unknown_scene(cli):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        outcome = cli("emulate", "--vna-port", busy.getsockname()[1])
    assert (outcome.code, "in use" in outcome.err) == (2, True)
    outcome = cli("emulate", "--scene", "moon")
    assert (outcome.code, "background" in outcome.err) == (2, True)
