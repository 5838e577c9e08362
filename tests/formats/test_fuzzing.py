"""Any input gives a result or an InputError, and a sound table always gives its numbers."""

import io
import re
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from labmts.formats.config import load_design, load_setup
from labmts.formats.gain_file import load_gain
from labmts.formats.names.angles import angles_in_names
from labmts.formats.names.pattern import NamePattern
from labmts.formats.patterns.pattern_file import load_pattern
from labmts.model.errors import InputError
from labmts.workflows.importing import read_cases, read_pattern_cut, read_sweep

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
quick = settings(
    max_examples=100, derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)

SAMPLES = Path(__file__).parents[1] / "samples"
CITI_LISTS = "VAR_LIST_BEGIN\n8e9\n9e9\nVAR_LIST_END\nBEGIN\n1,2\n3,4\nEND\n"
VERSION_2 = "[Version] 2.0\n# Hz S DB\n[Number of Ports] 2\n[Matrix Format] Lower\n[Network Data]\n"
FEKO = (
    "##File Type: Far field\n#Frequency: 8e9\n#No. of Theta Samples: 2\n#No. of Phi Samples: 1\n"
    '#Incident Wave Direction: (0, 0)\n# "Theta" "Phi" "RCS(Phi)" "RCS(Total)"\n'
)
FAR_FIELD_SOURCE = (
    "// CST Farfield Source\n// zAxis\n0 0 1\n// Power, Frequency\n1\n1\n1\n8e9\n// samples\n1 2\n"
    "// Phi, Theta, Re(E_Theta)\n"
)
MDIF = "VAR angle = {}\nBEGIN ACDATA\n# GHz S MA R 50\n%F n21x n21y\n8 1 2\n9 3 4\nEND\n"
CURVE = "#Parameters = {{w=2}}\nFrequency / GHz   S2,1/{}\n------------\n8 -10\n9 -20\n"
SHOWN = (
    '{"parameter": "S21", "has_phase": true, "frequency_hz": [8e9], "angle_deg": [0, 5], "diagonal": null, '
    '"warnings": [], "conditions": {"state": "1"}, "real": [[1, 2]], "imag": [[3, 4]]}'
)


def show(path):
    return read_pattern_cut(path) or read_cases(path)


SEEDS = {
    "a.s2p": (show, "! note\n# GHz S RI R 50\n8 0 0 0.1 0.2 0.1 0.2 0 0\n9 0 0 0.3 0.4 0.3 0.4 0 0\n"),
    "a.ts": (show, VERSION_2 + "8e9 1 2\n3 4 5 6\n[End]\n"),
    "a.cti": (show, "CITIFILE A.01.00\nVAR FREQ MAG 2\nDATA S[2,1] RI\n" + CITI_LISTS),
    "fox.csv": (show, "! DATA Freq,S21\n! FREQ UNIT Hz\n! DATA UNIT dB\nBEGIN\n8e9,-3\n9e9,-4\nEND\n"),
    "long.csv": (show, "angle_deg;f_ghz;s21_db;phase_deg\n0;8;-3,5;20\n0;9;-4;30\n5;8;-1;9\n5;9;-2;7\n"),
    "wide.csv": (show, "Board\nf_ghz,-30,2.5,45\n8,1+2j,3-4j,5j\n9,1,2,(3+1j)\n"),
    "cut_10GHz.txt": (load_pattern, "Theta [deg.] Phi [deg.] Abs(RCS)[m^2]\n---\n0 0 1\n30 0 2\n30 180 3\n"),
    "losses.csv": (
        show,
        "Frequency,Return loss,VSWR,state\n8e9,3,2,on\n9e9,4,2,on\n8e9,5,2,off\n9e9,6,2,off\n",
    ),
    "bare.csv": (
        partial(read_cases, columns="angle_deg,state,f_hz,level_dbm"),
        "0;1;8e9;-3\n0;2;8e9;-4\n9;1;8e9;-5\n",
    ),
    "cuts.csv": (show, "RCS dBsm\nTheta [deg],8 GHz phi=0,9 GHz phi=0\n0,1,2\n30,3,4\n"),
    "rcs.csv": (show, "f_ghz / RCS m^2,-30,0,30\n8,1,2,3\n9,4,5,6\n"),
    "stacked.txt": (show, "f = 8 GHz\nphi = 0\ntheta_deg gain_dbi\n0 1\n9 2\nphi = 90\n0 3\n9 4\n"),
    "a.ffe": (show, FEKO + "0 0 1 2\n30 0 3 4\n"),
    "a.ffs": (show, FAR_FIELD_SOURCE + "0 0 1 2 3 4\n0 30 5 6 7 8\n"),
    "a.mdf": (show, MDIF.format(10) + MDIF.format(20)),
    "curves.txt": (show, CURVE.format("abs,dB") + CURVE.format("arg,degrees")),
    "shockline.csv": (show, "!TRACE:,TRACE.1\n!PARAMETER:,S21\nPNT,FREQ1.GHZ,LOGMAG1\n1,8,-3\n2,9,-4\n"),
    "a.json": (show, '{"f": [8e9, 9e9], "angle": [0, 30], "re": [[1, 2], [3, 4]], "im": [[1, 2], [3, 4]]}'),
    "shown.json": (show, SHOWN),
    "gain.csv": (load_gain, (SAMPLES / "gain-v1.csv").read_text(encoding="utf-8")),
    "setup.toml": (load_setup, (SAMPLES / "setup-v1.toml").read_text(encoding="utf-8")),
    "design.toml": (load_design, (SAMPLES / "design-v1.toml").read_text(encoding="utf-8")),
}
AWKWARD = [
    *'\n\t ,;"#![]=-.\\',
    "",
    "0",
    "-1",
    "nan",
    "inf",
    "1e308",
    "1e999",
    "9" * 400,
    "٣",
    "²",
    "1j",
    "END",
    "true",
]
edits = st.lists(
    st.tuples(st.integers(0, 400), st.sampled_from(AWKWARD) | st.text(max_size=4)), min_size=1, max_size=4
)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@pytest.mark.parametrize("name", SEEDS)
@quick
@given(edits=edits, keep=st.none() | st.integers(0, 200))
def test_a_damaged_file_is_read_or_refused_by_name(scratch, name, edits, keep):
    reader, text = SEEDS[name]
    pieces = re.findall(r"[\w.]+|\W", text)
    for place, piece in edits:
        pieces[place % len(pieces)] = piece
    (scratch / name).write_bytes("".join(pieces[:keep]).encode(errors="replace"))
    try:
        outcome = reader(scratch / name)
    except InputError as error:
        outcome = error
    assert name in str(outcome) or not isinstance(outcome, InputError)


