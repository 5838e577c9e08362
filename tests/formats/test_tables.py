"""Long and wide tables, as spreadsheets and people save them."""

import zipfile

import numpy as np
import openpyxl
import pytest

from labmts.formats.tables import sheet_file, workbook
from labmts.formats.tables.numerals import Notation
from labmts.formats.tables.text import MAX_DATA_BYTES
from labmts.model.errors import InputError
from labmts.workflows.importing import read_sweep

GHZ, ANGLES = [8.0, 9.5, 11.25], [-30.0, 2.5, 45.0]
S21 = np.random.default_rng(1).normal(size=(3, 3, 2)) @ [0.01, 0.01j]
DB, PHASE = 20 * np.log10(np.abs(S21)), np.angle(S21, deg=True)


def long(header, *grids, hertz=1.0):
    rows = [
        [ANGLES[column], GHZ[row] * hertz, *(grid[row, column] for grid in grids)]
        for column in range(3)
        for row in range(3)
    ]
    return [header.split("|"), *rows]


def wide(corner, labels, grid, down=GHZ):
    return [[corner, *labels], *([value, *row] for value, row in zip(down, grid, strict=True))]


def as_text(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


CLEAN = as_text(long("angle_deg|frequency_ghz|s21_re|s21_im", S21.real, S21.imag))
LINES = CLEAN.splitlines(keepends=True)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        if isinstance(content, dict):
            book, path = openpyxl.Workbook(), tmp_path / "table.xlsx"
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append([str(cell) if isinstance(cell, complex) else cell for cell in row])
            book.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_sweep(path, **options)

    return read


def assert_is_the_sweep(sweep, has_phase=True):
    np.testing.assert_allclose(sweep.frequency_hz, np.array(GHZ) * 1e9)
    np.testing.assert_allclose(sweep.angle_deg, ANGLES)
    np.testing.assert_allclose(sweep.s21, S21 if has_phase else np.abs(S21))
    assert sweep.has_phase == has_phase


MATLAB = np.vectorize(lambda value: f"{value.real!r}{value.imag:+.17g}i")(S21.astype(object))
PAIRS = np.stack([DB, PHASE], axis=-1).reshape(3, 6)
FORMS = [
    long("angle_deg|frequency_hz|real|imag", S21.real, S21.imag, hertz=1e9),
    long("Theta [°]|Freq (MHz)|S21 (dB)|Phase (deg)", DB, PHASE, hertz=1e3),
    long("AZIMUTH DEG|FREQGHZ|PHASE RAD|S21 MAG", np.radians(PHASE), np.abs(S21)),
    long("rx_deg|f/GHz|re(S(2,1))|im(S(2,1))".replace(",", "_"), S21.real, S21.imag),
    long("angle_deg|Freq (M Hz)|ReS11|ImS11|ReS21|ImS21", DB, DB, S21.real, S21.imag, hertz=1e3),
    long("angle_deg|freq_GHz|S21|temperature", S21, DB),
    long("angle_deg|freq_GHz|tx_deg|S21", 0 * DB, MATLAB),
    wide("frequency_ghz", ANGLES, S21),
    wide("Freq (GHz)", ["m30deg", "2p5deg", "45°"], MATLAB),
    wide("angle_deg", [f"{ghz * 1e3:g} MHz" for ghz in GHZ], S21.T, ANGLES),
    wide("angle (deg) \\ frequency (GHz)", GHZ, S21.T, ANGLES),
    wide("freq_ghz", [f"S21_{part}_{angle}deg" for angle in ANGLES for part in ("dB", "phase_deg")], PAIRS),
]


@pytest.mark.parametrize("rows", FORMS, ids=lambda rows: " ".join(map(str, rows[0][:4])))
def test_every_form_in_text_and_in_a_workbook(read, rows):
    offset = [["Board A"], [], *([None, *row] for row in rows)]
    for content in (as_text(rows), as_text(rows, ";").replace(".", ","), {"data": offset}):
        sweep = read(content)
        assert_is_the_sweep(sweep)
        assert sweep.warnings == ()


@pytest.mark.parametrize(
    "rows",
    [
        long("angle_deg|freq_ghz|s21_db", DB),
        long("angle_deg|freq_ghz|magnitude", np.abs(S21)),
        wide("frequency_ghz / S21 dB", ANGLES, DB),
        [["S21 in dB"], *wide("frequency_ghz", ANGLES, DB)],
    ],
)
def test_magnitude_alone(read, rows):
    sweep = read(as_text(rows))
    assert_is_the_sweep(sweep, has_phase=False)
    assert "no phase" in sweep.warnings[-1]


def test_parts_on_separate_worksheets_are_joined_and_other_tables_reported(read):
    sheets = {"Phase deg": wide("f_ghz", ANGLES, PHASE), "dB": wide("f_ghz", ANGLES, DB)}
    sweep = read({"notes": [["a", "b"], [1, 2]], **sheets})
    assert_is_the_sweep(sweep)
    assert "'notes'" in sweep.warnings[0]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        CLEAN.replace("_deg", " (°)").encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\r\n,,,,\r\n"),
        CLEAN.upper(),
        CLEAN.replace("-", "−"),
        CLEAN.replace(",", "\t").replace(".", ","),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " ").replace(".", ","),
        "# " + CLEAN.replace(",", " "),
        "sep=;\nBoard A;12 May\nRange;2,4\n\n" + CLEAN.replace(",", ";"),
        "".join('"' + line.strip().replace(",", '","').replace(".", ",") + '"\n' for line in LINES),
        "angle,frequency,S21 re,S21 im\ndeg,GHz,,\n" + "".join(LINES[1:]),
        "".join([*LINES[:4], LINES[0], *LINES[4:]]),
        "".join([LINES[0].strip() + ",note\n", LINES[1].strip() + ',"two\nlines"\n', *LINES[2:]]),
    ],
)
def test_other_ways_of_saving_give_the_same(read, content):
    sweep = read(content)
    assert_is_the_sweep(sweep)
    assert sweep.warnings == ()


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("".join([LINES[0], *LINES[:0:-1]]), "out of order"),
        (CLEAN + LINES[1], "1 repeated rows"),
        (CLEAN + "Exported on Tuesday\n", "text below the table, from line 11"),
        (CLEAN.replace("angle_deg", "angle"), "read as degrees"),
    ],
)
def test_oddities_are_reported(read, content, warning):
    sweep = read(content)
    assert_is_the_sweep(sweep)
    assert warning in sweep.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("frequency_ghz", "frequency"), "'frequency' states no unit"),
        (CLEAN.replace("frequency_ghz", "speed"), "no frequency column; its headings are 'angle_deg'"),
        ("".join(LINES[1:]), "no header row"),
        (CLEAN.replace(".", ","), "line 2: 8 values for 4 columns. If the numbers have decimal commas"),
        (CLEAN.replace("-30.0", "#DIV/0!", 1), "line 2, column 'angle_deg': '#DIV/0!'"),
        (CLEAN.replace("-30.0", "n/a", 1), "line 2, column 'angle_deg': 'n/a'"),
        (CLEAN.replace("2.5,9.5", "2.5,", 1), "line 6, column 'frequency_ghz': the value is missing"),
        ("".join(LINES[:-1]), "unequal frequency axes; 45° has 2 of the 3"),
        (CLEAN + "2.5,8,1,1\n", "line 11: 8 GHz at 2.5° is repeated from line 5"),
        ("Time(s),S21(DB)\n0,-3\n1,-3\n", "time or power sweep"),
        ("freq_ghz,S21\n8,0.1\n9,0.2\n", "does not say what its numbers are"),
        ("freq_ghz,S21 mag\n8,-30\n9,-31\n", "if it is in dB"),
        ("freq_ghz,S21_dB,phase\n8,-30,1.5\n9,-31,-3\n", "degrees or radians"),
        ("freq_ghz,mag_dB,angle_deg\n8,-30,15\n9,-31,-30\n10,-3,4\n", "head it phase_deg"),
        ("freq_ghz,Trace 1 (dB),Trace 2 (dB)\n8,-30,-3\n", "it holds Trace_1, Trace_2"),
        ("freq_mhz\ts21_db\n8,500\t-30\n9,500\t-31\n", "'8,500' is ambiguous"),
        (as_text(wide("frequency_ghz", ANGLES, DB)), "does not say what its cells hold"),
        (as_text(wide("angle_deg", GHZ, S21.T, ANGLES)), "no unit of frequency"),
        (as_text(wide("frequency_ghz", [-30, "", 45], S21)), "column 3 is headed ''"),
        ("BEGIN CH1_DATA\nFreq(Hz),S21(DB)\n8e9,-3\n9e9,-3", "cut short"),
        (b"", "is empty"),
        (bytes(range(256)), "not a text file"),
        (b"PK\x03\x04 and no more", "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "save it as plain .xlsx"),
    ],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(InputError, match=message) as error:
        read(content)
    assert "table.csv" in str(error.value)


