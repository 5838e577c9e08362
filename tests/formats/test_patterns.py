import numpy as np
import pytest

from labmts.formats.patterns.pattern_file import load_pattern
from labmts.model.errors import InputError

THETA = np.arange(-90, 91, 2)
POWER = np.cos(np.radians(THETA)) ** 2 * (1 - 0.9 * np.sin(np.radians(THETA))) + 1e-9
DIRECTIVITY = 4 * POWER  # the odd term integrates to nothing, and cos² to π/2
DB = 10 * np.log10(POWER)


def table(header, *columns, separator=","):
    rows = zip(*np.broadcast_arrays(*columns), strict=True)
    return header + "\n" + "".join(separator.join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def load(tmp_path):
    def load(text, name="pattern.csv", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return load_pattern(tmp_path / name, **options)

    return load


CST_HEADER = (
    "Theta [deg.]  Phi   [deg.]  Abs(RCS  )[{}]   Abs(Theta)[dB(m^2)]  Phase(Theta)[deg.]\n" + "-" * 70
)
HALVES = np.abs(THETA), np.where(THETA < 0, 270, 90)


@pytest.mark.parametrize(
    ("text", "is_rcs"),
    [
        (table("Freq [GHz],Phi [deg],Theta [deg],dB(BistaticRCSTotal) []", 10, 90, THETA, DB), True),
        (table("Theta [deg],GainPhi [],GainTotal []", THETA, 1, POWER), False),
        (table("Theta [rad],rETotal [mV]", np.radians(THETA), np.sqrt(POWER)), False),
        (table("angle_deg;level_dB", THETA % 360, DB + 7, separator=";"), False),
        (table(CST_HEADER.format("dB(m^2)"), *HALVES, DB, -200, THETA, separator="   "), True),
        (table(CST_HEADER.format("dB(mm^2)"), *HALVES, DB + 60, -200, THETA, separator="   "), True),
        (table(CST_HEADER.format("m^2    "), *HALVES, POWER, -200, THETA, separator="   "), True),
    ],
    ids=lambda value: value[:60] if isinstance(value, str) else "",
)
def test_each_form_gives_the_closed_form_directivity(load, text, is_rcs):
    pattern = load(text, "board_10GHz.txt")
    assert pattern.frequency_hz.tolist() == [1e10]
    np.testing.assert_allclose(pattern.angle_deg, THETA)
    np.testing.assert_allclose(10 ** (pattern.directivity_db[0] / 10), DIRECTIVITY, rtol=1e-6)
    assert pattern.warnings == ()
    if is_rcs:
        np.testing.assert_allclose(pattern.rcs_dbsm[0], DB, atol=1e-9)
    else:
        assert pattern.rcs_dbsm is None


def test_variations_in_the_headings_and_the_choice_of_plane(load):
    variations = [(ghz, phi) for phi in (0, 90) for ghz in (11, 9)]
    header = ",".join(f"\"dB(RCSTotal) [] - Freq='{ghz}GHz' Phi='{phi}deg'\"" for ghz, phi in variations)
    text = table(f'"Theta [deg]",{header}', THETA, DB - 30, DB - 31, DB, DB - 1)
    pattern = load(text)
    assert pattern.frequency_hz.tolist() == [9e9, 11e9]
    np.testing.assert_allclose(pattern.rcs_dbsm, [DB - 1, DB])
    assert "φ = 90°" in pattern.warnings[0]
    np.testing.assert_allclose(load(text, phi_deg=180).rcs_dbsm[1], DB[::-1] - 30)
    with pytest.raises(InputError, match="choose from 0°, 90°"):
        load(text, phi_deg=45)


def test_a_folder_with_an_export_for_each_frequency(tmp_path):
    for name, offset in (("a_9500MHz.csv", 1), ("a_10p5GHz.csv", 2)):
        (tmp_path / name).write_text(table("theta_deg,rcs_dbsm", THETA, DB + offset), encoding="utf-8")
    pattern = load_pattern(tmp_path)
    assert pattern.frequency_hz.tolist() == [9.5e9, 10.5e9]
    np.testing.assert_allclose(pattern.rcs_dbsm, [DB + 1, DB + 2])


def test_doubts_are_named(load):
    narrow = table("theta_deg,gain_dbi", THETA[20:], DB[20:])
    assert "covers only -50° to 90°" in load(narrow, frequency_hz=1e10).warnings[0]
    with pytest.raises(InputError, match="does not state its frequency"):
        load(narrow)
    with pytest.raises(InputError, match="Export one variation"):
        load(table("theta_deg,gain_dbi", np.tile(THETA, 2), np.r_[DB, DB - 3]), frequency_hz=1e10)
    with pytest.raises(InputError, match="no column of gain"):
        load(table("theta_deg,value", THETA, DB), frequency_hz=1e10)
