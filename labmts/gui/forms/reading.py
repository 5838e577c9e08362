"""The choice that a refused file calls for, offered with labmts's guess filled in."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QLineEdit, QWidget

from labmts.formats.choices import READ_KEYS, ChoiceError
from labmts.gui.notices import Notices, in_window_words
from labmts.gui.widgets import labelled, panel
from labmts.report.curves import ORANGE

READ_AGAIN = "Read this way"
TEXT_CHOICES = {"names": "Names", "columns": "Columns", "parameter": "Parameter"}


def offer_reading(
    notices: Notices, error: ChoiceError, source: Path, chosen: Callable[[dict[str, Any]], object]
) -> None:
    """`chosen` is given every choice of how to read the files, with None for those that are not made."""
    lines = {key: QLineEdit(str(error.options[key])) for key in TEXT_CHOICES if key in error.options}
    for line in lines.values():
        line.setMinimumWidth(380)

    def accept() -> None:
        typed = {key: line.text().strip() or None for key, line in lines.items()}
        chosen(dict.fromkeys(READ_KEYS) | error.options | typed)

    fields: QWidget = panel(
        labelled(*((TEXT_CHOICES[key], line) for key, line in lines.items()), widest="Parameter")
    )
    cause = error.cause.replace(f"{source if source.is_dir() else source.parent}{os.sep}", "")
    notices.report.present(
        ORANGE,
        f"Check that this says what {source.name} holds",
        in_window_words(cause),
        {READ_AGAIN: accept, "Dismiss": None},
        fields,
        default=READ_AGAIN,
    )
