import inspect

import numpy as np
import pytest
import skrf

from labmts.model.errors import InputError
from labmts.workflows.importing import read_sweep

OPTIONS = "# GHz S RI R 50\n"
ROWS = ["8 0 0 0.1 0.2 0.1 0.2 0 0\n", "9 0 0 0.3 0.4 0.3 0.4 0 0\n", "10 0 0 0.5 0.6 0.5 0.6 0 0\n"]
CLEAN = OPTIONS + "".join(ROWS)
S21 = [0.1 + 0.2j, 0.3 + 0.4j, 0.5 + 0.6j]


@pytest.fixture
def read(tmp_path):
    def read(text, name="trace.s2p", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_sweep(tmp_path / name, **options)

    return read


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize(("ports", "form"), [(1, "ri"), (2, "db"), (3, "ma"), (5, "ri"), (11, "db")])
def test_what_scikit_rf_writes(read, ports, form, version):
    random = np.random.default_rng(ports)
    s = random.normal(size=(4, ports, ports, 2)) @ [1, 1j]
    network = skrf.Network(frequency=skrf.Frequency(8, 12, 4, "GHz"), s=s, name="n")
    chosen = {} if version == "1.0" else {"version": version}
    if chosen and "version" not in inspect.signature(network.write_touchstone).parameters:
        pytest.skip(f"scikit-rf {skrf.__version__} writes only version 1")
    text = network.write_touchstone(return_string=True, form=form, **chosen)
    for name in (f"n.s{ports}p", "n.txt"):
        for receiving, driven in ((ports, 1), (1, ports)):
            sweep = read(text, name, parameter=f"S({receiving},{driven})")
            np.testing.assert_allclose(sweep.frequency_hz, network.f)
            np.testing.assert_allclose(sweep.s21[:, 0], s[:, receiving - 1, driven - 1])


@pytest.mark.parametrize(
    ("options", "frequency_hz", "s21"),
    [
        ("#", 9e9, 20j),
        ("# S", 9e9, 20j),
        ("# R 50", 9e9, 20j),
        ("# S RI R 50", 9e9, 20 + 90j),
        ("# S DB", 9e9, 10j),
        ("# Hz S R 50", 9, 20j),
        ("# kHz", 9e3, 20j),
        ("# MHz S", 9e6, 20j),
        ("# R 50 DB S MHz", 9e6, 10j),
    ],
)
def test_what_the_option_line_leaves_out_is_ghz_and_magnitude_with_angle(read, options, frequency_hz, s21):
    """These are the defaults of the Touchstone specification."""
    sweep = read(f"{options}\n9 0 0 20 90 20 90 0 0\n")
    assert sweep.frequency_hz.tolist() == [frequency_hz]
    assert sweep.s21[0, 0] == pytest.approx(s21)


@pytest.mark.parametrize(
    ("keywords", "data", "s21"),
    [
        ("[Number of Ports] 2\n[Two-Port Data Order] 12_21", "11 0 12 0 21 0 22 0", 21),
        ("[number of ports] 2\n[two-port data order] 21_12", "11 0 21 0 12 0 22 0", 21),
        ("[Number of Ports] 3\n[Matrix Format] Lower", "11 0\n21 0 22 0\n31 0 32 0 33 0", 21),
        ("[Number of Ports] 3\n[Matrix Format] Upper", "11 0 12 0 13 0\n22 0 23 0\n33 0", 12),
    ],
)
def test_version_2_layouts(read, keywords, data, s21):
    noise = "[Noise Data]\n9 1 0.1 20 5\n"
    sweep = read(f"[Version] 2.0\n{OPTIONS}{keywords}\n[Network Data]\n9 {data}\n{noise}[End]\n", "n.ts")
    assert sweep.s21.tolist() == [[s21]]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.lower(),
        CLEAN.replace(".", ","),
        CLEAN.replace(" ", "\t").replace("\n", "\r\n"),
        OPTIONS + "".join(ROWS).replace(" ", ","),
        OPTIONS + "".join(ROWS).replace(" ", ";").replace(".", ","),
        "Board A, Tuesday\n\n" + CLEAN.replace("\n", " ! note\n\n"),
        CLEAN + "8 1.2 0.3 40 0.2\n9 1.3 0.3 45 0.2\n",
    ],
)
def test_other_spellings_give_the_same(read, text):
    sweep = read(text)
    assert sweep.frequency_hz.tolist() == [8e9, 9e9, 10e9]
    assert sweep.s21[:, 0].tolist() == S21
    assert sweep.warnings == ()


