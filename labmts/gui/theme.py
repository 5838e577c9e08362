"""Light and dark palettes, and the curves' colours in each."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication, QIcon, QPainter, QPalette, QPixmap
from PySide6.QtWidgets import QApplication

from labmts.report import curves

Role = QPalette.ColorRole
THEMES = ("system", "light", "dark")
QUIET, ALARM = Role.PlaceholderText, Role.BrightText

_COLOURS = {  # light, dark
    Role.Window: ("#f3f4f6", "#30343a"),
    Role.WindowText: ("#1c2127", "#e6e8eb"),
    Role.Base: ("#ffffff", "#1a1c20"),
    Role.AlternateBase: ("#f6f7f9", "#22252a"),
    Role.Text: ("#1c2127", "#e6e8eb"),
    Role.Button: ("#f8f9fa", "#3f444c"),
    Role.ButtonText: ("#1c2127", "#e6e8eb"),
    Role.Highlight: (curves.BLUE, "#2b86c0"),
    Role.Accent: (curves.BLUE, "#2b86c0"),
    Role.HighlightedText: ("#ffffff", "#ffffff"),
    Role.ToolTipBase: ("#ffffff", "#383c43"),
    Role.ToolTipText: ("#1c2127", "#e6e8eb"),
    Role.Mid: ("#cdd2d8", "#4a4f57"),
    QUIET: ("#626b75", "#a8b0ba"),
    ALARM: ("#b43c00", "#ff9d66"),
}
_DISABLED = ("#8f969e", "#838a94")
_ON_DARK = {
    curves.BLUE: curves.SKY,
    curves.SKY: "#F0E442",
    curves.VERMILION: "#F57A2E",
    curves.GREEN: "#2BC79B",
    curves.GREY: "#A0A0A0",
}


def apply_theme(name: str) -> None:
    dark = name == "dark" or (
        name != "light" and QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    )
    palette = QPalette(QColor(_COLOURS[Role.Button][dark]), QColor(_COLOURS[Role.Window][dark]))
    for role, pair in _COLOURS.items():
        palette.setColor(role, QColor(pair[dark]))
    for role in (Role.WindowText, Role.Text, Role.ButtonText, QUIET):
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(_DISABLED[dark]))
    if QApplication.style().name() != "fusion":
        QApplication.setStyle("Fusion")
    QApplication.setPalette(palette)


def colour(role: Role) -> QColor:
    return QApplication.palette().color(role)


def ink(name: str, alpha: int = 255) -> QColor:
    """A colour of the report's palette, lightened where the background is dark."""
    found = QColor(_ON_DARK.get(name, name) if colour(Role.Base).lightness() < 128 else name)
    found.setAlpha(alpha)
    return found


def swatch(name: str) -> QIcon:
    """A square of ink, which stays that colour in a selected row."""
    square, icon = QPixmap(12, 12), QIcon()
    square.fill(colour(Role.Base))
    with QPainter(square) as painter:
        painter.fillRect(1, 1, 10, 10, ink(name))
    for mode in (QIcon.Mode.Normal, QIcon.Mode.Selected):
        icon.addPixmap(square, mode)
    return icon


def page_tabs_style() -> str:
    quiet, text, accent = (colour(role).name() for role in (QUIET, Role.WindowText, Role.Highlight))
    return (
        f"QTabBar::tab {{ color: {quiet}; padding: 6px 18px; border-bottom: 3px solid transparent; }}"
        f"QTabBar::tab:hover, QTabBar::tab:selected {{ color: {text}; }}"
        f"QTabBar::tab:selected {{ background: {colour(Role.Base).name()}; border-color: {accent}; }}"
        f"QTabBar::tab:selected:focus {{ border-color: {curves.ORANGE}; }}"
    )


def filled_button_style(fill: str, padding: str = "4px 14px") -> str:
    darker = QColor(fill).darker(120).name()
    return (
        f"QPushButton {{ background: {fill}; color: white; font-weight: bold; padding: {padding};"
        f" border: 2px solid {fill}; border-radius: 3px; }}"
        f"QPushButton:hover, QPushButton:pressed {{ background: {darker}; }}"
        f"QPushButton:focus {{ border-color: {curves.ORANGE}; }}"
        "QPushButton:disabled { background: #32808080; color: #8b9199; border-color: transparent; }"
    )
