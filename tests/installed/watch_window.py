"""Run `labmts ARGUMENTS...` until its window shows TEXT, then close the window.

    python watch_window.py TEXT ARGUMENTS...

It imports nothing of labmts but the command's entry point. If the text never shows, it prints what did.
"""

import os
import sys
import time
from importlib.metadata import entry_points

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication, QLabel, QTextEdit

PATIENCE_S = 120
wanted, *arguments = sys.argv[1:]
application, deadline = QApplication(["labmts"]), time.monotonic() + PATIENCE_S


def look():
    visible = [widget for widget in application.allWidgets() if widget.isVisible()]
    texts = [widget.text() for widget in visible if isinstance(widget, QLabel)]
    texts += [widget.toPlainText() for widget in visible if isinstance(widget, QTextEdit)]
    if any(wanted in text for text in texts):
        timer.stop()
        application.closeAllWindows()
    elif time.monotonic() > deadline:
        print(*texts, sep="\n", file=sys.stderr, flush=True)
        os._exit(1)


timer = QTimer(interval=200, timeout=look)
timer.start()
[command] = entry_points(group="console_scripts", name="labmts")
command.load()(arguments)
