"""Keeps STOP within reach, by mouse and by key, whatever else the application has put on the screen."""

from collections.abc import Callable
from itertools import count
from typing import Any

from PySide6.QtCore import QEvent, QObject, QPoint, QRect, Qt, QTimer
from PySide6.QtGui import QWindow
from PySide6.QtWidgets import QApplication, QPushButton, QWidget

Type = QEvent.Type
_PRESSES = frozenset({Type.MouseButtonPress, Type.MouseButtonDblClick})
_KEYS = frozenset({Type.ShortcutOverride, Type.KeyPress})
_WATCHED = _PRESSES | _KEYS | {Type.Show, Type.Wheel, Type.Drop, Type.Close}
_MODAL_RANK = "labmtsModalRank"
_PATROL_MS, _FLASH_MS, _GAP_PX = 100, 150, 8


class StopGuard(QObject):
    """Sees every event of the application before any widget does, so no dialog needs to know of it.

    - Lists, menus and text fields keep Esc and clicks to themselves. While `armed`, the guard takes Esc, and
      any press on the button, first.
    - Qt throws away the input of a window behind a modal dialog, before any filter sees it. So the guard
      shows such a dialog without its modality, and itself holds back all other input until it closes.
    - The system's own dialogs and menus are beyond any filter, so Qt draws them all.
    - While `armed`, a window that covers the button is moved off it.

    Make it before the menu bar, and `start` it when the window is built.
    """

    def __init__(self, button: QPushButton, stop: Callable[[], object]) -> None:
        super().__init__(button)
        self._button, self._stop, self._ranks = button, stop, count(1)
        self._application: Any = QApplication.instance()
        self._patrol = QTimer(self, interval=_PATROL_MS)
        self._patrol.timeout.connect(self._keep_clear)
        for name in ("AA_DontUseNativeDialogs", "AA_DontUseNativeMenuBar", "AA_DontUseNativeMenuWindows"):
            if attribute := getattr(Qt.ApplicationAttribute, name, None):  # the last came with Qt 6.8
                QApplication.setAttribute(attribute)

    @property
    def armed(self) -> bool:
        """Whether anything can move. At other times, Esc is left to close lists and dialogs."""
        return self._patrol.isActive()

    def arm(self, armed: bool) -> None:
        if not armed:
            self._patrol.stop()
        elif not self.armed:
            self._patrol.start()

    def start(self) -> None:
        self._application.installEventFilter(self)

    def dismiss_dialog(self) -> bool:
        """Take away the foremost modal dialog, unanswered, and say whether there was one."""
        if dialog := _modal_dialog():
            dialog.hide()
        return dialog is not None

    def close(self) -> None:
        self._patrol.stop()
        self._application.removeEventFilter(self)

    def eventFilter(self, watched: QObject, event: Any) -> bool:
        kind = event.type()
        if kind not in _WATCHED:
            return False
        if kind == Type.Show:
            if isinstance(watched, QWidget) and watched.isWindow() and watched.isModal():
                # QMessageBox's own method would also hide the box.
                QWidget.setWindowModality(watched, Qt.WindowModality.NonModal)
                watched.setProperty(_MODAL_RANK, next(self._ranks))
            return False
        if self.armed and self._asks_for_stop(watched, event):
            if kind != Type.ShortcutOverride:  # accepting that one brings the key press, and no shortcut
                self._press()
            event.accept()
            return True
        if isinstance(watched, QWindow) and (dialog := self._dialog_before(watched)):
            if kind in _PRESSES:
                dialog.raise_()
                dialog.activateWindow()
            event.setAccepted(kind == Type.ShortcutOverride)
            return True
        return False

    def _asks_for_stop(self, watched: QObject, event: Any) -> bool:
        if event.type() in _KEYS:
            return bool(event.key() == Qt.Key.Key_Escape)
        return (
            event.type() in _PRESSES
            and (watched is self._button.window().windowHandle() or bool(QApplication.activePopupWidget()))
            and self._place().contains(event.globalPosition().toPoint())
        )

    def _press(self) -> None:
        self._stop()
        for widget in QApplication.topLevelWidgets():
            if widget.windowType() == Qt.WindowType.Popup and widget.isVisible():
                widget.close()
        if not _modal_dialog():  # so that Enter cannot reach the default button of a dialog left open
            self._button.activateWindow()
        self._button.setDown(True)
        QTimer.singleShot(_FLASH_MS, self._button, lambda: self._button.setDown(False))

    def _dialog_before(self, window: QWindow) -> QWidget | None:
        """The dialog that must be answered before this window takes input."""
        dialog = _modal_dialog()
        if dialog is None or QApplication.activePopupWidget():
            return None
        own = dialog.windowHandle()
        return None if own is window or own.isAncestorOf(window) else dialog

    def _place(self) -> QRect:
        return QRect(self._button.mapToGlobal(QPoint()), self._button.size())

    def _keep_clear(self) -> None:
        self.start()  # the latest filter comes first, and a drag installs one that takes Esc
        main, place = self._button.window(), self._place()
        for widget in QApplication.topLevelWidgets():
            if widget is not main and widget.isVisible() and widget.frameGeometry().intersects(place):
                if widget.isMaximized() or widget.isFullScreen():
                    widget.showNormal()
                else:
                    widget.move(widget.x(), place.bottom() + _GAP_PX)


def _modal_dialog() -> QWidget | None:
    """Of those on show that asked to be modal, the latest."""
    shown = [one for one in QApplication.topLevelWidgets() if one.isVisible() and one.property(_MODAL_RANK)]
    return max(shown, key=lambda one: one.property(_MODAL_RANK), default=None)
