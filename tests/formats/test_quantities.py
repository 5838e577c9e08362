"""A column is read as the quantity that it is, or refused by that quantity's name."""

import numpy as np
import pytest

from labmts.formats.patterns.pattern_file import load_pattern
from labmts.model.errors import InputError
from labmts.workflows.importing import read_pattern_cut, read_sweep

SQUARE_FOOT_DB = 20 * np.log10(0.3048)


@pytest.fixture
def file(tmp_path):
    def write(text, name="data.csv"):
        (tmp_path / name).write_text(text + "\n", encoding="utf-8")
        return tmp_path / name

    return write


def trace(heading, value):
    return f'Frequency,"{heading}"\n8e9,{value}\n9e9,{value}'


@pytest.mark.parametrize(
    ("heading", "value", "parameter", "level_db"),
    [
        ("Return Loss (dB)", 20, "S11", -20),
        ("ReturnLoss", -20, "S11", -20),
        ("Output return loss [dB]", 20, "S22", -20),
        ("S33 RL (dB)", 20, "S33", -20),
        ("Insertion loss", 20, "S21", -20),
        ("IL_dB", -20, "S21", -20),
        ("Path Loss (dB)", 60, "S21", -60),
        ("Attenuation (dB)", 20, "S21", -20),
        ("Reflection coefficient (linear)", 0.1, "S11", -20),
        ("|S21|^2", 0.01, "S21", -20),
        ("dB10(S(2,1)) []", -10, "S21", -20),
        ("S21 mag (mU)", 100, "S21", -20),
        ("S21 dB 50 ohm", -20, "S21", -20),
        ("S21 Gain (dB)", -20, "S21", -20),
        *((f"Power ({unit})", 1e-5, "S21", -20) for unit in ("W", "watt", "Watts")),
        ("Power (mW)", 0.01, "S21", -20),
        ("Power (µW)", 10, "S21", -20),
        ("Power (nW)", 1e4, "S21", -20),
        ("Power (pW)", 1e7, "S21", -20),
        ("Received power [dBW]", -50, "S21", -20),
        ("Amplitude (dBuV)", 40, "S21", 40),
    ],
)
def test_levels_and_losses(file, heading, value, parameter, level_db):
    sweep = read_sweep(file(trace(heading, value)))
    assert sweep.parameter == parameter
    np.testing.assert_allclose(20 * np.log10(np.abs(sweep.s21)), level_db)


@pytest.mark.parametrize(
    ("unit", "value"), [("Hz", 5.5e9), ("kHz", 5.5e6), ("MHz", 5500), ("GHz", 5.5), ("THz", 0.0055)]
)
def test_every_unit_of_frequency(file, unit, value):
    assert read_sweep(file(f"Frequency ({unit}),S21 (dB)\n{value},-20")).frequency_hz == pytest.approx(
        [5.5e9]
    )


def test_the_frequency_of_levels_comes_from_an_option_or_from_the_files_name(file, tmp_path):
    levels = "angle_deg,level_db\n-30,-20\n30,-40"
    assert read_sweep(file(levels), frequency_ghz=5.5).frequency_hz.tolist() == [5.5e9]
    (tmp_path / "day").mkdir()
    for mhz in (5400, 5600):
        file(levels, f"day/at{mhz}.csv")
    assert read_sweep(tmp_path / "day", names="at{frequency_mhz}.csv").frequency_hz.tolist() == [5.4e9, 5.6e9]


def test_a_loss_that_noise_takes_below_zero_is_still_negated(file):
    sweep = read_sweep(file("f_ghz,insertion loss (dB)\n8,3\n9,0.2\n10,-0.1"))
    np.testing.assert_allclose(20 * np.log10(np.abs(sweep.s21[:, 0])), [-3, -0.2, 0.1])
    assert "is a loss" in sweep.warnings[0]


@pytest.mark.parametrize(
    ("heading", "name"),
    [
        ("VSWR", "VSWR"),
        ("VSWR(1) []", "VSWR"),
        ("S11 SWR (linear)", "VSWR"),
        ("mag(Z11)", "impedance"),
        ("re(Zo(1)) []", "impedance"),
        ("Y_real", "admittance"),
        ("|Z| (Ω)", "impedance"),
        ("Z1,1/abs,linear", "impedance"),
        ("Resistance (real)", "impedance"),
        ("dB(Y(2,1)) []", "admittance"),
        ("S21 Group Delay (ns)", "delay"),
        ("S21(s)", "delay"),
        ("Mismatch loss (dB)", "mismatch"),
        ("Total Efficiency [dB]", "efficiency"),
        ("RCS (dB)", "RCS"),
        ("Amplitude (m²)", "RCS"),
        ("Gain (dBi)", "gain"),
        ("S21 magnitude (%)", "percentage"),
    ],
)
def test_other_quantities_are_refused_by_name(file, heading, name):
    with pytest.raises(InputError, match=f"(holds|is) an? [^(]*{name}"):
        read_sweep(file(trace(heading, 1.5)))


