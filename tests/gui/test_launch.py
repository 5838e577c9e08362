import gc
import os
import subprocess
import sys
import threading

import pytest

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux can lack a display")


def labmts(*arguments, before="", **environment):
    script = f"import sys\n{before}\nfrom labmts.cli.main import main\nmain(sys.argv[1:])"
    inherited = {
        k: v for k, v in os.environ.items() if k not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    }
    return subprocess.run(
        [sys.executable, "-c", script, *map(str, arguments)],
        env=inherited | environment,
        capture_output=True,
        encoding="utf-8",
        timeout=200,
        check=False,
    )


@pytest.mark.parametrize(
    ("environment", "before", "fix"),
    [
        pytest.param({}, "", "ssh -X", marks=on_linux),
        ({"QT_QPA_PLATFORM": "no-such-platform"}, "", "libxcb-cursor0"),
        ({"QT_QPA_PLATFORM": "offscreen"}, "sys.modules['PySide6.QtWidgets'] = None", "libegl1"),
    ],
)
def test_a_window_that_cannot_open_names_the_fix(environment, before, fix):
    outcome = labmts("gui", before=before, **environment)
    assert outcome.returncode == 2
    assert fix in " ".join(outcome.stderr.split())
    assert "Traceback" not in outcome.stderr


def test_other_commands_work_without_qt(known, tmp_path):
    no_qt = "sys.modules['PySide6'] = sys.modules['pyqtgraph'] = None"
    outcome = labmts("export", known / "horn_to_horn.s2p", "-o", tmp_path / "trace.csv", before=no_qt)
    assert outcome.returncode == 0, outcome.stderr
    assert (tmp_path / "trace.csv").read_bytes().startswith(b"frequency_hz,real,imag")


@pytest.mark.parametrize("reopened", [False, True])
def test_a_job_that_outlasts_the_window_never_collects_its_garbage(launch, reopened):
    """Qt crashes if an item is destroyed on any thread but its own."""
    user, began, may_end, could_collect = launch(), threading.Event(), threading.Event(), []

    def job():
        began.set()
        may_end.wait(60)
        could_collect.append(gc.isenabled())

    user.session.slow.submit(job)
    user.wait(began.is_set)
    user.leave()
    last = launch() if reopened else user
    user.qtbot.wait(300)  # the collector's timer runs a few times
    may_end.set()
    user.wait(lambda: could_collect)
    user.qtbot.wait(300)
    assert could_collect == [False]
    assert not (reopened and gc.isenabled())
    last.leave()
    user.wait(gc.isenabled)
