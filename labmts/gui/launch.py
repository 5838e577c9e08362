"""Start the window, or say why it cannot start. Qt is loaded only once a display is known to exist."""

import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from labmts.acquisition.forced_exit import delaying_exit
from labmts.model.errors import InputError

_NO_DISPLAY = (
    "There is no display to show the window on. Run `labmts gui` on a desktop, or connect with `ssh -X`. "
    "Every other command works without one."
)
_LIBRARIES = (
    "On Debian or Ubuntu: sudo apt install libegl1 libgl1 libglib2.0-0 libdbus-1-3 libfontconfig1 "
    "libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0. "
    "Elsewhere: pip install --force-reinstall PySide6-Essentials."
)


def _check_display() -> None:
    needs_server = sys.platform not in ("win32", "darwin")
    if needs_server and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise InputError(_NO_DISPLAY)


def _why_qt_failed(said: str) -> str:
    if "could not connect to display" in said or "Failed to create wl_display" in said:
        display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY") or "none is set"
        return f"The display ({display}) does not answer: check DISPLAY, or connect with `ssh -X`."
    if platform := os.environ.get("QT_QPA_PLATFORM"):
        return f"Qt cannot start its platform {platform!r}: unset QT_QPA_PLATFORM. {_LIBRARIES}"
    return f"Qt cannot start, most likely for want of a system library. {_LIBRARIES}"


def _application() -> Any:
    """Qt aborts when its platform will not start, so only its message handler can name the fix."""
    try:
        from PySide6.QtCore import QtMsgType, qInstallMessageHandler
        from PySide6.QtWidgets import QApplication
    except ImportError as error:
        raise InputError(f"Qt does not load ({error}). {_LIBRARIES}") from error

    said: list[str] = []

    def listen(kind: QtMsgType, context: object, message: str) -> None:
        said.append(message)
        if kind == QtMsgType.QtFatalMsg:
            print(f"Error: {_why_qt_failed(' '.join(said))}", file=sys.stderr, flush=True)
            os._exit(InputError.exit_code)

    previous = qInstallMessageHandler(listen)
    try:
        return QApplication.instance() or QApplication(["labmts"])
    finally:
        qInstallMessageHandler(previous)


def run_window(paths: Sequence[str | Path] = ()) -> int:
    """Show the window, with these setups, designs or runs open, until it is closed."""
    _check_display()
    application = _application()
    from labmts.gui.window import MainWindow

    window = MainWindow()
    window.show()
    window.open_paths([Path(path) for path in paths])
    sys.excepthook = lambda kind, error, trace: window.session.notices.show_error(error)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number is not None and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda *_: window.shut_down_soon())
    application.aboutToQuit.connect(window.session.jobs.abandon)  # a log-off need not close the window first
    with delaying_exit(window.abandon):
        return int(application.exec())
