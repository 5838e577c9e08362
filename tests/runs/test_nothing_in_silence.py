"""Every input is checked for its scene, and every option acts or says why not."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import skrf
from scipy.io import loadmat

import labmts
from labmts import Setup, analyze, load_run
from labmts.model.settings.options import AnalysisOptions, flag_of
from labmts.workflows.importing import read_contents
from tests.support.samples import DAY_V1, SAMPLES, sql

RUNS = {scene: f"{scene}.labmts" for scene in ("sample", "background", "plate")} | {
    "friis": DAY_V1 / "gain-trace.labmts"
}


def said(result, text):
    return any(text in warning for warning in result.warnings)


def with_geometry(path, diagonal=None, **keys):
    run = load_run(path)
    geometry = run.setup.geometry
    keys["diagonal"] = geometry.diagonal.model_copy(update=diagonal)
    return replace(run, setup=run.setup.model_copy(update={"geometry": geometry.model_copy(update=keys)}))


def plate_error_db(result):
    truth_dbi = 20 + 18 * np.log10(result.frequency_hz / 10e9)
    return np.abs(result.plate_gain.gain_dbi - truth_dbi).max()


@pytest.mark.parametrize(
    "keys", [{}, {"may_cross_blind_zone": False}, {"diagonal": {"tx_range_m": 2.501}}, {"rx_range_m": 1.251}]
)
def test_the_background_is_taken_from_the_plate_too(day, keys):
    plate = with_geometry("plate.labmts", **keys)
    assert plate_error_db(analyze("sample.labmts", plate=plate, uncertainty=False)) > 0.5
    result = analyze("sample.labmts", plate=plate, background="background.labmts", uncertainty=False)
    assert plate_error_db(result) < 0.2
    assert said(result, "subtracted from the plate's sweep too") == bool(
        keys.keys() - {"may_cross_blind_zone"}
    )


def test_a_background_that_does_not_fit_the_plate_is_left_out_with_a_warning(day):
    plate = load_run("plate.labmts")
    plate = replace(plate, sweep=replace(plate.sweep, angle_deg=plate.sweep.angle_deg + 0.1))
    assert said(
        analyze("sample.labmts", plate=plate, background="background.labmts"), "is not subtracted from"
    )


def test_ranges_corrected_by_a_setup_hold_for_the_plate_and_the_background(day):
    geometry = with_geometry("sample.labmts", {"tx_range_m": 5.0}, tx_range_m=1.3).setup.geometry
    others = {"plate": "plate.labmts", "background": "background.labmts", "uncertainty": False}
    before, after = (
        analyze("sample.labmts", setup=one, **others) for one in (None, Setup(geometry=geometry))
    )
    rise_db = (after.plate_gain.gain_dbi - before.plate_gain.gain_dbi).mean()
    assert rise_db == pytest.approx(10 * np.log10(5.11 / 2.61), abs=0.05)
    assert not said(after, "another [geometry]")


def test_a_plate_has_the_size_that_its_own_run_states_unless_one_is_given(day):
    plate = load_run("plate.labmts")
    wider = plate.setup.analysis.model_copy(update={"plate_width_mm": 110.0})
    plate = replace(plate, setup=plate.setup.model_copy(update={"analysis": wider}))
    own, given = (analyze("sample.labmts", plate=plate, plate_width_mm=size) for size in (None, 100))
    assert (own.plate_gain.source, said(own, "110 in the plate's run")) == ("metal plate, 120 × 110 mm", True)
    assert (given.plate_gain.source, said(given, "plate's run")) == ("metal plate, 120 × 100 mm", False)


@pytest.mark.parametrize(
    ("wanted", "command"),
    [
        ("sample", "analyze {}"),
        ("sample", "export {} -o out.csv"),
        ("background", "analyze sample.labmts --background {}"),
        ("plate", "analyze sample.labmts --plate {}"),
        ("plate", "gain plate {} -o out.csv"),
        ("background", "gain plate plate.labmts --background {} -o out.csv"),
        ("friis", "friis setup.toml --from {} -o out.csv"),
        ("friis", "gain substitution {} {} --known 20 -o out.csv"),
        ("friis", "gain three-antenna setup.toml {} {} {} -o out.csv"),
    ],
)
@pytest.mark.parametrize("scene", RUNS)
@pytest.mark.parametrize("origin", ["measured", "imported"])
def test_every_input_is_checked_for_its_scene(cli, day, wanted, command, scene, origin):
    """The data are of the right kind each time, so that only the label can tell."""
    given = Path("given.labmts")
    given.write_bytes(Path(RUNS[wanted]).read_bytes())
    sql(given, "UPDATE run SET scene = ?", scene)
    if origin == "imported":
        sql(given, "UPDATE run SET setup = json_set(setup, '$.vna', NULL)")
        sql(given, "DELETE FROM sitting")
    outcome = cli(*command.replace("{}", str(given)).split())
    assert (outcome.code, f"recorded as a {scene} sweep" in outcome.err) == (0, scene != wanted)
    if command.startswith(("gain", "friis")):
        assert said(labmts.load_gain("out.csv"), "recorded as") == (scene != wanted)


def test_files_that_state_no_scene_are_judged_by_what_they_show(day):
    sample, plate = (load_run(RUNS[scene]).sweep for scene in ("sample", "plate"))
    result = analyze("sample.labmts", plate=sample, background="background.labmts")
    assert (said(result, "strongest at -30°"), said(result, "The plate is the sweep itself")) == (True, True)
    assert not said(analyze("sample.labmts", plate=plate, background="background.labmts"), "strongest at")


def test_what_differs_between_the_runs_of_one_analysis_is_named(day):
    sql("background.labmts", "UPDATE sitting SET correction = 0")
    empty = load_run("background.labmts")
    sweep = replace(empty.sweep, parameter="S12", conditions={"polarisation": "HH"}, warnings=("Mind.",))
    plate = replace(load_run("plate.labmts"), missing_deg=(2.0,))
    result = analyze("sample.labmts", background=replace(empty, sweep=sweep), plate=plate)
    for words in (
        'correction was "off"',
        "holds S12",
        "polarisation=HH",
        "Background: Mind.",
        "Plate: The run is",
    ):
        assert said(result, words)
    single = replace(empty.sweep, angle_deg=None, s21=empty.sweep.s21[:, :1], diagonal=None)
    assert said(analyze("sample.labmts", background=single), "subtracted from the diagonal pass too")


def test_a_calibration_keeps_the_warnings_of_what_it_rests_on(day):
    trace = RUNS["friis"]
    assert said(
        labmts.friis("setup.toml", source=trace, known_gain="gain.csv").gain, "Known horn: Gain calib"
    )
    swapped = labmts.gain_by_substitution(trace, trace, "gain.csv").gain
    assert (said(swapped, "Known horn:"), said(swapped, "same trace is given twice")) == (True, True)
    assert said(labmts.gain_by_three_antennas("setup.toml", trace, trace, trace)[1], "given twice")
    nearer = Setup(horn={"friis_range_m": 2.0, "datasheet": "gain.csv"})
    gain = labmts.friis(nearer, source=trace).gain
    assert (said(gain, "recorded with horn.friis_range_m = 2.4"), said(gain, "Datasheet: Gain")) == (
        True,
        True,
    )


VALUES = {
    "gate": "auto",
    "range_correction": "off",
    "drift_correction": False,
    "width": "infinite",
    "plate_length_mm": 150,
    "plate_width_mm": 150,
    "reference_plane_mm": 1.5,
    "background": "background.labmts",
    "gain": 18.0,
    "design": "design.toml",
    "plate": "plate.labmts",
    "simulated": labmts.Result(
        frequency_hz=np.array([1e10]), angle_deg=np.zeros(1), rcs_dbsm=np.zeros((1, 1))
    ),
    "setup": Setup(uncertainty={"gain_db": 1.0}),
    "simulated_hz": 1e10,
    "simulated_phi_deg": 90,
    "parameter": "S12",
    "uncertainty": False,
    "saved": "none",
}


@pytest.mark.parametrize("option", AnalysisOptions.model_fields)
def test_each_option_acts_or_says_why_not(day, option):
    """A new option needs a line in VALUES."""
    labmts.save_analysis(analyze("sample.labmts", gain=20.0, uncertainty=False))
    run = load_run("sample.labmts")
    before, after = analyze(run), analyze(run, **{option: VALUES[option]})

    def shown(result):
        parts = (result.predicted, result.plate_gain, result.simulated)
        highs = [budget.high.tolist() for budget in result.uncertainty.values()]
        return [result.total_efficiency.tolist(), highs, [part is None for part in parts]]

    assert (shown(after) != shown(before)) != said(after, f"{flag_of(option)} does nothing")


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("analyze {known}/finite.csv --drift", "No drift was removed"),
        ("analyze {known}/finite.csv --range-correction auto", "Range correction needs [geometry]"),
        ("export sample.labmts -o out.csv --raw --phi 90", "--phi does nothing here"),
        ("export sample.labmts -o out.csv --raw --no-uncertainty", "--uncertainty does nothing here"),
        ("export sample.labmts -o out.csv --raw --saved none", "never corrected"),
        ("show sample.labmts --phi 90", "--phi does nothing"),
        ("show pattern_10GHz.csv --angle-offset 90", "do nothing to a simulated pattern"),
        ("friis setup.toml -o out.csv --yes --parameter S12", "set vna.parameter"),
        ("measure setup.toml -o new --yes --scene plate --design design.toml", "--design does nothing"),
        (
            "measure setup.toml -o sample.labmts --resume --design design.toml",
            "takes its design when it starts",
        ),
    ],
)
def test_other_options_that_cannot_act_say_so(cli, day, known, command, words):
    Path("pattern_10GHz.csv").write_text("angle_deg,rcs_dbsm\n-30,0\n0,-9\n30,-20\n", encoding="utf-8")
    assert words in cli(*command.format(known=known).split()).err
    assert words not in cli("analyze", known / "finite.csv").err


def test_arguments_that_an_open_bench_cannot_use_say_so(day):
    with labmts.open_bench("setup.toml") as bench, pytest.warns(UserWarning, match="`log` does nothing"):
        labmts.check(bench, log="wire.log")
    with pytest.warns(UserWarning, match="not emulated"), labmts.open_bench(Setup(), design=object()):
        pass


@pytest.mark.parametrize(
    ("kind", "written"), [("csv", "sweep.csv"), ("touchstone", "touchstone"), ("csv", ".")]
)
def test_a_raw_export_reads_back_with_its_warnings_scene_and_ranges(day, kind, written):
    sql("plate.labmts", "UPDATE trace SET tx_range_m = 2.55 WHERE layout = 'diagonal'")
    sql("plate.labmts", "INSERT INTO note VALUES (NULL, 1, 0, 'warning', 'Off by 2°,\n\"roughly\".')")
    run = load_run("plate.labmts")
    labmts.export("out", run=run, formats=[kind])
    back = read_contents(Path("out", written)).run
    assert (back.scene, back.sweep.warnings, back.setup.geometry) == (
        "plate",
        run.sweep.warnings,
        run.setup.geometry,
    )
    assert back.setup.geometry.diagonal.tx_range_m == 2.55
    np.testing.assert_array_equal(back.sweep.diagonal, run.sweep.diagonal)

    imported = labmts.import_run(Path("out", written), "again.labmts", setup="setup.toml").run
    assert (imported.scene, said(imported.sweep, "replaces the one confirmed")) == ("plate", True)
    relabelled = labmts.import_run(Path("out", written), "other.labmts", scene="background").run
    assert said(relabelled.sweep, "exported from a plate sweep")


def test_other_programs_find_the_ranges_and_the_warnings(cli, day):
    assert "sweep.csv.notes.json" in cli("export", "sample.labmts", "--raw", "-o", "sweep.csv").out
    table = pd.read_csv("sweep.csv").groupby("diagonal").first()
    assert table[["tx_range_m", "rx_range_m", "warning_count"]].to_numpy().tolist() == [
        [1.2, 1.25, 1],
        [2.5, 2.6, 1],
    ]
    assert "emulated" in json.loads(Path("sweep.csv.notes.json").read_text(encoding="utf-8"))["warnings"][0]
    cli("export", "sample.labmts", "--raw", "-o", "out")
    sweep = loadmat("out/sweep.mat", simplify_cells=True)["sweep"]
    assert (sweep["geometry"]["diagonal"]["rx_range_m"], "emulated" in sweep["warnings"]) == (2.6, True)
    comments = skrf.Network("out/touchstone/angle_5deg.s2p").comments
    assert ('"rx_range_m": 2.6' in comments, "emulated" in comments) == (True, True)
    cli("export", "sample.labmts", "-o", "results.csv")
    assert "Other echoes" in Path("results.csv.notes.json").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "text", [None, "", "[]", '{"version": 2, "scene": "x"}', '{"version": 2, "geometry": 3}']
)
def test_a_table_that_has_lost_its_notes_says_so(day, text):
    labmts.export("sweep.csv", run="sample.labmts")
    notes = Path("sweep.csv.notes.json")
    notes.unlink() if text is None else notes.write_text(text, encoding="utf-8")
    assert said(labmts.read_sweep("sweep.csv"), "the warnings and the ranges that labmts exported are lost")


def edited_export(folder, edit, **style):
    """The stored export, after a trip through another program."""
    sample, path = SAMPLES / "export-sweep-v2.csv", folder / "sweep.csv"
    edit(pd.read_csv(sample)).to_csv(path, index=False, **style)
    Path(f"{path}.notes.json").write_bytes(Path(f"{sample}.notes.json").read_bytes())
    return labmts.read_sweep(path)


@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ",", "float_format": "%.4f"}])
def test_an_export_saved_again_as_decimals_keeps_its_diagonal(tmp_path, style):
    sweep = edited_export(tmp_path, lambda table: table.astype(float), **style)
    assert sweep.diagonal.tolist() == [False, True]
    assert not said(sweep, "disagree")


@pytest.mark.parametrize("column", [{"rx_range_m": 3.0}, {"tx_range_m": 2.45}, {"warning_count": 2}])
def test_notes_that_do_not_match_their_table_are_named(tmp_path, column):
    assert said(edited_export(tmp_path, lambda table: table.assign(**column)), "disagree on the ranges")


def test_the_second_format_of_an_exported_sweep_opens():
    run = read_contents(SAMPLES / "export-sweep-v2.csv").run
    assert run.sweep.s21.tolist() == [[0.01 - 0.02j, 0.001j], [0.02 + 0.01j, -0.001]]
    assert (run.scene, run.sweep.warnings, run.setup.geometry.diagonal.tx_range_m) == (
        "plate",
        ("Mind 2.5°.",),
        5.5,
    )
