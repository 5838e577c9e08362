"""What the window remembers between launches: its layout, recent files, and a run that was under way."""

from pathlib import Path
from typing import Any

from PySide6.QtCore import QSettings

_VERSION = 1
_MOST_RECENT = 10


class Memory:
    """An INI file in the user's settings folder, or at `path`. Nothing in it is worth an error."""

    def __init__(self, path: Path | None = None) -> None:
        ini = QSettings.Format.IniFormat
        self._settings = (
            QSettings(ini, QSettings.Scope.UserScope, "labmts", "window")
            if path is None
            else QSettings(str(path), ini)
        )
        self._settings.setValue("version", _VERSION)

    def get(self, key: str, default: Any = None) -> Any:
        value = self._settings.value(key)
        return value if default is None or isinstance(value, type(default)) else default

    def put(self, key: str, value: object) -> None:
        """Written at once, since the next thing to happen may be the crash."""
        if value is None:
            self._settings.remove(key)
        else:
            self._settings.setValue(key, str(value.absolute()) if isinstance(value, Path) else value)
        self._settings.sync()

    def path(self, key: str) -> Path | None:
        text = self.get(key, "")
        return Path(text) if text and Path(text).exists() else None

    @property
    def recent(self) -> list[Path]:
        return [Path(line) for line in self.get("recent", "").splitlines()]

    def used(self, path: Path) -> None:
        paths = dict.fromkeys([path.absolute(), *self.recent])
        self.put("recent", "\n".join(map(str, list(paths)[:_MOST_RECENT])))
