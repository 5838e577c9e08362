"""MDIF, MATLAB, NumPy, Feko, CST and Anritsu files, the formats that are refused, and adding one."""

import io
import os
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from labmts.formats.patterns.pattern_file import load_pattern
from labmts.formats.readers import registry
from labmts.formats.readers.arrays import matlab, npz
from labmts.formats.readers.format import Format
from labmts.formats.tables.array_sheet import array_sheet
from labmts.model.errors import InputError
from labmts.workflows.importing import read_cases, read_pattern_cut, read_sweep

SAMPLES = Path(__file__).parents[1] / "samples/awkward"
HZ, DEG = np.array([8e9, 9e9, 1e10]), np.array([-30.0, 45])
S21 = np.arange(1, 7).reshape(3, 2) * (0.01 - 0.02j)


@pytest.fixture
def edited(tmp_path):
    """A sample, with each text replaced by the one after it."""

    def write(name, *texts):
        text = (SAMPLES / name).read_text(encoding="utf-8")
        for old, new in zip(texts[::2], texts[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture(params=["mat", "npz"])
def saved(request, tmp_path):
    def save(name="a", **arrays):
        path = tmp_path / f"{name}.{request.param}"
        savemat(path, arrays, do_compression=True) if request.param == "mat" else np.savez(path, **arrays)
        return path

    return save


@pytest.mark.parametrize(
    "arrays",
    [
        {"freq": HZ, "theta": DEG, "S21": S21.T},
        {"f_GHz": HZ / 1e9, "angles_rad": np.radians(DEG), "data": S21, "ifbw": 1000.0, "note": "day 2"},
        {"freqs": HZ, "azVec": DEG, "s21_db": 20 * np.log10(abs(S21)), "s21_phase_deg": np.angle(S21, True)},
        {"frequency_hz": HZ, "angle_deg": DEG, "s21_re": S21.real, "s21_im": S21.imag, "s11": S21 * 9},
        {"frequency": HZ.repeat(2), "angle": np.tile(DEG, 3), "s21": S21.ravel()},
        {"F": np.outer(HZ, [1, 1]), "Theta": np.outer([1, 1, 1], DEG), "S21": S21},
    ],
    ids=lambda arrays: ",".join(arrays),
)
def test_arrays_are_known_by_their_names_and_sizes(saved, arrays):
    sweep = read_sweep(saved(**arrays))
    np.testing.assert_allclose(sweep.frequency_hz, HZ)
    np.testing.assert_allclose(sweep.angle_deg, DEG)
    np.testing.assert_allclose(sweep.s21, S21)


def test_a_third_axis_is_a_condition_and_a_matrix_holds_every_parameter(saved):
    cube = S21[..., None] * [1, 2, 3, 4]
    cases = read_cases(saved(freq=HZ, angle=DEG, state=np.arange(4), s21=cube))
    assert [case.run.sweep.conditions["state"] for case in cases] == list("0123")
    np.testing.assert_allclose(cases[2].run.sweep.s21, 3 * S21)
    matrix = S21[:, 0, None, None] * [[1, 2], [3, 4]]
    np.testing.assert_allclose(read_sweep(saved(f=HZ, s=matrix)).s21[:, 0], 3 * S21[:, 0])


def test_a_file_for_each_angle_and_a_pattern(saved):
    for column, angle in enumerate(DEG):
        path = saved(f"rx_{angle:g}", freq=HZ, s21=S21[:, column])
    np.testing.assert_allclose(read_sweep(path.parent).s21, S21)
    cut = read_pattern_cut(saved(freq=HZ, theta=DEG, rcs_m2=np.full((3, 2), 100.0)))
    assert (cut.level_db.tolist(), cut.is_rcs) == ([[20, 20]] * 3, True)


def test_a_square_array_is_not_oriented_in_silence(saved):
    assert "order is not certain" in read_sweep(saved(freq=HZ[:2], angle=DEG, s21=S21[:2])).warnings[0]


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"freq": HZ, "angle": [1.0, 20, 30, 40], "s21": S21}, "sizes of its arrays do not agree"),
        ({"freq": HZ / 1e9, "angle": DEG, "s21": S21}, "'freq' states no unit"),
        ({"freq": HZ, "angle": DEG / 50, "s21": S21}, "degrees or radians"),
        ({"freq": HZ, "angle": DEG, "s21": abs(S21)}, "does not say what its numbers are"),
        ({"freq": HZ, "angle": DEG, "s21": S21 * np.nan}, "element 1.*not a finite number"),
        ({"freq": HZ, "z11": S21[:, 0]}, "holds an impedance"),
        ({"x": HZ, "y": S21}, r"holds x \(3\), y \(3 × 2\), but a sweep needs"),
        ({"table": np.c_[HZ, -HZ / 1e9]}, "--columns frequency_hz,level_db"),
    ],
)
def test_arrays_that_leave_a_doubt_are_refused(saved, arrays, message):
    with pytest.raises(InputError, match=message):
        read_sweep(saved(**arrays))