def test_the_block_that_holds_the_parameter_is_read(read):
    block = "BEGIN CH{0}_DATA\nFreq(Hz),{1}(REAL),{1}(IMAG)\n{0}e9,1,2\n9e9,3,4\nEND\n\n"
    sweep = read("!CSV A.01.01\n" + block.format(1, "S11") + block.format(2, "S21"))
    assert sweep.frequency_hz.tolist() == [2e9, 9e9]
    assert "block 1" in sweep.warnings[0]


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        (["8,500", "0,25"], 8.5),
        (["8,500", "1,000,000"], 8500),
        (["8.500", "1.000,5"], 8500),
        (["8.500"], 8.5),
        (["8 500,5"], 8500.5),
        (["1.5D+3"], 1500),
    ],
)
def test_the_rest_of_a_file_settles_a_mark(cells, first):
    assert Notation.of(cells).real(cells[0]) == first


def test_size_limits(read, tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_DATA_BYTES + 1)
    with pytest.raises(InputError, match="too large"):
        read_sweep(tmp_path / "huge.csv")
    with pytest.raises(InputError, match=r"limit is .* lines"):
        read(CLEAN + "\n" * sheet_file.MAX_LINES)
    with pytest.raises(InputError, match=r"limit is .* columns"):
        read("1," * (sheet_file.MAX_COLUMNS + 1))
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1000)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 1001)
    with pytest.raises(InputError, match="unpacked"):
        read_sweep(tmp_path / "packed.xlsx")
