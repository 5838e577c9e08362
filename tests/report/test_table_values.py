"""Tables, exported files and summaries hold the result's own numbers, each in its own column."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import labmts
from labmts.cli.design_output import print_yield, yield_document
from labmts.cli.summary import print_comparison
from labmts.formats.export.document import result_document
from labmts.model.result import Comparison
from labmts.report import tables
from labmts.report.diagnosis import causes_table
from labmts.report.sets.tables import set_tables
from tests.support import made_up
from tests.support.made_up import GHZ
from tests.support.outputs import numbers, printed_rows, rows, unsaid
from tests.support.surfaces import surface_cases

RESULT = made_up.full_analysis()
# Over the band, the total efficiency rises from 0.64 to 0.72. Its interval reaches -0.02 and +0.06.
MEAN, MINIMUM = [0.68, 0.66, 0.74], [0.64, 0.62, 0.70]


def numbers_in(table):
    return [numbers(" ".join(row[table.label_columns :])) for row in table.rows]


def test_the_headline_has_the_mean_and_the_minimum_with_their_intervals(tmp_path):
    assert numbers_in(tables.headline_table(RESULT))[1] == MEAN + MINIMUM
    assert [*MEAN, MINIMUM[0]] in [row[:1] + row[2:] for row in printed_rows(repr(RESULT), 5)]
    budget = result_document(RESULT)["uncertainty"]["total_efficiency"]
    assert [*budget["mean_interval"], *budget["minimum_interval"]] == pytest.approx(MEAN[1:] + MINIMUM[1:])
    labmts.export(tmp_path / "summary.tex", result=RESULT)
    assert MEAN + MINIMUM in printed_rows((tmp_path / "summary.tex").read_text(encoding="utf-8"), 6)


def test_the_key_figures_of_a_plate_and_of_a_sample_that_turns():
    ramp_db = np.broadcast_to(GHZ[:, None], RESULT.rcs_dbsm.shape)
    turned = replace(RESULT, separation_deg=10.0, rcs_dbsm=ramp_db, level_db=ramp_db - 50)
    found = [numbers(" ".join(texts)) for _, *texts in tables.key_figures(turned)]
    assert found[3:] == [[10, 9], [-40, -41], [0.6, 0.54], [-30, 2]]


def test_the_largest_difference_from_the_prediction_keeps_its_sign():
    for sign in (1, -1):
        comparison = Comparison({"total_efficiency": sign * 0.01 * GHZ}, {"total_efficiency": 0.03}, None)
        table = tables.comparison_table(replace(RESULT, comparison=comparison))
        assert numbers_in(table) == [[sign * 0.1, sign * 0.11, 0.03]]


def test_a_set_gives_each_cases_figures_at_the_chosen_frequency():
    results = labmts.analyze_set(surface_cases()[:2], at_hz=10.5e9, uncertainty=False)
    results = replace(results, cases=tuple(replace(case, analysis=RESULT) for case in results.cases))
    beams, efficiencies, plate = set_tables(results)
    assert numbers(beams.title) == numbers(plate.title) == [10.5]
    assert numbers(repr(results).splitlines()[1])[0] == 10.5
    assert numbers_in(efficiencies)[0] == [0.85, 0.8, 0.68, 0.64, 0.8, 0.8]
    assert [numbers_in(plate)[0][column] for column in (0, 2, 3)] == [0.63, -10.5, 105]


def test_a_lopsided_interval_is_given_above_and_below():
    assert numbers_in(tables.uncertainty_table(RESULT))[-2:] == [[0.06] * 3, [0.02] * 3]


def test_the_tables_of_the_plate_the_power_and_the_gain():
    assert [0.54, 0.6, 0.66, 0.54, 0.6] in numbers_in(tables.plate_table(RESULT))
    assert [-9, -10, -11, -11, -10] in numbers_in(tables.plate_table(RESULT))
    assert [90, 100, 110] in numbers_in(tables.plate_table(RESULT))
    assert numbers(" ".join(tables.plate_table(RESULT).header)) == [9, 10, 11]
    heat, total = numbers_in(tables.power_table(RESULT))[-2:]
    assert (heat, total) == ([0.059, 0.06, 0.061], [0.986, 0.99, 0.994])
    assert numbers(tables.gain_note(RESULT.gain)) == [0.1, 8]


def test_an_export_keeps_the_ends_of_each_interval_apart(tmp_path):
    labmts.export(tmp_path, result=RESULT, formats=["csv"])
    table, total = pd.read_csv(tmp_path / "efficiencies.csv"), RESULT.total_efficiency
    budget = result_document(RESULT)["uncertainty"]["total_efficiency"]
    for low, high in (
        table[["total_efficiency_low95", "total_efficiency_high95"]].to_numpy().T,
        (budget["low"], budget["high"]),
    ):
        assert np.array([low, high]) == rows(total - 0.02, total + 0.06)
    assert (
        rows(0.05 + 0.001 * GHZ, 0.06 * GHZ)
        == table[["predicted_share_heat", "plate_efficiency"]].to_numpy().T
    )
    summary = pd.read_csv(tmp_path / "summary.csv").set_index(["quantity", "source"])
    assert dict(summary.loc["total_efficiency", "measured"]) == pytest.approx(
        {"minimum": 0.64, "mean": 0.68, "maximum": 0.72, "spread": 0.08}
    )


def test_a_comparison_keeps_the_sign_and_the_interval_of_a_difference(capsys):
    comparison, gap = made_up.comparison(), 0.01 * (GHZ - 10) - 0.1
    print_comparison(comparison)
    printed = capsys.readouterr()
    assert [0.58, -0.1, -0.13, -0.05, 100] in printed_rows(printed.out, 5)
    assert unsaid(comparison.warnings, printed.err) == []
    columns = ["difference", "low95", "high95"]
    assert comparison.to_frame().loc[1, ["mean", *columns]].tolist() == [0.58, -0.1, -0.13, -0.05]
    assert rows(gap, gap - 0.03, gap + 0.05) == comparison.to_frame("differences")[columns].to_numpy().T


def test_a_diagnosis_gives_each_cause_with_its_interval():
    diagnosis = made_up.diagnosis()
    assert numbers_in(causes_table(diagnosis)) == [[12, 9, 17, 5, 25]]
    assert (printed_rows(repr(diagnosis), 3), printed_rows(repr(diagnosis), 2)) == ([[12, 9, 17]], [[40, 3]])
    assert ">25.0%</td>" in diagnosis._repr_html_()
    assert diagnosis.to_frame().loc[0, ["value", "low", "high"]].tolist() == [12, 9, 17]
    strips = diagnosis.to_frame("strips")
    assert strips.loc[1].to_dict() == {"strip": 2, "y_mm": -7.5, "ratio": 40, "fault": "broken"}
    patterns = diagnosis.to_frame("patterns").pivot(index="frequency_hz", columns="angle_deg")
    np.testing.assert_array_equal(patterns["fitted_db"], diagnosis.fitted_db)


def test_a_yield_has_its_percentiles_and_its_corners(capsys):
    report = made_up.yield_report()
    assert yield_document(report, 0.749)["illumination_efficiency"] == pytest.approx(
        {"nominal": 0.83, "percentile_5": 0.61, "median": 0.7, "percentile_95": 0.79, "yield": 26 / 101}
    )
    print_yield(report, 0.749)
    printed = capsys.readouterr().out
    assert printed_rows(printed, 5) == [[0.83, 0.61, 0.7, 0.79, 26], [0.63, 0.41, 0.5, 0.59, 0]]
    assert printed_rows(printed, 4) == [[12.5, 0.04, 0.66, 0.46], [12.5, -0.04, 0.72, 0.52]]
    assert [12.5, 0.09, 0.07] in printed_rows(printed, 3)
    assert [0.83, 0.7, 0.61, 5] in printed_rows(repr(report), 4)