def test_nothing_is_unpickled(tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "unpickled"),)

    np.savez(tmp_path / "a.npz", freq=HZ, s21=np.array([MakesAFolder()]))
    (tmp_path / "b.npy").write_bytes(pickle.dumps(MakesAFolder()))
    for name in ("a.npz", "b.npy"):
        with pytest.raises(InputError, match=r"[Pp]ickle.*could run code"):
            read_sweep(tmp_path / name)
    assert not (tmp_path / "unpickled").exists()


def test_the_size_limit_applies_after_unpacking(tmp_path, monkeypatch):
    savemat(tmp_path / "a.mat", {"s21": np.zeros(20_000)}, do_compression=True)
    np.savez_compressed(tmp_path / "a.npz", s21=np.zeros(20_000))
    for module, name in ((matlab, "a.mat"), (npz, "a.npz")):
        assert (tmp_path / name).stat().st_size < 1000
        monkeypatch.setattr(module, "MAX_UNPACKED_BYTES", 100_000)
        with pytest.raises(InputError, match=r"too large.*unpacked"):
            read_sweep(tmp_path / name)


def test_an_array_is_not_made_as_large_as_its_header_claims(tmp_path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)})
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("s21.npy", header.getvalue())
    with pytest.raises(InputError, match="damaged NumPy file"):
        read_sweep(tmp_path / "a.npz")


def test_mdif_as_scikit_rf_writes_it(tmp_path):
    import skrf
    from skrf.networkSet import NetworkSet

    frequency = skrf.Frequency.from_f(HZ, unit="Hz")
    networks = [
        skrf.Network(
            frequency=frequency,
            s=bias * S21[:, column, None, None] * [[1, 2], [3, 4]],
            params={"theta": angle, "bias": bias},
            name=f"n{column}{bias}",
        )
        for bias in (1, 2)
        for column, angle in enumerate(DEG)
    ]
    NetworkSet(networks).write_mdif(str(tmp_path / "a.mdf"))
    for parameter, factor in (("S21", 3), ("S12", 2)):
        sweep = read_sweep(tmp_path / "a.mdf", parameter=parameter, select={"bias": 2})
        np.testing.assert_allclose(sweep.s21, 2 * factor * S21)
        assert sweep.angle_deg.tolist() == DEG.tolist()


def test_an_mdif_variable_is_an_angle_only_if_it_is_named_so(edited):
    cases = read_cases(edited("sweep.mdf", "VAR angle", "VAR Vbias(real)"))
    assert (len(cases), dict(cases[0].run.sweep.conditions)) == (5, {"Vbias": "-60"})
    assert cases[0].run.sweep.angle_deg is None


def test_feko_rcs_is_in_square_metres_and_its_requests_are_apart(edited):
    linear = np.loadtxt(SAMPLES / "feko.ffe", comments=("#", "*"))
    linear[:, 6:] = 10 ** (linear[:, 6:] / 10)
    head = (SAMPLES / "feko.ffe").read_text(encoding="utf-8").partition('(Total)"')[0] + '(Total)"'
    np.savetxt(path := edited("feko.ffe"), linear, header=head.replace("Directivity", "RCS"), comments="")
    expected = read_pattern_cut(SAMPLES / "feko.ffe", phi_deg=90)
    assert not expected.is_rcs
    np.testing.assert_allclose(load_pattern(path, phi_deg=90).rcs_dbsm, expected.level_db)

    second = "FarField1\n#Frequency:   1.1"
    path = edited("feko-two-frequencies.ffe", second, second.replace("FarField1", "Near horizon"))
    assert "request=FarField1. Choose another with --select" in read_pattern_cut(path).warnings[0]
    assert read_pattern_cut(path, select={"request": "Near horizon"}).frequency_hz.tolist() == [11e9]


