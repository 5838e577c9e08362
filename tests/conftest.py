import gc
import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the test processes already fill the cores


def pytest_collection_finish():
    """A search of all the imported modules for garbage is a pause that can pass for a time-out."""
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True)
def _own_state_folder(tmp_path_factory, monkeypatch):
    """Keep the stages' position records out of the user's own folder, and apart from each other."""
    monkeypatch.setenv("LABMTS_STATE_DIR", str(tmp_path_factory.mktemp("state")))


@pytest.fixture(scope="session")
def known():
    """A computed chamber measurement with its true results."""
    return Path(__file__).parent / "known_answers"


@pytest.fixture(scope="session")
def truth(known):
    import numpy as np

    return np.genfromtxt(known / "truth.csv", delimiter=",", names=True)


@pytest.fixture(scope="session")
def real_data():
    """Other people's measurements, which are not ours to ship."""
    folder = os.environ.get("LABMTS_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("LABMTS_TEST_DATA does not name the folder of published measurements")
    return Path(folder)


@pytest.fixture
def day_v1(tmp_path):
    """A folder of runs in the first format, with the files that they link."""
    from tests.support.samples import copy_day

    return copy_day(1, tmp_path / "day")


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    def json(self):
        """Whoever sends the JSON to a file must still see its warnings."""
        from tests.support.outputs import unsaid

        assert self.code == 0, self.err
        document = json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not strict JSON"))
        assert unsaid(document.get("warnings", ()), self.err) == []
        return document


@pytest.fixture
def cli(capsys):
    """Run a labmts command in this process."""
    from labmts.cli.main import main

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as exit_:
            main([str(argument) for argument in arguments])
        return Outcome(exit_.value.code or 0, *capsys.readouterr())

    return run
