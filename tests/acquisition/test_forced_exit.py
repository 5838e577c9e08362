"""Ctrl-C, a closed console and a log-off as Windows delivers them, with a stand-in for its two libraries."""

import queue
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import MagicMock

import pytest

from labmts.acquisition import forced_exit
from labmts.acquisition.control import Control
from labmts.model.errors import Stopped
from labmts.workflows.bench import jog, live_trace, open_bench

DEADLINE_S = 30
WM_ENDSESSION = 0x16


@pytest.fixture
def windows(monkeypatch):
    """`console` and `window` are the C function pointers that labmts gave to Windows."""
    system, procedures = MagicMock(), queue.SimpleQueue()
    system.user32.GetMessageW.return_value = system.user32.DefWindowProcW.return_value = 0
    for setter in (system.user32.SetWindowLongPtrW, system.user32.SetWindowLongW):
        setter.side_effect = lambda window, index, procedure: procedures.put(procedure)
    for name, value in (("_windows", lambda: system), ("_callbacks", []), ("_holds", {})):
        monkeypatch.setattr(forced_exit, name, value)
    with Control().stopped_by_signals():
        system.console = system.kernel32.SetConsoleCtrlHandler.call_args.args[0]
        system.window = procedures.get(timeout=DEADLINE_S)
    return system


@pytest.mark.parametrize(
    "end",
    [
        pytest.param(lambda windows: windows.console(2), id="console closed"),
        pytest.param(lambda windows: windows.console(5), id="log-off"),
        pytest.param(lambda windows: windows.console(6), id="shut-down"),
        pytest.param(lambda windows: windows.window(1, WM_ENDSESSION, 1, 0), id="session ended"),
    ],
)
def test_a_forced_exit_waits_for_the_halt_and_then_the_restore(windows, lab, monkeypatch, end):
    vna, mechanism = lab.emulated.vna, lab.emulated.stage.mechanism
    panel, move, halt, restored_at_halt = dict(vna.panel), mechanism.move, mechanism.halt, []
    mechanism.time_scale = 100

    def as_windows():
        end(windows)
        return mechanism.is_moving, dict(vna.panel)  # the process is ended here

    def move_and_end(*to, **how):
        outcome = move(*to, **how)
        calls.append(pool.submit(as_windows))
        return outcome

    def note_and_halt(*arguments, **how):
        restored_at_halt.append(vna.panel == panel)
        return halt(*arguments, **how)

    calls = []
    monkeypatch.setattr(mechanism, "move", move_and_end)
    monkeypatch.setattr(mechanism, "halt", note_and_halt)
    with ThreadPoolExecutor(1) as pool:
        with open_bench(lab.setup) as bench:
            live_trace(bench)
            with pytest.raises(Stopped):
                jog(bench, -80, confirm=lab.confirm)
            with pytest.raises(Stopped):
                jog(bench, -70, confirm=lab.confirm)
        assert [call.result(DEADLINE_S) for call in calls] == [(False, panel)]
    assert restored_at_halt[0] is False
    assert lab.emulated.arm_deg > -70
    windows.kernel32.CancelIoEx.assert_called_once()
    windows.kernel32.SetConsoleCtrlHandler.assert_called_once()


def test_other_events_are_passed_on(windows):
    control = Control()
    with control.stopped_by_signals():
        assert (windows.console(0), windows.console(1)) == (0, 0)  # Ctrl-C and Ctrl-Break
        windows.window(1, WM_ENDSESSION, 0, 0)  # a shut-down that was called off
    assert not control.stopping.is_set()
    windows.user32.DefWindowProcW.assert_called_once()


def test_a_job_that_never_ends_does_not_hold_the_exit_for_ever(windows, monkeypatch):
    monkeypatch.setattr(forced_exit, "LONGEST_S", 0.01)
    control = Control()
    with control.stopped_by_signals():
        assert windows.console(2)
    assert control.stopping.is_set()


class RecordingEvent(threading.Event):
    longest_s = 0.0

    def wait(self, timeout=None):
        self.longest_s = max(self.longest_s, timeout)
        return super().wait(timeout)


def test_no_wait_of_a_job_is_longer_than_a_slice(lab):
    event = RecordingEvent()
    control, started = Control(event), time.monotonic()
    control.sleep(0.12)
    assert time.monotonic() - started >= 0.1
    jog(lab.edited("stage", settle_s=0.12, poll_s=0.12), -31, confirm=lab.confirm, control=control)
    assert event.longest_s == 0.05
    threading.Timer(0.06, event.set).start()
    assert control.stopping.wait()
    with pytest.raises(Stopped):
        control.sleep(3600)
