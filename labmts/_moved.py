"""Modules that have moved since a release still import by their old paths."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "acquisition.fitness": "acquisition.planning.fitness",
    "acquisition.plan": "acquisition.planning.plan",
    "acquisition.receiver": "acquisition.vna_session",
    "acquisition.rig": "acquisition.instruments",
    "acquisition.route": "acquisition.planning.route",
    "acquisition.schedule": "acquisition.planning.schedule",
    "acquisition.staging": "acquisition.chamber.state",
    "analysis.background": "analysis.corrections.background",
    "analysis.delay": "analysis.time_domain.delay",
    "analysis.drift": "analysis.corrections.drift",
    "analysis.echoes": "analysis.time_domain.echoes",
    "analysis.far_field": "analysis.corrections.far_field",
    "analysis.friis": "analysis.calibration.friis",
    "analysis.gating": "analysis.time_domain.gating",
    "analysis.horn": "analysis.calibration.horn",
    "analysis.plate": "analysis.calibration.plate",
    "analysis.range_correction": "analysis.source_fit",
    "analysis.reading": "analysis.powers",
    "drivers.ports": "drivers.links.ports",
    "drivers.position_keeper": "drivers.stages.position_keeper",
    "drivers.position_record": "drivers.stages.position_record",
    "drivers.positioner": "drivers.stages.positioner",
    "drivers.scpi_settings": "drivers.vnas.scpi_settings",
    "drivers.serial_link": "drivers.links.serial_link",
    "drivers.visa_link": "drivers.links.visa_link",
    "drivers.wire_log": "drivers.links.wire_log",
    "emulators.receiver": "emulators.sweep_engine",
    "formats.angle_names": "formats.names.angles",
    "formats.cell_field": "formats.boards.cell_field",
    "formats.cell_table": "formats.boards.cell_table",
    "formats.channels": "formats.sweeps.channels",
    "formats.citi": "formats.readers.citi",
    "formats.config_errors": "formats.config.errors",
    "formats.data_file": "formats.sweeps.data_file",
    "formats.export_arrays": "formats.export.arrays",
    "formats.export_document": "formats.export.document",
    "formats.export_tables": "formats.export.tables",
    "formats.fabrication": "formats.boards.fabrication",
    "formats.file_search": "formats.sweeps.file_search",
    "formats.headings": "formats.tables.headings",
    "formats.long_table": "formats.sweeps.long_table",
    "formats.numerals": "formats.tables.numerals",
    "formats.pattern_file": "formats.patterns.pattern_file",
    "formats.pattern_table": "formats.patterns.pattern_table",
    "formats.run_file": "formats.run.file",
    "formats.run_reader": "formats.run.reader",
    "formats.run_schema": "formats.run.schema",
    "formats.run_writer": "formats.run.writer",
    "formats.sheet": "formats.tables.sheet",
    "formats.sheet_file": "formats.tables.sheet_file",
    "formats.study_folder": "formats.boards.study_folder",
    "formats.sweep_files": "formats.sweeps.sweep_files",
    "formats.text": "formats.tables.text",
    "formats.toml_text": "formats.config.toml_text",
    "formats.touchstone": "formats.readers.touchstone",
    "formats.value_columns": "formats.sweeps.value_columns",
    "formats.wide_table": "formats.sweeps.wide_table",
    "formats.workbook": "formats.tables.workbook",
    "gui.chamber_view": "gui.plots.chamber_view",
    "gui.choices": "gui.forms.choices",
    "gui.design_plots": "gui.plots.design_plots",
    "gui.fields": "gui.forms.fields",
    "gui.files": "gui.forms.files",
    "gui.live_sweep": "gui.plots.live_sweep",
    "gui.memory": "gui.state.memory",
    "gui.open_runs": "gui.state.open_runs",
    "gui.pattern_plots": "gui.plots.pattern_plots",
    "gui.result_plots": "gui.plots.result_plots",
    "gui.session": "gui.state.session",
    "gui.setup_editor": "gui.forms.setup_editor",
    "gui.station": "gui.state.jobs",
    "gui.worker": "gui.state.worker",
    "model.artwork": "model.board.artwork",
    "model.cell": "model.board.cell",
    "model.cell_family": "model.board.cell_family",
    "model.cell_field": "model.board.cell_field",
    "model.design": "model.board.design",
    "model.emulation": "model.settings.emulation",
    "model.plan": "model.settings.plan",
    "model.printed_wire": "model.board.printed_wire",
    "model.processing": "model.settings.processing",
    "model.study": "model.board.study",
    "report.layout_preview": "report.drawings.layout_preview",
    "report.study_map": "report.drawings.study_map",
    "workflows.comparing": "workflows.analysis.comparing",
    "workflows.designing": "workflows.boards.designing",
    "workflows.emulation": "workflows.live.emulation",
    "workflows.prediction": "workflows.boards.prediction",
    "workflows.preview": "workflows.live.preview",
    "workflows.study": "workflows.boards.study",
}
"""Old path → today's, both under `labmts`."""


class _OldPaths:
    """A finder and a loader, after Python's own: an old path gives the very module of the new one."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        return ModuleSpec(name, self) if package == "labmts" and old in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        new = MOVED[module.__name__.removeprefix("labmts.")]
        sys.modules[module.__name__] = importlib.import_module(f"labmts.{new}")


def keep_old_paths() -> None:
    sys.meta_path.append(_OldPaths())
