"""The setup's form, a table at a time, with its file buttons and its search for ports."""

from functools import partial

from PySide6.QtWidgets import QListWidget, QStackedWidget, QWidget

from labmts.drivers.links import ports
from labmts.drivers.registry import stage_drivers, surface_drivers, vna_drivers
from labmts.gui import theme
from labmts.gui.forms.files import TOML_FILES, choose_existing
from labmts.gui.state.session import Session
from labmts.gui.widgets import button, column, label, row, scrolling
from labmts.model.instruments import EMULATOR
from labmts.model.settings.surface import CALLBACK


class SetupEditor(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, form = session, session.form
        self.name, self.problem = label(bold=True), label(role=theme.ALARM, wrap=True)
        self.name.setMinimumWidth(60)
        self.open = button("Open…", self.choose_setup, "Open a setup (Ctrl+Shift+O)")
        self.save = button("Save", session.save_setup, "Ctrl+S")
        self.save_as = button("Save as…", partial(session.save_setup, choose=True), "Ctrl+Shift+S")
        self.find_vnas = button(
            "Find VNAs", self._find_vnas, "Ask VISA, which also searches the local network"
        )
        self.find_ports = button("Find serial ports", lambda: self._find_ports("stage.port"))
        surface_ports = button("Find serial ports", lambda: self._find_ports("surface.port"))
        finders = {"vna": self.find_vnas, "stage": self.find_ports, "surface": surface_ports}

        self.tables, self._stack = QListWidget(), QStackedWidget()
        self.tables.setAccessibleName("Table of the setup")
        self.tables.setSpacing(2)
        self.tables.setFixedWidth(self.fontMetrics().horizontalAdvance("⚠ Uncertainty") + 18)
        for key, section in form.sections.items():
            self.tables.addItem(section.name)
            if key in finders:
                section.title_row.addWidget(finders[key])
            self._stack.addWidget(scrolling(column(section, None)))
        self.tables.currentRowChanged.connect(self._stack.setCurrentIndex)
        self.tables.setCurrentRow(0)
        body = row(self.tables, self._stack, grow=self._stack)
        self.setLayout(
            column(
                row(self.name, self.open, self.save, self.save_as, grow=self.name),
                body,
                self.problem,
                grow=body,
            )
        )
        self.setMinimumWidth(self.tables.width() + 320)

        form.field("vna.driver").suggest(vna_drivers())
        form.field("stage.driver").suggest(stage_drivers())
        form.field("vna.resource").suggest([EMULATOR])
        form.field("stage.port").suggest([EMULATOR])
        form.field("surface.driver").suggest([name for name in surface_drivers() if name != CALLBACK])
        form.field("surface.port").suggest([EMULATOR])
        session.setup_changed.connect(self._refresh)
        session.jobs.changed.connect(self._lock)
        self._refresh()

    def choose_setup(self) -> None:
        session = self._session
        choose_existing(
            self, "Open a setup", session.folder(), lambda paths: session.open_setup(paths[0]), TOML_FILES
        )

    def _refresh(self) -> None:
        session = self._session
        name = session.setup_path.name if session.setup_path else "Unsaved setup"
        self.name.setText(name + (" (edited)" if session.unsaved else ""))
        self.name.setToolTip(str(session.setup_path or ""))
        self.problem.setText(f"⚠ {session.form.problem}")
        self.problem.setVisible(bool(session.form.problem))
        for index, section in enumerate(session.form.sections.values()):
            faulty = any(part.error for _, part in section.walk())
            self.tables.item(index).setText("⚠ " * faulty + section.name)

    def _lock(self) -> None:
        """The form shows the setup that a job runs with, so it cannot change under one."""
        free = not self._session.jobs.activity
        self.open.setEnabled(free)
        for section in self._session.form.sections.values():
            section.setEnabled(free)

    def _offer(self, key: str, nothing: str, names: list[str]) -> None:
        field = self._session.form.field(key)
        field.suggest([EMULATOR, *names])
        self._session.notices.tell(
            f"Found {', '.join(names)}: choose in the {field.name} list." if names else nothing
        )

    def _find_vnas(self) -> None:
        library = self._session.form.field("vna.visa_library").value or ""
        nothing = "VISA found no instrument. Type its name, such as TCPIP0::my-vna::5025::SOCKET."
        self._session.notices.tell("Looking for instruments…")
        self._session.slow.submit(
            lambda: ports.visa_resources(library), partial(self._offer, "vna.resource", nothing)
        )

    def _find_ports(self, key: str) -> None:
        nothing = "There is no serial port. Plug the controller in, or type a socket:// address."
        self._session.quick.submit(
            lambda: [port.name for port in ports.serial_ports()], partial(self._offer, key, nothing)
        )