def test_a_row_out_of_order_is_sorted_and_not_taken_for_noise(read):
    sweep = read(OPTIONS + ROWS[0] + ROWS[2] + ROWS[1])
    assert sweep.s21[:, 0].tolist() == S21
    assert "out of order (first at line 4)" in sweep.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("".join(ROWS), "no option line"),
        (OPTIONS, "holds no data"),
        (CLEAN[:-8], "line 4: this frequency does not have the 9 numbers"),
        (CLEAN.replace("0.3 0.4 0 0", "0 0"), "line 3: this frequency"),
        (CLEAN.replace("0.3", "O.3", 1), "line 3: 'O.3' is not a number"),
        (CLEAN.replace("0.3", "nan", 1), "line 3: S21 is not a finite"),
        (CLEAN.replace("\n9 ", "\n8 "), "line 3: 8 GHz is repeated from line 2"),
        (CLEAN.replace("\n9 ", "\n8 ").replace("\n10 ", "\n8 "), "time or power sweep"),
        (CLEAN.replace("GHz", "ns"), "time sweep"),
        (CLEAN.replace("\n8 ", "\n-8 "), "time sweep"),
        (CLEAN.replace(" S ", " Z "), "Z-parameters"),
        (CLEAN.replace("GHz", "GHs"), "'ghs' does not belong"),
        (CLEAN + "# MHz S RI R 50\n", "second option line"),
        (f"[Version] 2.0\n{OPTIONS}[Number of Frequencies] 4\n[Network Data]\n{ROWS[0]}", "states 4"),
        (f"[Version] 2.0\n{OPTIONS}[Number of Ports] 99999\n[Network Data]\n{ROWS[0]}", "limit is 1 to 128"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=message) as error:
        read(text)
    assert "trace.s2p" in str(error.value)


def test_what_is_not_s21_is_reported(read):
    assert "no S21" in read(OPTIONS + "8 0.1 0\n9 0.2 0\n", "n.s1p").warnings[0]
    assert "These hold data: S12" in read(OPTIONS + "8 0 0 0 0 0.1 0 0 0\n").warnings[0]
    assert "S12 is 40 dB stronger" in read(OPTIONS + "8 0 0 0.001 0 0.1 0 0 0\n").warnings[0]
    assert "time sweep" in read("# Hz S RI\n0 0 0 1 0 1 0 0 0\n0.01 0 0 1 0 1 0 0 0\n").warnings[0]
    with pytest.raises(InputError, match="no S43; it holds S11, S21, S12, S22"):
        read(CLEAN, parameter="S43")


CITI = """CITIFILE A.01.01
NAME CH1_DATA
VAR Freq MAG 3
DATA S[2,1] RI
SEG_LIST_BEGIN
SEG 8000000000 10000000000 3
SEG_LIST_END
BEGIN
0.1,0.2
0.3,0.4
0.5,0.6
END
"""


def test_citi_with_segments_and_s21_alone(read):
    sweep = read(CITI, "n.cti")
    assert sweep.frequency_hz.tolist() == [8e9, 9e9, 10e9]
    assert sweep.s21[:, 0].tolist() == S21


def test_citi_swept_over_an_angle(read):
    lists = "VAR_LIST_BEGIN\n-30\n10\nVAR_LIST_END\nVAR_LIST_BEGIN\n8e9\n9e9\nVAR_LIST_END\n"
    head = "CITIFILE A.01.00\nVAR angle MAG 2\nVAR freq MAG 2\nDATA S[2,1] DBANGLE\n"
    sweep = read(f"{head}{lists}BEGIN\n0,0\n20,90\n40,180\n-20,0\nEND\n", "n.cti")
    assert sweep.angle_deg.tolist() == [-30, 10]
    np.testing.assert_allclose(sweep.s21, [[1, -100], [10j, 0.1]], atol=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.6\nEND", "0.6", "line 8: this list is empty or has no END"),
        ("0.3,0.4\n", "", "has 2 points"),
        ("0.3,0.4", "0,3,0,4", "line 10"),
        ("Freq", "Time", "time sweep"),
        ("000 3", "000 3e12", "segments must hold"),
    ],
)
def test_citi_faults_are_named(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(CITI.replace(old, new), "n.cti")
