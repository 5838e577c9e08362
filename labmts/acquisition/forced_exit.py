"""Time to halt the arm and restore the VNA when Windows ends the process.

A closed console, a log-off and a shut-down are no signals there. Windows calls the process on another thread
and ends it as soon as that call returns, or after about 5 s. So the call is held until the bench is at rest.
"""

import ctypes
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from ctypes import wintypes
from typing import Any

LONGEST_S = 20.0
"""The longest that an exit is held up. Windows may be less patient."""

_CLOSE, _LOG_OFF, _SHUT_DOWN = 2, 5, 6
_WM_ENDSESSION, _GWLP_WNDPROC, _STD_INPUT = 0x16, -4, -10

_changed = threading.Condition()
_holds: dict[object, Callable[[], object]] = {}
_ending = 0
_callbacks: list[object] = []
"""Windows keeps bare pointers to these. None is withdrawn, since that would wait for a call in progress."""


@contextmanager
def delaying_exit(stop: Callable[[], object] = lambda: None) -> Iterator[None]:
    """A forced exit calls `stop`, from another thread, and then waits for this block to end."""
    key = object()
    try:
        with _changed:
            if not _callbacks and (windows := _windows()):
                _listen(windows)
            _holds[key] = stop
            too_late = _ending > 0
        if too_late:
            stop()
        yield
    finally:
        with _changed:
            _holds.pop(key, None)
            _changed.notify_all()


def _wind_up(windows: Any) -> None:
    """The innermost block is stopped first, because that is the one which moves the arm."""
    global _ending
    with _changed:
        _ending += 1
        stops = list(_holds.values())
    try:
        for stop in reversed(stops):
            stop()
        if stops:  # a prompt at the console may be waiting for a line that will never come
            windows.kernel32.CancelIoEx(windows.kernel32.GetStdHandle(_STD_INPUT), None)
    finally:
        with _changed:
            _changed.wait_for(lambda: not _holds, LONGEST_S)
            _ending -= 1


def _windows() -> Any:
    """A loader of our own, so that the types declared here do not change another library's calls."""
    if sys.platform == "win32":
        return ctypes.LibraryLoader(ctypes.WinDLL)
    return None


def _callback(function: Callable[..., int], *types: Any) -> Any:
    made = getattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE)(*types)(function)
    _callbacks.append(made)
    return made


def _listen(windows: Any) -> None:
    def on_console_event(event: int) -> bool:
        if event not in (_CLOSE, _LOG_OFF, _SHUT_DOWN):
            return False  # Ctrl-C and Ctrl-Break go on to Python, as signals
        _wind_up(windows)
        return True

    kernel = windows.kernel32
    kernel.GetStdHandle.restype = wintypes.HANDLE
    kernel.CancelIoEx.argtypes = (wintypes.HANDLE, wintypes.LPVOID)
    kernel.SetConsoleCtrlHandler(_callback(on_console_event, wintypes.BOOL, wintypes.DWORD), True)
    threading.Thread(target=_watch_session, args=(windows,), name="labmts session", daemon=True).start()


def _watch_session(windows: Any) -> None:
    """A process that has loaded user32, as Python does, hears of a log-off or shut-down only by a window."""
    user = windows.user32
    message_types = (wintypes.HWND, wintypes.UINT, wintypes.WPARAM, wintypes.LPARAM)

    def on_message(window: int, message: int, first: int, second: int) -> int:
        if message == _WM_ENDSESSION and first:  # 0 says that the shut-down was called off
            _wind_up(windows)
            return 0
        return int(user.DefWindowProcW(window, message, first, second))

    user.DefWindowProcW.argtypes, user.DefWindowProcW.restype = message_types, wintypes.LPARAM
    user.CreateWindowExW.argtypes = (
        *(wintypes.DWORD, wintypes.LPCWSTR, wintypes.LPCWSTR, wintypes.DWORD),
        *[ctypes.c_int] * 4,
        *[wintypes.HANDLE] * 4,
    )
    user.CreateWindowExW.restype = wintypes.HWND
    replace = user.SetWindowLongPtrW if ctypes.sizeof(ctypes.c_void_p) == 8 else user.SetWindowLongW
    replace.argtypes = (wintypes.HWND, ctypes.c_int, wintypes.LPVOID)
    if hidden := user.CreateWindowExW(0, "STATIC", "labmts", 0, 0, 0, 0, 0, None, None, None, None):
        replace(hidden, _GWLP_WNDPROC, _callback(on_message, wintypes.LPARAM, *message_types))
        posted = ctypes.byref(wintypes.MSG())
        while user.GetMessageW(posted, None, 0, 0) > 0:
            user.DispatchMessageW(posted)
