"""Every command, from the wheel, in a new process. `test_gain_plate` runs `labmts gain plate`, and so on.

The files are the known answers, which another solver computed, or those that a release stored.
"""

import csv
import json
import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import tomlkit

from tests.cells.full_wave import strip_fields
from tests.released.surface import command_surface
from tests.support.outputs import numbers
from tests.support.samples import DAY_V2, PROJECT, copy_day

EFFICIENCIES = ("illumination_efficiency", "total_efficiency", "power_efficiency")
RELEASED = json.loads((DAY_V2 / "results.json").read_text(encoding="utf-8"))


def commands_by_test():
    """The name of the test that each command needs → the command's words. A group is no command."""
    names = [name.removeprefix("labmts ") for name in command_surface() if name != "labmts"]
    commands = [name for name in names if not any(other.startswith(f"{name} ") for other in names)]
    return {"test_" + re.sub(r"\W", "_", name): tuple(name.split()) for name in commands}


COMMANDS = commands_by_test()


def test_every_command_has_its_test():
    assert sorted(COMMANDS.keys() - globals().keys()) == []


@pytest.fixture(autouse=True)
def _a_test_runs_the_command_that_it_is_named_for(request):
    words = COMMANDS.get(request.node.name)
    user = words and request.getfixturevalue("user")
    yield
    assert not words or words in [typed[: len(words)] for typed in user.typed]


@pytest.fixture
def day(user):
    user.folder = copy_day(2, user.folder / "day")
    return user.folder


@pytest.fixture
def project(user):
    """A small board, and a short plan on emulators that take no time."""
    return shutil.copytree(PROJECT, user.folder, dirs_exist_ok=True)


def column(path, name):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return np.array([float(row[name]) for row in csv.DictReader(file)])


# Starting


def test_demo(user):
    del user.environment["OPENBLAS_NUM_THREADS"]
    printed = user.labmts("demo")
    folder = user.folder / "labmts-demo"
    assert str(folder / "report.html") in printed.out
    assert (folder / "report.html").read_text(encoding="utf-8").count("<figure") > 10

    # The corrections remove the flaws of the demo's chamber. Each row starts with an efficiency's name.
    rows = [numbers(line) for line in printed.out.splitlines() if re.match(r"\w+ efficiency ", line)]
    [*_, largest_errors, _] = zip(*(row for row in rows if len(row) == 3), strict=True)
    assert largest_errors == pytest.approx((0, 0, 0), abs=0.02)
    uncorrected = [numbers(line) for line in printed.out.splitlines() if "before corrections" in line]
    measured = [row for row in rows if len(row) == 4]
    assert (np.abs(np.subtract(measured, uncorrected[:3])).max(axis=1) > 0.15).all()

    before = {path: path.read_bytes() for path in folder.iterdir()}
    user.labmts("demo", "-o", folder, code=2)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_init(user):
    """The commands that it suggests are tried on a smaller board. test_manual.py measures its own."""
    printed = user.labmts("init", ".")
    suggested = [line.split()[1:] for line in printed.out.splitlines() if line.startswith("  labmts")]
    assert [command[0] for command in suggested] == ["check", "friis", "measure", "analyze"]
    user.labmts("init", ".", code=2)
    shutil.copytree(PROJECT, user.folder, dirs_exist_ok=True)
    for command in suggested:
        user.labmts(*command, *(["--yes"] if command[0] in ("friis", "measure") else []))
    assert (user.folder / "report.html").stat().st_size > 50_000


def test_gui(user, day):
    """The window analyses the run by itself, and shows its mean total efficiency."""
    [mean, _] = RELEASED["analyze sample.labmts"]["over_band.total_efficiency.mean"]
    user.environment["QT_QPA_PLATFORM"] = "offscreen"
    arguments = ("gui", "setup.toml", "sample.labmts")
    user.python(Path(__file__).with_name("watch_window.py"), f"{mean:.3f}", *arguments)
    user.typed.append(arguments)


# Measuring. The instruments are served by another process, so they outlast each command, as real ones do.


