import shutil

import pytest

import labmts
from tests.support.samples import DAY_V1, PROJECT, relink


@pytest.fixture(scope="session")
def measured_day(tmp_path_factory):
    """A day measured by today's labmts, whose setup links a gain, a datasheet and a design."""
    folder = tmp_path_factory.mktemp("measured") / "lab"
    shutil.copytree(PROJECT, folder)
    for name in ("gain.csv", "gain.csv.warnings.txt", "datasheet.csv"):
        shutil.copy(DAY_V1 / name, folder)
    text = (folder / "setup.toml").read_text(encoding="utf-8")
    linked = text.replace("[horn]\n", '[horn]\ngain = "gain.csv"\ndatasheet = "datasheet.csv"\n')
    (folder / "setup.toml").write_text(linked, encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LABMTS_STATE_DIR", str(folder.parent))
        for scene in ("sample", "background", "plate"):
            labmts.measure(folder / "setup.toml", folder / f"{scene}.labmts", scene=scene, confirm=bool)
    return folder


@pytest.fixture
def day(measured_day, tmp_path, monkeypatch):
    """A copy of that day, as the working folder."""
    folder = shutil.copytree(measured_day, tmp_path / "lab")
    relink(folder, measured_day)
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def alone(day, tmp_path, monkeypatch):
    """Move a run to an empty folder, and destroy the rest of its day."""

    def move(name="sample.labmts"):
        (tmp_path / "elsewhere").mkdir()
        monkeypatch.chdir(tmp_path / "elsewhere")
        shutil.copy(day / name, "paper.labmts")
        shutil.rmtree(day)
        return "paper.labmts"

    return move