def test_other_quantities_beside_a_parameter_are_passed_over(file):
    path = file("f_ghz,S11 VSWR,R (ohm),X (ohm),S21 dB\n8,1.5,50,3,-20\n9,1.6,51,4,-20")
    np.testing.assert_allclose(read_sweep(path).s21, 0.1)
    with pytest.raises(InputError, match=r"has no S11; it holds S21, a VSWR \('S11 VSWR'\)"):
        read_sweep(path, parameter="S11")


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("VSWR\nf_ghz,Magnitude\n8,1.5", "VSWR"),
        ("f_ghz,R,X\n8,50,3", "impedance"),
        ("frequency_ghz / VSWR linear,-30,30\n8,1.5,2", "VSWR"),
        ("Impedance (ohm), magnitude\nfrequency_ghz,-30,30\n8,15,20", "impedance"),
        ("angle_deg,Z 8 GHz,Z 9 GHz\n0,50+1j,20-1j\n10,50+1j,20-1j", "impedance"),
        (
            "CITIFILE A.01.00\nVAR F MAG 1\nDATA Z[1,1] RI\nVAR_LIST_BEGIN\n8e9\nEND\nBEGIN\n1,2\nEND",
            "impedance",
        ),
        ("BEGIN ACDATA\n# GHz Z RI R 50\n%F n11x n11y\n8 1 2\nEND", "impedance"),
        ("BEGIN ACDATA\n# GHz S MA R 50\n%F n11x n11y\n8 -1 2\nEND", "line 4: -1 cannot be a linear"),
    ],
)
def test_every_format_refuses_them(file, text, name):
    with pytest.raises(InputError, match=name):
        read_sweep(file(text))


@pytest.mark.parametrize(
    ("text", "parameter"),
    [
        ("f_ghz,Cable loss (dB),S21 (dB)\n8,2,-20\n9,3,-20", "S21"),
        ("f_ghz,Attenuation (dB),Level (dB)\n8,2,-20\n9,3,-20", "S21"),
        (
            "f_ghz,Return Loss(dB),Phase(deg),Rs,SWR,Xs,|Z|,Theta\n8,20,9,50,2,3,51,12\n9,20,9,50,2,4,52,14",
            "S11",
        ),
        ("Return loss\nf_ghz,Magnitude (dB)\n8,20\n9,20", "S11"),
    ],
)
def test_the_reading_is_told_from_what_stands_beside_it(file, text, parameter):
    sweep = read_sweep(file(text))
    assert (sweep.parameter, sweep.angle_deg) == (parameter, None)
    np.testing.assert_allclose(np.abs(sweep.s21), 0.1)


def test_a_large_magnitude_with_no_unit_is_doubted(file):
    assert "reaches 35" in read_sweep(file(trace("Magnitude", 35))).warnings[0]


def test_tables_under_their_angles_make_a_sweep(file):
    text = "Angle: -30 deg\nf_ghz,S21 dB\n8,-20\n9,-20\n\nAngle: 30 deg\nf_ghz,S21 dB\n8,-40\n9,{}"
    sweep = read_sweep(file(text.format(-40)))
    assert sweep.angle_deg.tolist() == [-30, 30]
    np.testing.assert_allclose(sweep.s21, [[0.1, 0.01]] * 2)
    with pytest.raises(InputError, match="line 9, column 'S21 dB'"):
        read_sweep(file(text.format("low")))


def test_conical_cuts_are_apart_and_curves_at_other_angles_are_refused(file):
    path = file("Phi [deg],Gain theta=45 [dBi],Gain theta=90 [dBi]\n0,1,3\n10,2,4")
    cut = read_pattern_cut(path, select={"theta": 90})
    assert (cut.plane, cut.level_db.tolist()) == ("θ = 90°", [[3, 4]])
    with pytest.raises(InputError, match="that differ"):
        read_pattern_cut(file("Theta (deg),8 GHz dBi,Theta (deg),9 GHz dBi\n0,1,5,3\n10,2,15,4"))


def test_a_wide_table_of_losses(file):
    sweep = read_sweep(file("Frequency / Insertion loss (dB),-30,30\n8e9,20,40\n9e9,20,40"))
    np.testing.assert_allclose(sweep.s21, [[0.1, 0.01]] * 2)