@contextmanager
def bench(user, scene="sample"):
    shutil.copytree(PROJECT, user.folder, dirs_exist_ok=True)
    setup = tomlkit.loads((user.folder / "setup.toml").read_text(encoding="utf-8"))
    del setup["geometry"]["diagonal"]  # nobody is there to move the horns
    setup["emulator"] = {"design": "design.toml", "time_scale": 0, "gain_dbi": 19.0}
    (user.folder / "setup.toml").write_text(tomlkit.dumps(setup), encoding="utf-8")
    with user.serving("emulate", "setup.toml", "--scene", scene, "--json") as line:
        for table, keys in json.loads(line).items():
            setup[table].update(keys)
        (user.folder / "setup.toml").write_text(tomlkit.dumps(setup), encoding="utf-8")
        yield


def arm_deg(user, *arguments):
    return float(re.search(r"(-?[\d.]+)°", user.labmts(*arguments).out)[1])


def test_emulate(user):
    with bench(user):
        assert user.labmts("check", "setup.toml", "--json").json()["ok"]


def test_check(user, project):
    report = user.labmts("check", "setup.toml", "--json").json()
    main, diagonal = report["passes"]
    assert sorted(main["angles_deg"]) == [angle for angle in range(-90, 91, 5) if abs(angle) > 5]
    assert sorted(diagonal["angles_deg"]) == [-5, 5]


def test_zero(user):
    with bench(user):
        assert arm_deg(user, "zero", "setup.toml", "--angle", -41.5) == -41.5
        assert arm_deg(user, "jog", "setup.toml") == -41.5


def test_jog(user):
    with bench(user):
        assert arm_deg(user, "jog", "setup.toml", "--to", -50, "--yes") == -50
        assert arm_deg(user, "jog", "setup.toml", "--by", 7.5, "--yes") == -42.5


def test_home(user):
    """Home is on the normal, where the transmitter stands, so the arm goes on to the blind zone's edge."""
    with bench(user):
        assert abs(arm_deg(user, "home", "setup.toml", "--yes")) == 7.5


def test_align(user):
    with bench(user):
        options = ("--design", "design.toml", "--seconds", 0.1, "--yes", "--json")
        zero = user.labmts("align", "setup.toml", *options).json()["zero"]
    assert zero["peak_deg"] == pytest.approx(zero["expected_deg"], abs=0.3)
    assert zero["peak_deg"] == pytest.approx(-30, abs=1.5)


def test_friis(user):
    with bench(user, "friis"):
        user.labmts("friis", "setup.toml", "-o", "gain.csv", "--yes")
    user.labmts("friis", "setup.toml", "--from", "gain-trace.labmts", "-o", "again.csv")
    gain_dbi = column(user.folder / "gain.csv", "gain_dbi")
    assert gain_dbi == pytest.approx(19, abs=0.02)
    assert gain_dbi.tolist() == column(user.folder / "again.csv", "gain_dbi").tolist()


def test_measure(user):
    with bench(user):
        user.labmts("measure", "setup.toml", "-o", "run.labmts", "--design", "design.toml", "--yes")
    result = user.labmts("analyze", "run.labmts", "--gain", 19, "--no-uncertainty", "--json").json()
    assert np.shape(result["s21_db"]) == (65, 34)
    assert result["total_efficiency"] == pytest.approx(result["predicted"]["total_efficiency"], abs=0.02)


# Analysing


def test_gain_three_antenna(user, known, truth):
    traces = [known / "horn_to_horn.s2p"] * 3
    user.labmts("gain", "three-antenna", known / "setup.toml", *traces, "-o", "ab.csv", "--third", "c.csv")
    assert column(user.folder / "ab.csv", "other_gain_dbi") == pytest.approx(truth["gain_dbi"], abs=1e-5)
    assert column(user.folder / "c.csv", "gain_dbi") == pytest.approx(truth["gain_dbi"], abs=1e-5)


def test_gain_substitution(user, known, truth):
    """With the same trace twice, the unknown horn is the known one."""
    traces = [known / "horn_to_horn.s2p"] * 2
    user.labmts("gain", "substitution", *traces, "--known", known / "truth.csv", "-o", "gain.csv")
    assert column(user.folder / "gain.csv", "gain_dbi") == pytest.approx(truth["gain_dbi"], abs=1e-5)


