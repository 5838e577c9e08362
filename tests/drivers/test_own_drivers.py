"""A lab's own driver, found through an entry point. The package is the one in the guide."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from labmts.drivers import open_stage, open_vna, stage_drivers, vna_drivers
from labmts.model.errors import InputError
from labmts.model.instruments import StageSettings, VnaSettings

GUIDE = Path(__file__).parents[2] / "docs" / "adding-a-driver.md"


def install(folder, groups):
    """What pip leaves behind, as far as entry points go."""
    metadata = folder / "ourlab-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text(
        "Metadata-Version: 2.1\nName: ourlab\nVersion: 1.0\n", encoding="utf-8"
    )
    sections = (
        f"[{group}]\n" + "".join(f"{name} = {value}\n" for name, value in entries.items())
        for group, entries in groups.items()
    )
    (metadata / "entry_points.txt").write_text("".join(sections), encoding="utf-8")


def test_the_guides_package_passes_the_contract(tmp_path):
    files = dict(
        re.findall(r"^`(\S+)`:\n\n```\w+\n(.*?)^```", GUIDE.read_text(encoding="utf-8"), re.M | re.S)
    )
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    install(tmp_path, tomllib.loads(files["pyproject.toml"])["project"]["entry-points"])
    result = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "test_ourlab.py"],
        cwd=tmp_path,
        env=os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert "15 passed" in result.stdout, result.stdout


def test_a_driver_may_be_any_callable(tmp_path, monkeypatch):
    (tmp_path / "vendor_wrapper.py").write_text(
        "def connect(settings, log): return settings", encoding="utf-8"
    )
    install(
        tmp_path, {group: {"vendor": "vendor_wrapper:connect"} for group in ("labmts.vnas", "labmts.stages")}
    )
    monkeypatch.syspath_prepend(tmp_path)
    vna, stage = VnaSettings(resource="1", driver="vendor"), StageSettings(port="1", driver="vendor")
    assert (open_vna(vna), open_stage(stage)) == (vna, stage)
    assert (vna_drivers()[-1], stage_drivers()[-1]) == ("vendor", "vendor")


def test_a_broken_driver_is_named_and_spoils_no_other(tmp_path, monkeypatch, bench_of, vna_of):
    install(tmp_path, {"labmts.vnas": {"broken": "absent_module:Vna"}})
    monkeypatch.syspath_prepend(tmp_path)
    bench = bench_of(vna={})
    assert "N5222B" in vna_of(bench)[0].identity
    with pytest.raises(InputError, match=r"'broken'.*does not load.*absent_module"):
        vna_of(bench, driver="broken")
