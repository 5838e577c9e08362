"""Any setup and any design give a result or a clear error, never a traceback.

benchmarks/wild_inputs.py tries many more of them.
"""

import tracemalloc

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import labmts
from labmts import Design, LabmtsError, Setup, Sweep
from labmts.acquisition.planning.plan import make_plan
from labmts.model.settings.options import AnalysisOptions
from labmts.model.tables import OnResume, leaves
from tests.support.wild_inputs import (
    CELLS,
    DESIGN,
    FUZZING,
    SETUP,
    edits,
    places,
    try_design,
    try_setup,
    with_a_run,
    written,
)


@pytest.mark.parametrize("kind", [Setup, Design, AnalysisOptions])
def test_every_number_has_both_bounds(kind):
    found = places(kind)
    assert len(found) > 5
    assert [path for path, bounds in found if None in bounds] == [("saved",)] * (kind is AnalysisOptions)


def test_every_key_of_a_setup_says_whether_it_may_change_on_resuming():
    marks = {
        key: [mark for mark in field.metadata if isinstance(mark, OnResume)] for key, field in leaves(Setup)
    }
    assert (len(marks) > 80, [key for key, found in marks.items() if len(found) != 1]) == (True, [])


@pytest.mark.parametrize(
    ("keys", "value"),
    [(("stage", "poll_s"), 1e6), (("emulator", "noise_db"), 1e30), (("sample", "length_mm"), 1e308)],
)
def test_a_huge_number_is_refused_by_its_key(cli, tmp_path, keys, value):
    outcome = cli("check", written(tmp_path / "setup.toml", SETUP, [(keys, value)]))
    assert (outcome.code, f"{'.'.join(keys)} should be less than" in outcome.err) == (2, True)


def test_a_plan_that_no_analysis_could_hold_is_refused_before_it_is_measured():
    tables = SETUP | {"plan": {"coarse_step_deg": 0.02}, "vna": {"resource": "emulator", "points": 100_001}}
    with pytest.raises(LabmtsError, match=r"lower vna\.points"):
        make_plan(Setup(**tables))


@pytest.mark.parametrize("range_correction", ["on", "off"])
def test_memory_grows_with_the_angles_and_not_with_their_square(range_correction):
    frequency_hz, angle_deg = np.linspace(9e9, 11e9, 5), np.linspace(-90, 90, 9001)
    lobe = np.sinc(np.outer(frequency_hz / 3e8 * 0.06, np.sin(np.radians(angle_deg)) + 0.5)) + 0j
    empty = Sweep(frequency_hz, angle_deg, np.full_like(lobe, 1e-3))
    setup = Setup(sample=SETUP["sample"], geometry={"tx_range_m": 50, "rx_range_m": 50})
    tracemalloc.start()
    result = labmts.analyze(
        Sweep(frequency_hz, angle_deg, lobe), setup=setup, background=empty, range_correction=range_correction
    )
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (peak_bytes < 9001**2, result.range_corrected) == (True, range_correction == "on")
    assert result.uncertainty["illumination_efficiency"].high == pytest.approx(1.0, abs=0.1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return with_a_run(tmp_path_factory.mktemp("limits"))


@settings(FUZZING, max_examples=30)
@given(edits(Setup))
@example([(("sample", "target_deg"), 0), (("geometry", "tx_range_m"), 1000)])
def test_any_setup_gives_a_result_or_a_clear_error(folder, changes):
    try_setup(folder, changes)


def test_the_yield_of_a_board_in_air_follows_its_permittivity():
    def board(permittivity):
        tables = {"cell": {"model": "printed"}, "board": DESIGN["board"] | {"permittivity": permittivity}}
        return Design(**DESIGN | tables)

    corners = labmts.estimate_yield(board(1), trials=2, width="infinite").corners
    denser = next(one for one in corners if one.permittivity > 0)
    made = board(1).as_made(etch_um=denser.etch_um, permittivity=1 + denser.permittivity)
    predicted = labmts.predict(made, np.linspace(9.9e9, 10.1e9, 5), width="infinite")
    assert denser.total == pytest.approx(predicted.total_efficiency.min(), rel=5e-4)


@settings(FUZZING, max_examples=20)
@given(st.sampled_from(CELLS), edits(Design))
@example(CELLS[3], [(("cell", "copper_um"), 1e-320)])
def test_any_design_gives_a_result_or_a_clear_error(folder, cell, changes):
    try_design(folder, cell, changes)