def test_gain_plate(user, day_v1):
    user.labmts("gain", "plate", day_v1 / "plate.labmts", "--gate", "auto", "-o", "gain.csv")
    by_plate, by_friis = (column(folder / "gain.csv", "gain_dbi") for folder in (user.folder, day_v1))
    assert by_plate.mean() == pytest.approx(by_friis.mean(), abs=0.3)


def test_import(user, known):
    user.labmts("import", known / "finite.csv", "-o", "run.labmts")
    shown = user.labmts("show", "run.labmts", "--json").json()
    rows = np.loadtxt(known / "finite.csv", delimiter=",", skiprows=1)
    rows = rows[np.lexsort((rows[:, 0], rows[:, 1]))]
    assert np.ravel(shown["real"]).tolist() == rows[:, 2].tolist()
    assert np.ravel(shown["imag"]).tolist() == rows[:, 3].tolist()


def test_show(user, known):
    rows = np.loadtxt(known / "finite.csv", delimiter=",", skiprows=1)
    level_db = 20 * np.log10(np.hypot(rows[:, 2], rows[:, 3]))
    assert f"{level_db.max():.3f} dB" in user.labmts("show", known / "finite.csv").out


def known_sweep(known):
    files = ("--setup", known / "setup.toml", "--gain", known / "truth.csv")
    return known / "far", *files, "--range-correction", "off"


def test_analyze(user, known, truth):
    result = user.labmts("analyze", *known_sweep(known), "--json").json()
    assert result["total_efficiency"] == pytest.approx(truth["total_efficiency"], abs=1e-4)


def test_export(user, known, truth):
    formats = ("csv", "xlsx", "touchstone", "mat", "latex", "svg")
    options = (*(f"--format={name}" for name in formats), "--figure", "efficiencies")
    user.labmts("export", *known_sweep(known), "-o", "paper", *options)
    paper = user.folder / "paper"
    total = column(paper / "efficiencies.csv", "total_efficiency")
    assert total == pytest.approx(truth["total_efficiency"], abs=1e-4)
    assert {path.suffix for path in paper.rglob("*.*")} >= {".xlsx", ".s2p", ".mat", ".tex", ".svg"}


def test_compare(user, known):
    """A gain that is 0.5 dB higher, in both horns, lowers the total efficiency by 1 dB."""
    runs = (known / "far", known / "far", "--for", "1:gain=20", "--for", "2:gain=20.5")
    found = user.labmts("compare", *runs, "--setup", known / "setup.toml", "-o", "a.tex", "--json").json()
    first, second = (run["means"]["total_efficiency"] for run in found["runs"])
    assert second / first == pytest.approx(10**-0.1)


def test_diagnose(user, known):
    """This sweep's strips are endless and its waves plane, which the diagnosis has to find for itself."""
    files = ("--design", known / "etched/as-built.toml", "--setup", known / "setup.toml")
    found = user.labmts("diagnose", known / "etched/sweep.csv", *files, "-o", "fitted.toml", "--json").json()
    assert found["etch_um"] == pytest.approx(10, abs=3)
    assert (found["verdict"], found["suspect_strips"], found["reversed"]) == ("explained", [19], False)
    assert found["suspects"][0]["kind"] == "broken"
    assert [key for key, cause in found["causes"].items() if cause["stands_out"]] == ["etch_um"]
    assert ["etch_um", "permittivity"] in found["confounded"]
    assert "infinite width; plane waves" in found["provenance"]["Diagnosis"]
    assert tomlkit.loads((user.folder / "fitted.toml").read_bytes())["fabrication"]["open_strips"] == [19]


# Designing. The searches run on two workers, which are new processes too.


def test_predict(user, known, truth):
    options = ("--freq", "8:12:5", "--width", "infinite", "--json")
    result = user.labmts("predict", known / "design.toml", *options).json()
    for name in EFFICIENCIES:
        assert result[name] == pytest.approx(truth[name][::20], abs=1e-3)


