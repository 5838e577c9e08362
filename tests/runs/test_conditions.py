"""A run of several cases."""

from dataclasses import replace

import numpy as np
import pytest

from labmts import InputError, Run, Sweep, analyze, load_run, save_analysis
from labmts.formats.run.file import load_cases, load_runs, write_run
from labmts.model.sets.conditions import Conditions, selected
from labmts.model.sweep import DriftCheck
from tests.support.samples import sql

F = np.linspace(8e9, 9e9, 5)


def case(level, angles=(-30.0, 10.0), **conditions):
    s21 = np.full((5, len(angles)), level, dtype=complex)
    drift = DriftCheck("main", -30.0, s21[:, 0], 2 * s21[:, 0], np.linspace(0.2, 0.8, len(angles)))
    return Run(Sweep(F, np.array(angles), s21, conditions=conditions), drift=(drift,))


@pytest.fixture
def path(tmp_path):
    cases = [case(1, state=0, polarisation="VV"), case(2, (-30.0, 0.0, 20.0), state=1, polarisation="VV")]
    write_run(tmp_path / "set", *cases, replace(case(3, polarisation="HH", state=0), missing_deg=(40.0,)))
    return tmp_path / "set"


def test_each_case_comes_back_with_its_own_angles_and_drift(path):
    cases = load_cases(path)
    assert [str(one) for one in cases] == [
        "polarisation=VV, state=0",
        "polarisation=VV, state=1",
        "polarisation=HH, state=0",
    ]
    runs = [load_run(path, select=one) for one in cases]
    assert [(run.sweep.s21[0].tolist(), run.missing_deg) for run in runs] == [
        ([1, 1], ()),
        ([2, 2, 2], ()),
        ([3, 3], (40,)),
    ]
    assert [[check.last[0] for check in run.drift] for run in runs] == [[2], [4], [6]]
    assert runs[1].sweep.conditions == {"state": "1", "polarisation": "VV"}
    assert sql(path, "SELECT count(*) FROM trace WHERE json_extract(conditions, '$.state') = '1'") == [(5,)]


def test_cases_are_never_mixed_or_guessed(path):
    assert load_run(path, select={"state": 1.0}).sweep.s21[0, 0] == 2
    with pytest.raises(InputError, match=r"2 such cases.*polarisation=VV, HH"):
        load_run(path, select={"state": 0})
    with pytest.raises(InputError, match="no case with state=7"):
        load_run(path, select={"state": 7})
    with pytest.raises(InputError, match="3 such cases"):
        analyze(path)


def test_a_number_selects_as_a_number_unless_its_very_text_is_there():
    cases = [Conditions({"state": text}) for text in ("0101", "101", "2.0", "on")]
    assert [selected(cases, {"state": value}) for value in ("0101", 101, 2, "on")] == [[one] for one in cases]
    assert selected(cases, {"state": 101.0}) == cases[:2]


def test_a_reference_serves_every_case_that_has_its_conditions(tmp_path):
    cases = [case(1, state=0, polarisation="VV"), replace(case(2, state=1, polarisation="VV"), drift=())]
    write_run(tmp_path / "set", *cases, replace(case(3, state=0, polarisation="HH"), drift=()))
    sql(tmp_path / "set", """UPDATE trace SET conditions = '{"polarisation": "VV"}' WHERE role != 'angle'""")
    assert [len(load_run(tmp_path / "set", select=one).drift) for one in load_cases(tmp_path / "set")] == [
        1,
        1,
        0,
    ]


def test_an_analysis_is_saved_for_its_own_case(path):
    result = analyze(load_run(path, select={"state": 1}), drift_correction=False)
    assert result.provenance["Conditions"] == "polarisation=VV, state=1"
    save_analysis(result)
    assert [len(load_run(path, select=one).saved) for one in load_cases(path)] == [0, 1, 0]


def test_what_cannot_be_one_run_is_refused(tmp_path):
    with pytest.raises(InputError, match="same conditions"):
        write_run(tmp_path / "set", case(1, state=0), case(2, state=0))
    other = case(2, state=1)
    with pytest.raises(InputError, match="must share"):
        write_run(
            tmp_path / "set", case(1, state=0), replace(other, sweep=replace(other.sweep, frequency_hz=2 * F))
        )
    with pytest.raises(InputError, match="cannot name a condition"):
        case(1, angle=3)
    assert not any(tmp_path.iterdir())


def test_all_cases_load_at_once_each_with_its_own_warnings(tmp_path):
    told = [("Both.",), ("Both.", "The second."), ("Both.",)]
    cases = [
        replace(one := case(n + 1, state=n), sweep=replace(one.sweep, warnings=told[n])) for n in range(3)
    ]
    write_run(path := tmp_path / "set", *cases)
    assert [(run.sweep.s21[0, 0], run.sweep.warnings) for run in load_runs(path)] == [*enumerate(told, 1)]
    sql(path, """DELETE FROM trace WHERE conditions = '{"state": "2"}'""")
    runs = load_runs(path)
    assert (len(runs), runs[0].sweep.warnings[-1]) == (
        2,
        "The run is unfinished: it has no angle yet for (state=2).",
    )
