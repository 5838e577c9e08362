import csv
from pathlib import Path

import numpy as np
import pytest

from labmts.formats.config import as_design, as_setup, load_design, load_setup, save_design, save_setup
from labmts.formats.gain_file import load_gain, save_gain
from labmts.model.errors import InputError
from labmts.model.horn import Gain, Horn
from labmts.model.setup import Setup

SAMPLES = Path(__file__).parents[1] / "samples"
GEOMETRY = "[geometry]\ntx_range_m = 2.42\nrx_range_m = 2.45\n"


@pytest.fixture
def written(tmp_path):
    def write(content, name="setup.toml"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


def test_version_1_files_still_open():
    setup = load_setup(SAMPLES / "setup-v1.toml")
    assert setup.geometry.diagonal.rx_range_m == 5.56
    assert load_gain(setup.horn.gain).other_gain_dbi.tolist() == [16.5, 18.25]
    assert load_design(SAMPLES / "design-v1.toml").strips.reactance_ohm == (-28.5, -35.0, -19.25, -32.0)


def test_version_1_files_are_upgraded_to_an_upright_board_with_plain_ends():
    setup, design = load_setup(SAMPLES / "setup-v1.toml"), load_design(SAMPLES / "design-v1.toml")
    assert (setup.version, setup.geometry.lean_deg, setup.emulator.errors.lean_deg) == (2, 0, 0)
    assert (design.version, design.end_reactance_ohm.tolist()) == (2, design.reactance_ohm.tolist())


def test_version_2_files_open():
    setup, design = load_setup(SAMPLES / "setup-v2.toml"), load_design(SAMPLES / "design-v2.toml")
    assert (setup.geometry.lean_deg, setup.uncertainty.lean_deg, setup.analysis.width) == (
        0.8,
        0.1,
        "infinite",
    )
    assert setup.emulator.errors.lean_deg == -0.3
    assert design.end_length_m == 0.009
    assert design.end_reactance_ohm.tolist() == [-14.25, -17.5, -10.0, -16.0]


def test_saving_and_loading_changes_nothing(known, tmp_path):
    setup, design = as_setup(known / "setup.toml"), as_design(known / "design.toml")
    save_setup(setup, tmp_path / "s.toml")
    save_design(design, tmp_path / "d.toml")
    assert (load_setup(tmp_path / "s.toml"), load_design(tmp_path / "d.toml")) == (setup, design)
    assert (tmp_path / "s.toml").read_text(encoding="utf-8").startswith("version = 2\n")
    with pytest.raises(InputError, match="already exists"):
        save_setup(Setup(), tmp_path / "s.toml")
    with pytest.raises(InputError, match="is a design file"):
        load_setup(tmp_path / "d.toml")


def test_comments_survive_a_change(written, tmp_path):
    path = written("# Bench 2\n[sample]\nlength_mm = 240  # taped\nwidth_mm = 1.750e2\ntarget_deg = 5\n")
    setup = load_setup(path)
    changed = setup.model_copy(
        update={
            "sample": setup.sample.model_copy(update={"length_mm": 241.5, "target_deg": None}),
            "horn": Horn(gain=20.0),
        }
    )
    save_setup(changed, tmp_path / "copy.toml", source=path)
    save_setup(changed, path, overwrite=True)
    for saved in (path, tmp_path / "copy.toml"):
        text = saved.read_text(encoding="utf-8")
        assert all(kept in text for kept in ("# Bench 2", "241.5  # taped", "1.750e2"))
        assert load_setup(saved) == changed


def test_links_start_from_the_file_and_are_saved_relative(written, tmp_path, monkeypatch):
    written('[horn]\ngain = "horns/gain.csv"\n')
    monkeypatch.chdir(tmp_path)
    setup = load_setup("setup.toml")
    assert setup.horn.gain == tmp_path / "horns/gain.csv"
    save_setup(setup, "later/setup.toml")
    assert 'gain = "../horns/gain.csv"' in Path("later/setup.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "content",
    [
        GEOMETRY.encode("utf-16"),
        GEOMETRY.encode("utf-8-sig"),
        GEOMETRY.replace("\n", "  # 23 °C\r\n").encode("cp1252"),
        GEOMETRY.upper() + '[Analysis]\nGate = "OFF"\n',
        GEOMETRY.replace(" ", "\u00a0"),
    ],
)
def test_other_ways_of_saving_a_setup(written, content):
    assert load_setup(written(content)) == Setup(geometry={"tx_range_m": 2.42, "rx_range_m": 2.45})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            GEOMETRY.replace("tx_range", "tx_rnage"),
            r"line 2: geometry.tx_rnage_m .* did you mean tx_range_m\?$",
        ),
        ("[geometery]\n", "line 1: geometery is not a known key: did you mean geometry"),
        (GEOMETRY + "length_mm = 3\n", r"line 4: .* move it under \[sample\]"),
        ("[geometry]\ntx_range_m = 2\n", "geometry.rx_range_m is missing"),
        (
            GEOMETRY.replace("2.45", "-2"),
            r"line 3: geometry.rx_range_m should be greater than 0 \(found -2\)",
        ),
        (GEOMETRY.replace("2.45", "2,45"), "line 3: .* decimal comma"),
        (GEOMETRY.replace("2.45", "2.45 m"), "line 3: .* number alone"),
        (GEOMETRY + "rx_range_m = 1\n", "line 4: .* given twice"),
        (GEOMETRY + "RX_range_m = 1\n", "given twice"),
        ("[sample]\nband_ghz = [8,8, 11,2]\n", "line 2: .* decimal comma"),
        ("[sample]\nband_ghz = [9, 8]\n", "line 2: sample.band_ghz: give the lower value first"),
        ('[horn]\ngain = "C:\\Users\\gain.csv"\n', "line 2: .* forward slashes"),
        ('[horn]\ngain = "horns\\new.csv"\n', "line 2: .* forward slashes"),
        ("[sample]\nname = “A”\n", "line 2: .* straight quotes"),
        ('[sample]\nname = "é"\n'.encode("cp1252"), "line 2: .* UTF-8"),
        ("version = 3\n[future]\n", "version 3 setup.* upgrade labmts"),
        ("a = " + "[" * 5000, "not valid TOML"),
        ("#" * 2_000_001, "too large"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_faults_in_a_setup_are_named(written, content, message):
    with pytest.raises(InputError, match=message) as error:
        load_setup(written(content))
    assert "setup.toml" in str(error.value)


def test_a_gain_file_is_plain_csv_with_every_digit(tmp_path):
    gain = Gain(np.array([8e9, 9e9 + 1 / 3]), np.array([np.pi, 20.0]), np.array([1.0, np.e]))
    save_gain(gain, tmp_path / "gain.csv")
    with (tmp_path / "gain.csv").open(encoding="utf-8", newline="") as file:
        assert next(csv.reader(file)) == ["frequency_hz", "gain_dbi", "other_gain_dbi", "format_version"]
    again = load_gain(tmp_path / "gain.csv")
    for name in ("frequency_hz", "gain_dbi", "other_gain_dbi"):
        np.testing.assert_array_equal(getattr(again, name), getattr(gain, name))


@pytest.mark.parametrize(
    "content",
    [
        "freq_GHz,gain_dBi,hpbw_deg\n8.2,10,23\n9,20,22\n",
        "Standard gain horn\n\nFrequency (MHz);Typical gain (dBi)\n9000;20,0\n8200;10,0\n",
        "f [GHz]\tGain (linear)\n8.2\t10\n9\t100\n",
        "f_ghz,gain_dbd\n8.2,7.85\n9,17.85\n",
    ],
)
def test_datasheets(written, content):
    gain = load_gain(written(content, "gain.csv"))
    np.testing.assert_allclose(gain.frequency_hz, [8.2e9, 9e9])
    np.testing.assert_allclose(gain.gain_dbi, [10, 20])
    assert bool(gain.warnings) == ("9000" in content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("frequency,gain_dbi\n8,1\n", "'frequency' states no unit"),
        ("f_ghz,gain\n8,1\n", "'gain' states no unit"),
        ("f_ghz,E gain dBi,H gain dBi\n8,1,2\n", "no single gain column"),
        ("f_ghz,gain_dbi\n8,1\n8,2\n", "line 3.* repeats"),
        ("f_ghz,gain_dbi\n#N/A,1\n9,2\n", "line 2"),
        ("frequency_hz,gain_dbi,format_version\n8e9,1,3\n", "newer labmts"),
    ],
)
def test_faults_in_a_gain_file_are_named(written, content, message):
    with pytest.raises(InputError, match=message):
        load_gain(written(content, "gain.csv"))