def test_design(user, project):
    """A search that starts from a design gives one that is no worse."""
    before = user.labmts("predict", "design.toml", "--width", "infinite", "--json").json()
    search = ("--refine", "--evaluations", 100, "--workers", 2, "--scatter", 0, "--width", "infinite")
    after = user.labmts("design", "design.toml", "-o", "better.toml", *search, "--json").json()
    assert min(after["illumination_efficiency"]) >= min(before["illumination_efficiency"]) - 1e-3
    assert len(tomlkit.loads((project / "better.toml").read_bytes())["strips"]["reactance_ohm"]) == 24


def test_tolerance(user, project):
    options = ("--scatter", 3, "--trials", 40, "--json")
    spread = user.labmts("tolerance", "design.toml", *options).json()["illumination_efficiency"]
    assert 0.5 < spread["percentile_5"] < spread["median"] < spread["nominal"] < 1.2


def test_study(user, project):
    search = ("--evaluations", 60, "--workers", 2, "--width", "infinite")
    user.labmts("study", "design.toml", "-o", "map", "--targets=-20,-40", "--bandwidths", 2, *search)
    assert sorted(column(project / "map/map.csv", "target_deg")) == [-40, -20]
    assert column(project / "map/map.csv", "worst_illumination_efficiency").min() > 0.5


def test_layout(user, day):
    """The CSV file needs no extra. The DXF and Gerber files are refused until it is installed."""
    user.labmts("layout", "wanted.toml", "-o", "board", code=2)
    assert not (day / "board").exists()
    user.installation.install("[layout]")
    try:
        user.labmts("layout", "wanted.toml", "-o", "board", "--etch-um", 5)
    finally:
        user.installation.uninstall("ezdxf", "gerber-writer")
    assert {path.suffix for path in (day / "board").iterdir()} >= {".csv", ".dxf", ".gbr", ".toml"}
    for name in ("width_mm", "gap_mm"):
        assert column(day / "board/strips.csv", name).tolist() == column(day / "strips.csv", name).tolist()


def test_cell_show(user, project):
    """The stand-in cell is a capacitor, whose reactance goes as 1/f."""
    cell = user.labmts("cell", "show", "design.toml", "--freq", "8:12:3", "--json").json()
    expected_ohm = np.outer(10 / np.array([8, 10, 12]), cell["centre_reactance_ohm"])
    assert np.array(cell["reactance_ohm"]) == pytest.approx(expected_ohm)


def test_cell_estimate(user, day):
    user.labmts("cell", "estimate", "wanted.toml", "-o", "new.csv", "--freq", "9:11:3")
    expected_ohm = column(day / "cell.csv", "reactance_ohm")
    assert column(day / "new.csv", "reactance_ohm") == pytest.approx(expected_ohm, rel=1e-5)


def test_cell_solve(user, project):
    """The full wave comes near the quasi-static estimate."""
    sizes = ("design.toml", "--freq", "9:11:2", "--width-mm", 0.9, 1.0, "--gap-mm", 0.25, 0.3, "--json")
    solved, estimated = (user.labmts("cell", way, *sizes).json() for way in ("solve", "estimate"))
    for end in (0, 1):
        assert solved["reactance_range_ohm"][end] == pytest.approx(
            estimated["reactance_range_ohm"][end], rel=0.05
        )


def test_cell_extract(user, known):
    """The fields are Sommerfeld integrals, for a strip of known impedance."""
    y_mm, z_mm, impedance_ohm = np.linspace(-30, 30, 21), 16.52, 1.5 - 40j
    bare, added = strip_fields(impedance_ohm, 8, y_mm, z_mm)
    for name, field in (("bare", bare), ("cell", bare + added)):
        lines = [f"8,{y},{z_mm},{one.real},{one.imag}" for y, one in zip(y_mm, field, strict=True)]
        heading = "Freq [GHz],Y [mm],Z [mm],Re(Ex) [V/m],Im(Ex) [V/m]"
        (user.folder / f"{name}.csv").write_text("\n".join([heading, *lines]), encoding="utf-8")
    fields = ("cell.csv", "--reference", "bare.csv", "--total")
    [fit] = user.labmts("cell", "extract", known / "design.toml", *fields, "--json").json()["fits"]
    assert complex(fit["resistance_ohm"], fit["reactance_ohm"]) == pytest.approx(impedance_ohm, abs=0.3)
