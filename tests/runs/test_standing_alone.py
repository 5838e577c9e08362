"""A run holds the files that it was measured with, and the analyses saved in it."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import labmts
from labmts import InputError, analyze, load_run, save_analysis
from labmts.formats.run.writer import sole_writer
from tests.support.samples import SAMPLES, rows_of, sql

EVERYTHING = (
    "--gain 20.2 --gate 8:17 --no-drift --background background.labmts --plate plate.labmts "
    "--plate-width-mm 101 --design design.toml --simulated pattern_10GHz.csv --setup taped.toml"
)


def numbers(result):
    """A JSON result, without the words on where its inputs came from."""
    return {key: value for key, value in result.items() if key != "provenance"}


def said(result, text):
    return any(text in warning for warning in result.warnings)


def raise_gain(path="gain.csv", by_db=0.37):
    gain = labmts.load_gain(path)
    labmts.save_gain(replace(gain, gain_dbi=gain.gain_dbi + by_db, warnings=()), path, overwrite=True)


def test_a_run_copied_alone_gives_the_same_numbers(cli, alone):
    before = cli("analyze", "sample.labmts", "--json").json()
    assert None not in (before["total_efficiency"], before["gain"]["datasheet_dbi"])
    assert any(warning.startswith("Gain calibration:") for warning in before["warnings"])
    assert numbers(cli("analyze", alone(), "--json").json()) == numbers(before)


def test_a_second_calibration_into_the_same_file_leaves_the_old_run_as_it_was(day):
    before = analyze("sample.labmts")
    assert not said(before, "gain.csv")
    raise_gain()
    after = analyze("sample.labmts")
    np.testing.assert_array_equal(after.total_efficiency, before.total_efficiency)
    assert said(after, "gain.csv has changed since this run was made, and the run's own copy is used")
    for asked in ({"gain": "gain.csv"}, {"setup": "setup.toml"}):
        anew = analyze("sample.labmts", **asked)
        np.testing.assert_allclose(anew.total_efficiency / before.total_efficiency, 10 ** (-0.074))
    assert said(anew, "is used as it is now")
    Path("gain.csv").write_text("not a gain", encoding="utf-8")
    np.testing.assert_array_equal(analyze("sample.labmts").total_efficiency, before.total_efficiency)


def test_a_run_from_windows_finds_its_copies(day):
    before = analyze("sample.labmts").total_efficiency
    sql("sample.labmts", "UPDATE run SET setup = replace(setup, ?, ?)", f"{day}/", "C:\\\\Lab\\\\")
    sql("sample.labmts", "UPDATE linked_file SET path = replace(path, ?, ?)", f"{day}/", "C:\\Lab\\")
    np.testing.assert_array_equal(analyze("sample.labmts").total_efficiency, before)


def test_a_run_holds_its_design_with_the_rows_of_the_cell_table(cli, day, alone):
    rows = [f"{w},0.25,{f},0.3,{x * 10 / f}" for w, x in ((1, -200), (2, -50), (3, -10)) for f in (9, 10, 11)]
    heading = "width_mm,gap_mm,frequency_ghz,resistance_ohm,reactance_ohm"
    Path("cell.csv").write_text("\n".join([heading, *rows]), encoding="utf-8")
    text = Path("design.toml").read_text(encoding="utf-8")
    Path("tabled.toml").write_text(f'{text}\n[cell]\nfile = "cell.csv"\n', encoding="utf-8")
    assert cli("measure", "setup.toml", "-o", "new.labmts", "--design", "tabled.toml", "--yes").code == 0
    design, board = labmts.load_design("tabled.toml"), labmts.load_design("design.toml")
    run = load_run(alone("new.labmts"))
    assert (run.files["design"].content, run.files["emulator.design"].content) == (design, board)
    result = analyze(run, uncertainty=False)
    expected = labmts.predict(design, result.frequency_hz).total_efficiency
    np.testing.assert_allclose(result.predicted.total_efficiency, expected)
    assert analyze(run, design="none", uncertainty=False).predicted is None
    assert "Holds design" in cli("show", "paper.labmts").out


def test_an_import_and_a_friis_trace_hold_their_files_too(cli, day, known):
    cli("import", known / "finite.csv", "-o", "imported.labmts", "--setup", "setup.toml")
    cli("friis", "setup.toml", "-o", "second.csv", "--yes")
    for name in ("imported.labmts", "second-trace.labmts"):
        held = load_run(name).files["horn.datasheet"].content
        assert held.gain_dbi.tolist() == [18.2, 20.1, 21.5]


def test_a_gain_that_comes_after_the_sweep_costs_no_run_and_is_never_read_in_silence(cli, day):
    shutil.move("gain.csv", "later.csv")
    outcome = cli("measure", "setup.toml", "-o", "new.labmts", "--yes")
    assert (outcome.code, "holds no copy of horn.gain" in outcome.err) == (0, True)
    assert said(analyze("new.labmts"), "which is not there")
    shutil.copy("later.csv", "gain.csv")
    result = analyze("new.labmts")
    assert said(result, "is read as it is today")
    save_analysis(result)
    raise_gain()
    again = analyze("new.labmts")
    np.testing.assert_array_equal(again.total_efficiency, result.total_efficiency)
    assert not said(again, "horn.gain")


def test_a_saved_analysis_needs_no_other_file_and_only_adds_rows(cli, day, alone):
    pattern = [f"{angle},{-abs(angle + 30) / 3}" for angle in range(-90, 91, 2)]
    Path("pattern_10GHz.csv").write_text("\n".join(["angle_deg,rcs_dbsm", *pattern]), encoding="utf-8")
    Path("taped.toml").write_text("[uncertainty]\ngain_db = 0.4\n", encoding="utf-8")
    before = rows_of("sample.labmts")
    saved = cli("analyze", "sample.labmts", *EVERYTHING.split(), "--save", "--json").json()
    after = rows_of("sample.labmts")
    assert {name: rows[: len(before[name])] for name, rows in after.items()} == before

    run = alone()
    again = cli("analyze", run, "--json").json()
    assert numbers(again) == numbers(saved)
    assert again["provenance"]["Background"] == "background.labmts (the run's copy)"
    assert "Saved analysis number 1" in cli("analyze", run).out
    assert analyze(run).total_efficiency.tolist() == saved["total_efficiency"]
    assert cli("export", run, "-o", "paper.csv").code == 0
    exported = np.genfromtxt("paper.csv", delimiter=",", names=True)
    assert exported["total_efficiency"].tolist() == saved["total_efficiency"]


def test_what_is_given_now_counts_before_what_was_saved(day):
    plain = analyze("sample.labmts")
    options = {"gain": 20.0, "gate": (8.0, 17.0), "background": "background.labmts"}
    assert save_analysis(analyze("sample.labmts", **options)) == 1

    def same(given, expected):
        ours, theirs = analyze("sample.labmts", **given), analyze("sample.labmts", saved="none", **expected)
        assert not said(ours, "was saved")
        return np.array_equal(ours.total_efficiency, theirs.total_efficiency)

    assert not same({}, {})
    assert same({}, options)
    assert same({"gate": "off"}, options | {"gate": "off"})
    assert same({"background": "none"}, options | {"background": None})
    assert same({"setup": labmts.Setup(analysis={"gate": "off"})}, options | {"gate": "off"})
    assert same({"setup": "setup.toml"}, options | {"gain": None})
    assert analyze("sample.labmts", gain="none").total_efficiency is None
    np.testing.assert_array_equal(
        analyze("sample.labmts", saved="none").total_efficiency, plain.total_efficiency
    )


def test_every_saved_analysis_stays_and_shared_contents_are_stored_once(cli, day):
    first = cli("analyze", "sample.labmts", "--background", "background.labmts", "--save", "--json").json()
    size = Path("sample.labmts").stat().st_size
    second = cli("analyze", "sample.labmts", "--gain", 21, "--save", "--json").json()
    assert Path("sample.labmts").stat().st_size - size < 15_000
    assert second["corrections"] == first["corrections"]
    assert numbers(cli("analyze", "sample.labmts", "--json").json()) == numbers(second) != numbers(first)
    assert numbers(cli("analyze", "sample.labmts", "--saved", 1, "--json").json()) == numbers(first)
    assert len(cli("show", "sample.labmts", "--json").json()["saved_analyses"]) == 2
    outcome = cli("analyze", "sample.labmts", "--saved", 3)
    assert (outcome.code, "it holds 1, 2" in outcome.err) == (2, True)


def test_a_saved_number_that_no_longer_comes_out_is_reported(day, monkeypatch):
    result = analyze("sample.labmts", gate="8:17")
    save_analysis(result)
    then = f"total efficiency from {result.over_band(result.total_efficiency).mean:.4f} to"
    with monkeypatch.context() as patch:  # a later release, with another fit
        patch.setattr("labmts.analysis.source_fit._SPAN", 1.5)
        later = analyze("sample.labmts")
    assert (said(later, "does not give what"), said(later, then)) == (True, True)
    labmts.measure("setup.toml", "sample.labmts", remeasure_deg=[-30], confirm=bool)
    again = analyze("sample.labmts")
    assert (said(again, "traces have changed since analysis 1 was saved"), said(again, then)) == (True, True)
    with pytest.raises(InputError, match="other traces"):
        save_analysis(result)


def test_what_could_not_be_given_again_is_not_saved(cli, day, known):
    before, run = Path("sample.labmts").read_bytes(), load_run("sample.labmts")
    longer = run.setup.model_copy(update={"sample": run.setup.sample.model_copy(update={"length_mm": 125.0})})
    with pytest.raises(InputError, match="edited in memory"):
        save_analysis(analyze(replace(run, setup=longer)))
    with pytest.raises(InputError, match="labmts import"):
        save_analysis(analyze(run.sweep, setup=run.setup))
    with sole_writer(Path("sample.labmts")), pytest.raises(InputError, match="being written"):
        save_analysis(analyze(run))
    assert cli("analyze", known / "finite.csv", "--save").code == 2
    assert Path("sample.labmts").read_bytes() == before


def test_damage_to_a_copy_costs_that_copy_and_no_trace(day):
    save_analysis(analyze("sample.labmts", background="background.labmts"))
    sql("sample.labmts", "UPDATE content SET json = replace(json, '9', '8')")
    run = load_run("sample.labmts")
    assert (run.sweep.s21.shape, run.saved) == ((65, 36), ())
    assert said(run.sweep, "copy of horn.gain is damaged")
    assert said(run.sweep, "Saved analysis 1 is damaged")


def test_the_held_gain_can_be_read_without_labmts(day):
    query = "SELECT json FROM content JOIN linked_file USING (sha256) WHERE key = 'horn.datasheet'"
    assert json.loads(sql("sample.labmts", query)[0][0])["gain_dbi"]["values"] == [18.2, 20.1, 21.5]


def test_the_sample_of_format_2_gives_what_was_saved_in_it():
    run = load_run(SAMPLES / "run-v2.labmts")
    result = analyze(run)
    assert (sorted(run.files), sorted(run.saved[0].recipe.options)) == (
        ["design", "emulator.design", "horn.datasheet", "horn.gain"],
        ["background", "gain", "gate", "setup", "simulated"],
    )
    np.testing.assert_allclose(
        result.total_efficiency, run.saved[-1].efficiencies["total_efficiency"], rtol=1e-5
    )
    assert result.simulated.beam_deg.tolist() == [-30]
    assert said(result, "-25° still have the old ones")
    assert not said(result, "was saved")
    # Its first analysis took the width to be infinite, so today that gives other numbers, and says so.
    assert said(analyze(run, saved=1), "was saved")
    first = analyze(run, saved=1, width="infinite").total_efficiency
    np.testing.assert_allclose(first, run.saved[0].efficiencies["total_efficiency"], rtol=1e-5)
