import re

import numpy as np

import labmts
from labmts.formats.run.file import write_run
from tests.support import chambers


def test_a_run_is_diagnosed_and_its_fitted_design_saved(launch, setup_file, tmp_path):
    design = labmts.load_design(tmp_path / "board.toml")
    setup = chambers.papers_chamber(design, emulator={"board": {"open_strips": [5]}})
    write_run(tmp_path / "a.labmts", chambers.record(setup, design, np.linspace(9.5e9, 10.5e9, 3)))
    user = launch()
    page = user.turn_to("Diagnose")
    assert not page.start.isEnabled()

    user.turn_to("Results").open_paths([tmp_path / "a.labmts"], design=tmp_path / "board.toml")
    user.wait_for_results()
    user.turn_to("Diagnose")
    user.click(page.start)
    user.wait(lambda: not page.state)
    assert re.search(r"Strip 5, at y = -11.. mm in the layout, is broken", page.text.toPlainText())
    assert page.strips.describe(5.1) == "Strip 5: broken"
    assert [curve.name for curve in page.pattern.curves] == ["measured", "as designed", "as fitted"]
    measured_db = page.diagnosis.measured_db[1]
    assert page.frequency.currentText() == "10 GHz"
    assert page.pattern.curves[0].y.tolist() == (measured_db - measured_db.max()).tolist()

    user.click(page.save)
    user.give_file(tmp_path / "fitted.toml")
    user.wait(lambda: "Wrote" in user.told)
    assert labmts.load_design(tmp_path / "fitted.toml").fabrication.open_strips == (5,)

    user.pick(user.turn_to("Results").choices.gate, "By hand")
    assert page.diagnosis is None
