"""A file of every kind, as 0.2.0.dev0 stored it, against what that release read from it."""

import csv
import json
import tomllib

import numpy as np
import pytest

import labmts
from labmts.acquisition.chamber.record import load_chamber
from labmts.drivers.stages.position_record import load_record
from labmts.formats.run.file import load_runs
from labmts.model.instruments import StageSettings
from tests.released.day import PRINTED, digest, numbers_in
from tests.support.samples import DAY_V2, copy_day, sql

RESULTS = json.loads((DAY_V2 / "results.json").read_text(encoding="utf-8"))


@pytest.fixture
def day(tmp_path, monkeypatch):
    """Reading these files must change none of them."""
    monkeypatch.chdir(folder := copy_day(2, tmp_path / "day"))
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    yield folder
    assert [path.name for path, content in before.items() if path.read_bytes() != content] == []


def assert_same_numbers(now, stored):
    for key, values in stored.items():
        ours, theirs = (np.array(one, dtype=float) for one in (now[key], values))
        np.testing.assert_allclose(ours, theirs, rtol=1e-5, atol=1e-6, err_msg=key)


def assert_holds(loaded, stored, where=""):
    """Every stored key is in what was loaded, with its value. Only the version may have risen."""
    for key, value in stored.items():
        if isinstance(value, dict):
            assert_holds(loaded[key], value, f"{where}{key}.")
        elif key in ("gain", "design"):  # a linked file's path is made absolute
            assert str(loaded[key]).endswith(str(value)), where + key
        elif key != "version":
            assert loaded[key] == value, where + key


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("line", RESULTS)
def test_a_command_reads_the_numbers_that_the_release_read(cli, day, line):
    assert_same_numbers(digest(cli(*line.split(), "--json").json()), RESULTS[line])


@pytest.mark.parametrize("name", PRINTED)
def test_a_result_or_a_comparison_is_printed_with_the_keys_and_numbers_that_it_had(cli, day, name):
    stored = json.loads((day / name).read_text(encoding="utf-8"))
    assert_same_numbers(numbers_in(cli(*PRINTED[name].split(), "--json").json()), numbers_in(stored))


@pytest.mark.parametrize("name", ["setup", "set", "turning", "wanted", "design", "as-built"])
def test_a_setup_or_a_design_keeps_every_key(day, name):
    stored = tomllib.loads((day / f"{name}.toml").read_text(encoding="utf-8"))
    load = labmts.load_design if "board" in stored else labmts.load_setup
    assert_holds(load(f"{name}.toml").model_dump(mode="json"), stored)


@pytest.mark.parametrize("name", ["sample", "set", "turning", "imported", "gain-trace"])
def test_a_run_keeps_its_setup_its_files_and_its_saved_analyses(day, name):
    path = day / f"{name}.labmts"
    runs = load_runs(path)
    assert_holds(runs[0].setup.model_dump(mode="json"), json.loads(sql(path, "SELECT setup FROM run")[0][0]))
    assert set(runs[0].files) == {key for (key,) in sql(path, "SELECT key FROM linked_file")}
    assert [(sum(len(run.saved) for run in runs),)] == sql(path, "SELECT count(*) FROM analysis")


def test_a_gain_keeps_its_digits_its_gate_and_its_warning(day):
    gain = labmts.load_gain("gain.csv")
    assert gain.gain_dbi.tolist() == [float(row["gain_dbi"]) for row in table(day / "gain.csv")]
    stored = (day / "gain.csv.warnings.txt").read_text(encoding="utf-8-sig").strip()
    assert (gain.gated, [warning.endswith(stored) for warning in gain.warnings]) == (True, [True])


def test_the_position_and_the_chamber_keep_every_key(day):
    chamber = load_chamber(StageSettings(port="COM3", position_file=day / "position.json"))
    for record, name in (
        (load_record(day / "position.json"), "position.json"),
        (chamber, "position.chamber"),
    ):
        assert_holds(record.model_dump(mode="json"), json.loads((day / name).read_text(encoding="utf-8")))


@pytest.mark.parametrize(
    ("name", "line", "written"),
    [
        ("strips.csv", "layout wanted.toml -o new --etch-um 5 --format csv", "new/strips.csv"),
        ("comparison.csv", "compare sample.labmts imported.labmts -o new.csv", "new.csv"),
    ],
)
def test_a_table_for_other_programs_keeps_its_columns(cli, day, name, line, written):
    assert cli(*line.split()).code == 0
    for stored, now in zip(table(day / name), table(day / written), strict=True):
        for column, cell in stored.items():
            assert now[column] == cell or float(now[column]) == pytest.approx(float(cell), rel=1e-5), column


def test_a_study_is_found_finished(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(copy_day(2, tmp_path / "day"))
    design = (tmp_path / "day/study/target-30_band2.toml").stat()
    line = "study wanted.toml -o study --targets=-30 --bandwidths 2 --evaluations 60 --scatter 0 --json"
    [case] = cli(*line.split()).json()["cases"]
    assert_holds(case, json.loads((DAY_V2 / "study/target-30_band2.json").read_text(encoding="utf-8")))
    assert (tmp_path / "day/study/target-30_band2.toml").stat().st_mtime_ns == design.st_mtime_ns