def test_cst_curves_join_their_parts_and_a_parameter_sweep_gives_angles(tmp_path):
    blocks = [
        f"#Parameters = {{w=2; theta={angle}deg}}\n"
        f'#"Frequency / GHz"\t"S2,1 ({column + 1}) [{name}]"\n#{"-" * 30}\n'
        + "".join(f"{hz / 1e9}\t{value}\n" for hz, value in zip(HZ, part[:, column], strict=True))
        for name, part in (("Real Part", S21.real), ("Imaginary Part", S21.imag))
        for column, angle in enumerate(DEG)
    ]
    (tmp_path / "a.txt").write_text("".join(blocks), encoding="utf-8")
    sweep = read_sweep(tmp_path / "a.txt")
    np.testing.assert_allclose(sweep.s21, S21)
    assert (sweep.angle_deg.tolist(), sweep.warnings) == (DEG.tolist(), ())


def test_csts_magnitude_is_in_db_where_it_is_negative(edited):
    sweep = read_sweep(edited("cst-s-parameters.txt", "/abs,dB", " [Magnitude]"))
    np.testing.assert_array_equal(sweep.s21, read_sweep(SAMPLES / "cst-s-parameters.txt").s21)
    assert "read as dB" in sweep.warnings[0]


def test_shockline_traces_are_named_by_the_header(edited):
    assert abs(read_sweep(SAMPLES / "shockline.csv", parameter="S22").s21[0, 0]) == pytest.approx(10**-0.85)
    sweep = read_sweep(edited("shockline.csv", "S22 ", "S21 ", "LOGMAG4", "PHASE4.DEG"))
    assert sweep.s21[0, 0] == pytest.approx(10**-1.75 * np.exp(-1j * np.radians(17)))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("shockline.csv", "LOGMAG3", "SWR3", "has no S21; it holds S11, S12, S22, a VSWR"),
        ("shockline.csv", "FREQ", "TIME", "time or power sweep"),
        ("sweep.mdf", "9 -15 20 -42.5", "9 -15 -42.5", "line 20: this frequency does not have the 9 numbers"),
        ("sweep.mdf", "END", "", "has no END"),
        ("feko.ffe", "Theta Samples: 7", "Theta Samples: 8", "states 32 directions but holds 28"),
        ("feko.ffe", "Spherical", "Cartesian", "Cartesian grid"),
        ("cst-source.ffs", "1.000000e+10", "", "states 0 frequencies"),
        ("cst-s-parameters.txt", "-12.25", "-12.25 3", "line 4: 3 numbers for 2 columns"),
    ],
)
def test_faults_are_named(cli, edited, name, old, new, message):
    assert message in cli("show", edited(name, old, new)).err


def test_a_far_field_is_not_imported_as_a_sweep(cli, tmp_path):
    assert "is a Feko far field, not a sweep" in cli("import", SAMPLES / "feko.ffe", "-o", tmp_path / "a").err
    with pytest.raises(InputError, match="holds S-parameters, not a pattern"):
        load_pattern(SAMPLES / "names-volts/bias_0V.s2p")


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a.mat", b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n\x1a\n", "a MATLAB 7.3 file"),
        ("a.cut", b"Field data\n", "a GRASP cut file"),
        (
            "a.txt",
            b"Field data in cuts\n-90.0 90.0 3 0.0 3 1 2\n" + b"1.0 0.0 0.5 0.0\n" * 3,
            "a GRASP cut file",
        ),
        ("a.dat", b"\x89HDF\r\n\x1a\n", "an HDF5"),
        ("a.ffd", b"0 180 3\n0 360 3\n", "an HFSS far-field source"),
    ],
)
def test_a_known_format_that_is_not_read_is_refused_by_name(cli, tmp_path, name, data, message):
    (tmp_path / name).write_bytes(data)
    for path in (tmp_path / name, tmp_path):
        assert message in cli("show", path).err


def test_a_format_is_one_reader_and_one_line(tmp_path, monkeypatch):
    def read(source):
        hz, level_db = np.frombuffer(source.data[4:]).reshape(2, -1)
        return [array_sheet(str(source), "Acme", {"frequency_hz": hz, "S21 dB": level_db})]

    acme = Format("Acme", r"\.acme", lambda source: source.data.startswith(b"ACME"), read)
    monkeypatch.setattr(registry, "FORMATS", [acme, *registry.FORMATS])
    for angle in DEG:
        (tmp_path / f"{angle:g}deg.acme").write_bytes(b"ACME" + np.array([HZ, [-20] * 3]).tobytes())
    [case] = read_cases(tmp_path)
    assert (case.kind, case.run.sweep.angle_deg.tolist()) == ("Acme", DEG.tolist())
    np.testing.assert_allclose(case.run.sweep.s21, 0.1)