def test_a_name_gives_the_parameter_only_where_the_headings_do_not(file):
    assert read_sweep(file(trace("Magnitude (dB)", -3), "board_s22.csv")).parameter == "S22"
    assert read_sweep(file(trace("S21 (dB)", -3), "board_s22.csv")).parameter == "S21"
    assert read_sweep(file(trace("Magnitude (dB)", -3), "mts11.csv")).parameter == "S21"


def test_a_frequency_that_could_be_kilohertz_needs_its_unit(file):
    with pytest.raises(InputError, match="states no unit"):
        read_sweep(file("Frequency,S21 dB\n8e6,-3\n9e6,-3"))
    with pytest.raises(InputError, match="states no unit"):
        read_sweep(file("Angle,8e6,9e6\n-30,1j,2j\n30,1j,2j"))


@pytest.mark.parametrize(
    ("heading", "value", "level_db", "is_rcs", "warning"),
    [
        ("FarField1 [m^2]", 100, 20, True, ""),
        ("sigma (m²)", 100, 20, True, ""),
        ("rcs_m2", 100, 20, True, ""),
        ("RCS (sq m)", 100, 20, True, ""),
        ("Echo area [cm2]", 100, -20, True, ""),
        ("RCS (square feet)", 100, 20 + SQUARE_FOOT_DB, True, ""),
        ("Total [ft^2]", 100, 20 + SQUARE_FOOT_DB, True, ""),
        ("rcs_ft_2", 100, 20 + SQUARE_FOOT_DB, True, ""),
        ("RCS (sqft)", 100, 20 + SQUARE_FOOT_DB, True, ""),
        ("RCS (dBsf)", 20, 20 + SQUARE_FOOT_DB, True, ""),
        ("RCS [dB(ft²)]", 20, 20 + SQUARE_FOOT_DB, True, ""),
        ("Level (dBsm)", 20, 20, True, ""),
        ("Radar cross section (dB)", 20, 20, True, ""),
        ("RCS", 100, 20, True, "states no unit"),
        ("RCS [barn]", 100, 20, False, "not in a unit of area"),
        ("RCS (dBm)", 20, 20, False, "not in a unit of area"),
        ("RCS/λ^2", 100, 20, False, ""),
        ("Abs(P)[W/m2]", 100, 20, False, ""),
        ("Far field [mW]", 100, 20, False, ""),
        ("Abs(V)[mV]", 100, 40, False, ""),
        ("E [V/m]", 100, 40, False, ""),
        ("Path loss (dB)", 20, -20, False, "is a loss"),
    ],
)
def test_a_patterns_unit(file, heading, value, level_db, is_rcs, warning):
    cut = read_pattern_cut(file(f"Theta [deg],{heading}\n0,{value}\n10,{value}"))
    np.testing.assert_allclose(cut.level_db, level_db)
    assert cut.is_rcs == is_rcs
    assert [warning in text for text in cut.warnings] == [True] * bool(warning)


def test_a_vswr_against_angle_is_no_pattern(file):
    with pytest.raises(InputError, match="holds a VSWR"):
        read_pattern_cut(file("Theta [deg],Active VSWR (dB)\n0,1\n10,2"))


@pytest.mark.parametrize(
    "text",
    [
        "angle_deg,rcs_8GHz_dBsm,rcs_9p5GHz_dBsm\n0,1,3\n10,2,4",
        "Theta [deg],RCS (f=8000 MHz) [dBsm],RCS (f=9500 MHz) [dBsm]\n0,1,3\n10,2,4",
        "Theta [deg],RCS dBsm @ 8e9,RCS dBsm @ 9.5e9\n0,1,3\n10,2,4",
        "RCS in dBsm\nangle_deg,8 GHz,9.5 GHz\n0,1,3\n10,2,4",
        "angle_deg / frequency_ghz / RCS dBsm,8,9.5\n0,1,3\n10,2,4",
        "frequency_ghz / RCS dBsm,0,10\n8,1,2\n9.5,3,4",
        "Freq,RCS 0° (dBsm),RCS 10° (dBsm)\n8e9,1,2\n9.5e9,3,4",
        "Freq [GHz],dB(RCSTotal) [] - Theta='0deg',dB(RCSTotal) [] - Theta='10deg'\n8,1,2\n9.5,3,4",
        "# Frequency = 8 GHz\nTheta [deg],RCS [dBsm]\n0,1\n10,2\n# Frequency = 9500 MHz\n0,3\n10,4",
        "IWaveTheta [deg],Theta [deg],Freq,rcs_dbsm\n5,0,8e9,1\n5,10,8e9,2\n5,0,9.5e9,3\n5,10,9.5e9,4",
    ],
)
def test_every_frequency_is_read(file, text):
    cut = read_pattern_cut(file(text))
    assert (cut.frequency_hz.tolist(), cut.angle_deg.tolist()) == ([8e9, 9.5e9], [0, 10])
    assert (cut.level_db.tolist(), cut.is_rcs, cut.warnings) == ([[1, 2], [3, 4]], True, ())


