"""Longer text in the window: findings, warnings and the summary's tables. Everything is escaped."""

from collections.abc import Iterable, Mapping
from html import escape

from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QFrame, QTextBrowser

from labmts.gui import theme
from labmts.gui.notices import in_window_words
from labmts.report.tables import TextTable

SIGNS = {"ok": "✓", "warning": "⚠", "error": "✗", "note": "•"}


def lines_html(lines: Iterable[tuple[str, str]]) -> str:
    """Each line is (kind, text), where the kind is ok, warning, error or note."""
    rows = (
        f'<tr><td class="{kind}" width="18">{SIGNS[kind]}</td>'
        f'<td class="{kind}">{escape(in_window_words(text))}</td></tr>'
        for kind, text in lines
    )
    return f'<table cellspacing="0" cellpadding="1" width="100%">{"".join(rows)}</table>'


def warning_lines(warnings: Iterable[str]) -> list[tuple[str, str]]:
    return [("warning", warning) for warning in warnings]


def table_html(table: TextTable) -> str:
    def cells(tag: str, texts: Iterable[str]) -> str:
        sides = ["left"] * table.label_columns + ["right"] * len(table.header)
        parts = (
            f'<{tag} align="{side}">{escape(text)}</{tag}>' for text, side in zip(texts, sides, strict=False)
        )
        return f"<tr>{''.join(parts)}</tr>"

    rows = cells("th", table.header) + "".join(cells("td", row) for row in table.rows)
    note = f'<p class="quiet">{escape(table.note)}</p>' if table.note else ""
    return f'<h4>{escape(table.title)}</h4><table class="figures" cellspacing="0">{rows}</table>{note}'


def facts_html(title: str, facts: Mapping[str, str]) -> str:
    return table_html(TextTable(title, ("", ""), tuple(facts.items()), label_columns=2)) if facts else ""


class TextPane(QTextBrowser):
    def __init__(self, name: str, empty: str = "") -> None:
        super().__init__()
        self._html = ""
        self.setAccessibleName(name)
        self.setPlaceholderText(empty)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setOpenLinks(False)
        self.setTabChangesFocus(True)
        self.setMinimumHeight(44)

    def show_html(self, html: str, *, at_end: bool = False) -> None:
        if html != self._html:
            self._html = html
            self._render(at_end)

    def _render(self, at_end: bool = False) -> None:
        bar = self.verticalScrollBar()
        position = bar.value()
        self.document().setDefaultStyleSheet(
            f".warning, .error {{ color: {theme.colour(theme.ALARM).name()}; }}"
            ".error { font-weight: bold; }"
            f".quiet {{ color: {theme.colour(theme.QUIET).name()}; }}"
            ".figures td, .figures th { padding: 1px 22px 1px 0; }"
        )
        self.setHtml(self._html)
        bar.setValue(bar.maximum() if at_end else position)

    def show_lines(self, lines: list[tuple[str, str]], *, at_end: bool = False) -> None:
        self.show_html(lines_html(lines) if lines else "", at_end=at_end)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._render()
        super().changeEvent(event)
