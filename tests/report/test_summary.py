import json
from dataclasses import replace

import numpy as np

from labmts.cli.output import print_json
from labmts.cli.summary import print_summary, result_document
from labmts.report.tables import MISSING, band_table, comparison_table, summary_tables, uncertainty_table

FIXED_KEYS = {
    "frequency_hz",
    "angle_deg",
    "directivity_db",
    "rcs_dbsm",
    "beam_deg",
    "illumination_efficiency",
    "total_efficiency",
    "power_efficiency",
    "warnings",
}


def test_band_figures_leave_out_what_lies_beyond_the_band(analysis):
    rows = band_table(analysis).rows
    assert rows[0] == ("Illumination efficiency", "measured", "0.800", "0.850", "0.900", "0.100")
    assert rows[1] == ("", "before corrections", "0.700", "0.750", "0.800", "0.100")
    assert rows[-1][1:3] == ("periodic surface", "-33.7")  # asin(-0.5 × 10/9)


def test_uncertainties_combine_in_quadrature(analysis):
    first_column = {row[0]: row[1] for row in uncertainty_table(analysis).rows}
    assert first_column == {
        "Gain": "0.0030",
        "Phase centre": "0.0040",
        "Combined": "0.0050",
        "95% interval, ±": "0.0100",
    }


def test_comparison_keeps_its_sign(analysis):
    table = comparison_table(analysis)
    assert table.rows == (("Illumination efficiency", "-0.020", "-0.020", "0.020"),)
    assert "+40 MHz" in table.note


def test_what_was_not_computed_shows_as_missing(bare):
    (table,) = summary_tables(replace(bare, total_efficiency=np.array([np.nan])))
    assert [row[2:] for row in table.rows] == [(MISSING,) * 4] * 4


def test_terminal_summary_names_corrections_and_warns(analysis, capsys):
    print_summary(replace(analysis, name="[bold]A[/bold]"))
    out, err = capsys.readouterr()
    assert "[bold]A[/bold]" in out
    assert "0.850" in out
    assert analysis.corrections[0] in out
    assert f"Warning: {analysis.warnings[0]}" in err


def test_document_has_the_fixed_keys_at_both_levels(analysis, bare, capsys):
    print_json(result_document(analysis))
    document = json.loads(capsys.readouterr().out)
    assert document.keys() & document["predicted"].keys() >= FIXED_KEYS
    assert np.shape(document["directivity_db"]) == (41, 72)
    assert document["over_band"]["illumination_efficiency"]["minimum"] == 0.8

    print_json(result_document(bare))
    document = json.loads(capsys.readouterr().out)
    assert document["total_efficiency"] is None
    assert document["s21_db"] == [[-40.0, None]]
    assert "predicted" not in document