@pytest.mark.parametrize(
    ("headings", "choice", "hint"),
    [
        ("Gain (φ = 0°) dBi,Gain (φ = 90°) dBi", {"phi_deg": 90}, "--phi"),
        ("level_db_phi0,level_db_phi90", {"phi_deg": 90}, "--phi"),
        ("Phi=0 (dB),Phi=90 (dB)", {"phi_deg": 90}, "--phi"),
        ("E-plane (dB),H-plane (dB)", {"column": "H-plane"}, "--parameter"),
        ("RCS VV (dBsm),RCS HH (dBsm)", {"column": "hh"}, "--parameter"),
        ("dB(GainTotal) [] - L='4mm',dB(GainTotal) [] - L='5mm'", {"select": {"L": "5mm"}}, "--select"),
        ("Gain 0° (dBi),Gain 90° (dBi)", {"select": {"cut": "90deg"}}, "--select"),
    ],
)
def test_of_several_cuts_it_says_which_it_took_and_how_to_choose(file, headings, choice, hint):
    path = file(f"Theta [deg],{headings}\n0,9,3\n10,8,4")
    taken, chosen = read_pattern_cut(path), read_pattern_cut(path, **choice)
    assert (taken.level_db.tolist(), chosen.level_db.tolist()) == ([[9, 8]], [[3, 4]])
    assert hint in taken.warnings[0]
    assert chosen.warnings == ()


def test_variations_in_rows_are_shown_one_at_a_time_and_never_mixed(file, cli):
    rows = "".join(f"{size},{theta},{size * theta}\n" for size in (4, 5) for theta in (-10, 0, 10))
    path = file(f"L [mm],Theta [deg],dB(GainTotal) []\n{rows}", "a_10GHz.csv")
    shown = cli("show", path, "--select", "l_mm=5", "--json").json()
    assert (shown["level_db"], shown["conditions"]) == ([[-50, 0, 50]], {"l_mm": "5"})
    with pytest.raises(InputError, match=r"holds 2 patterns \(l_mm=4, 5\)"):
        load_pattern(path)


def test_a_plane_that_cannot_be_chosen_is_not_chosen_in_silence(file):
    cut = read_pattern_cut(file("Frequency: 9 GHz\nangle_deg,rcs_dbsm\n0,1\n10,2"), phi_deg=90)
    assert cut.frequency_hz.tolist() == [9e9]
    assert "does nothing" in cut.warnings[0]


def test_worksheets_are_joined_by_frequency_or_chosen_by_name(tmp_path):
    from openpyxl import Workbook

    def book(header, first, titles):
        workbook = Workbook(write_only=True)
        for level, title in enumerate(titles):
            sheet = workbook.create_sheet(title)
            for row in (header, (first, -20 * level), (first + 1, -20 * level)):
                sheet.append(row)
        workbook.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    cut = read_pattern_cut(book(("angle_deg", "rcs_dbsm"), 0, ("9 GHz", "8 GHz")))
    assert (cut.frequency_hz.tolist(), cut.level_db[:, 0].tolist()) == ([8e9, 9e9], [-20, 0])
    path = book(("angle_deg", "rcs_dbsm"), 0, ("plate", "board"))
    assert read_pattern_cut(path, select={"sheet": "board"}).level_db[0, 0] == -20
    path = book(("f_ghz", "S21 dB"), 8, ("plate", "board"))
    assert "--parameter 'board'" in read_sweep(path).warnings[0]
    np.testing.assert_allclose(read_sweep(path, parameter="board").s21, 0.1)
    path = book(("f_ghz", "Magnitude (dB)"), 8, ("S11", "S21"))
    np.testing.assert_allclose(read_sweep(path).s21, 0.1)


@pytest.mark.parametrize("cell", ["(90)", "90-"])
def test_a_spreadsheets_negative_is_refused_at_its_cell(file, cell):
    with pytest.raises(InputError, match=r"line 2, column 'angle_deg'.*write a minus sign"):
        read_sweep(file(f"angle_deg,f_ghz,s21_db\n{cell},8,(3.5)\n10,8,(4.5)"))