@pytest.mark.parametrize("name", SEEDS)
def test_each_seed_is_sound(scratch, name):
    reader, text = SEEDS[name]
    (scratch / name).write_text(text, encoding="utf-8")
    assert reader(scratch / name)


def saved(write):
    arrays = {"freq": np.array([8e9, 9e9]), "angle": np.array([0.0, 10, 20]), "s21": np.full((2, 3), 1j)}
    write(file := io.BytesIO(), arrays)
    return file.getvalue()


BINARY_SEEDS = {
    "a.npz": saved(lambda file, arrays: np.savez(file, **arrays)),
    "a.npy": saved(lambda file, arrays: np.save(file, arrays["s21"])),
    "struct.mat": saved(lambda file, arrays: savemat(file, {"data": arrays, "note": "text"})),
    "packed.mat": saved(partial(savemat, do_compression=True)),
    "old.mat": saved(partial(savemat, format="4")),
}


@pytest.mark.parametrize("name", BINARY_SEEDS)
@quick
@given(
    changes=st.lists(st.tuples(st.integers(1, 1000), st.integers(0, 255)), max_size=3),
    lost=st.integers(-99, 99),
)
def test_damaged_arrays_are_read_or_refused_by_name(scratch, name, changes, lost):
    data = bytearray(BINARY_SEEDS[name])
    for place, byte in changes:
        data[-place % len(data)] = byte
    (scratch / name).write_bytes(data[: len(data) - max(lost, 0)])
    try:
        outcome = show(scratch / name)
    except InputError as error:
        outcome = error
    assert name in str(outcome) or not isinstance(outcome, InputError)


@quick
@given(
    st.lists(
        st.sampled_from([*"{}*?/_.-a1", "{angle}", "{state}", "{sign:-L+R}", "{frequency_ghz}", "**/"]),
        max_size=8,
    )
)
def test_any_pattern_matches_or_is_refused(pieces):
    files = [Path("a/1_1.a"), Path("a_-1.1.a"), Path("1L.a")]
    with suppress(InputError):
        assert set(NamePattern("".join(pieces)).match(files, [Path()])) <= set(files)


@quick
@given(data=st.binary(max_size=80), start=st.sampled_from([b"", b"\xff\xfe", b"PK\x03\x04"]))
def test_noise_is_refused(scratch, data, start):
    (scratch / "noise.csv").write_bytes(start + data)
    for reader in (show, load_gain, load_design):
        with pytest.raises(InputError, match=r"noise\.csv"):
            reader(scratch / "noise.csv")


@quick
@given(
    values=st.lists(st.complex_numbers(min_magnitude=1e-8, max_magnitude=1e3), min_size=1, max_size=6),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Réflecteur 3, at 20 °C\n"]),
)
def test_a_sound_table_gives_its_numbers_however_it_is_saved(
    scratch, values, marks, encoding, newline, title
):
    rows = [f"{8.25 + index}_{value.real!r}_{value.imag!r}\n" for index, value in enumerate(values)]
    body = "".join(["Freq(GHz)_Re_Im\n", *rows]).translate(str.maketrans("_.", marks))
    (scratch / "sound.csv").write_bytes((title + body).replace("\n", newline).encode(encoding))
    sweep = read_sweep(scratch / "sound.csv")
    assert sweep.s21[:, 0].tolist() == values
    np.testing.assert_allclose(sweep.frequency_hz, (8.25 + np.arange(len(values))) * 1e9)


@quick
@given(
    halves=st.sets(st.integers(-360, 720), min_size=2, max_size=6),
    minus=st.sampled_from(["-", "m", "neg"]),
    point=st.sampled_from(".p,"),
    form=st.sampled_from(["{}.s2p", "mts_{}deg.s2p", "v2_10GHz_{}_S21.csv", "rx_{}/4.csv"]),
)
def test_any_angles_come_back_from_their_names(halves, minus, point, form):
    names = {
        Path(form.format(f"{half / 2:g}".replace("-", minus).replace(".", point))): half / 2
        for half in halves
    }
    assert angles_in_names(list(names)).found == names


@quick
@given(st.lists(st.text("amnp019-+_.,/°deg İ", max_size=10), min_size=2, max_size=4, unique=True))
def test_any_names_are_read_or_refused(stems):
    files = [Path(f"sweep/{stem}x.s2p") for stem in stems]
    with suppress(InputError):
        assert set(angles_in_names(files).found) <= set(files)
