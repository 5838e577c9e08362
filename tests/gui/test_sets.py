"""A run of several cases on the Results page."""

from openpyxl import load_workbook

from labmts.formats.run.file import load_runs, write_run
from tests.support.surfaces import case, steered, surface_cases


def test_cases_are_picked_compared_exported_and_saved(launch, tmp_path):
    write_run(path := tmp_path / "set.labmts", *surface_cases())
    user = launch()
    user.window.open_paths([path])
    page = user.window.results
    assert user.wait_for_results().tx_deg == -12

    user.pick(page.picker.lists["state"], "3")
    analysis = user.wait_for_results()
    assert (analysis.target_deg, analysis.tx_deg, page.picker.lists["tx"].currentText()) == (45, 21, "21")

    page.tabs.setCurrentIndex(3)
    page.frequency.choose_ghz(9.5)
    view = page.set_view
    user.wait(lambda: "Beams at 9.5 GHz" in view.table.toPlainText())
    assert [curve.name for curve in view.patterns.curves] == ["state 1", "state 2", "state 3"]
    assert view.map.describe_point(1, 1.2).endswith("state=2, tx=21 at 0°:  -40.00 dB")
    view.map.pick_row(1.2)
    assert (user.wait_for_results().target_deg, page.picker.lists["state"].currentText()) == (0, "2")

    user.pick(page.format, "Workbook (xlsx)")
    user.click(page.export_button)
    user.give_file(tmp_path / "set.xlsx")
    user.wait(lambda: "Wrote" in user.told)
    beams = list(load_workbook(tmp_path / "set.xlsx")["beams"].values)[1:]
    assert [row[3] for row in beams] == [9.5e9] * 5

    user.click(page.choices.save)
    user.wait(lambda: "as analysis 1" in user.told)
    user.wait_for_results()
    page.whole.setChecked(False)
    user.click(page.choices.save)
    user.wait(lambda: "as analysis 2" in user.told)
    assert [len(run.saved) for run in load_runs(path)] == [1, 2, 1, 1, 1]

    write_run(plain := tmp_path / "plain.labmts", case(steered(0)))
    user.window.open_paths([plain])
    user.wait_for_results()
    assert not any([page.picker.isVisible(), page.whole.isVisible(), page.tabs.isTabVisible(3)])
    assert page.tabs.currentIndex() != 3
