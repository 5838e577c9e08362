"""Whatever a script touches first in the installed package works."""

import zipfile
from pathlib import Path

import pytest

import labmts
from labmts._moved import MOVED
from tests.support.manual import ROOT
from tests.support.samples import copy_day

IMPORT_FIRST = Path(__file__).with_name("import_first.py")
FILES = sorted(
    path.relative_to(ROOT)
    for path in (ROOT / "labmts").rglob("*")
    if path.is_file() and "__pycache__" not in path.parts
)


def test_the_wheel_holds_the_package_and_nothing_else(user):
    with zipfile.ZipFile(user.installation.wheel) as wheel:
        held = {name for name in wheel.namelist() if ".dist-info/" not in name}
    assert held == {path.as_posix() for path in FILES}
    imported = Path(user.python("-c", "import labmts; print(labmts.__file__)").out.strip())
    assert imported.is_relative_to(user.installation.folder)


def test_the_check_sees_a_cycle_that_an_earlier_import_would_hide(user):
    files = {
        "reading.py": "from toy.jobs.helper import HELPER\nREAD = 1",
        "jobs/__init__.py": "from toy.jobs.helper import HELPER\nfrom toy.reading import READ",
        "jobs/helper.py": "HELPER = 1",
    }
    (user.folder / "toy" / "jobs").mkdir(parents=True)
    for name, text in files.items():
        (user.folder / "toy" / name).write_text(text, encoding="utf-8")
    user.environment["PYTHONPATH"] = str(user.folder)
    failures = user.python(IMPORT_FIRST, "toy", stdin="import toy.jobs\nimport toy.reading").json()
    assert list(failures) == ["import toy.reading"]


def test_each_module_and_each_public_name_can_be_the_first_import(user):
    modules = [".".join(path.with_suffix("").parts) for path in FILES if path.suffix == ".py"]
    lines = [f"import {module.removesuffix('.__init__')}" for module in modules]
    lines += [f"from labmts import {name}" for name in labmts.__all__]
    # An old path is only another name for a module above, so these need no fresh start each.
    lines.append("import " + ", ".join(f"labmts.{old}" for old in MOVED))
    assert user.python(IMPORT_FIRST, "labmts", stdin="\n".join(lines)).json() == {}


SHOWING = """
import json, labmts
data = {making}
table = data.to_frame()
print(json.dumps([len(table), table[{column!r}].iloc[0], bool(data.plot().axes), bool(repr(data))]))
"""


@pytest.mark.parametrize(
    ("making", "rows", "column", "first"),
    [
        ("labmts.load_run('turning.labmts')", 41 * 19, "angle_deg", -90),
        ("labmts.read_sweep('sweep.csv')", 41 * 36, "frequency_hz", 9.5e9),
        ("labmts.import_run('sweep.csv', 'new.labmts')", 41 * 36, "angle_deg", -90),
        ("labmts.load_gain('gain.csv')", 41, "gain_dbi", 19.5835),
        ("labmts.load_design('wanted.toml')", 24, "reactance_ohm", -31.6),
        ("labmts.predict('wanted.toml', [9.9e9, 10e9], width='infinite')", 2, "frequency_hz", 9.9e9),
    ],
)
def test_data_show_themselves_in_a_new_process(user, making, rows, column, first):
    user.folder = copy_day(2, user.folder / "day")
    shown = user.python("-c", SHOWING.format(making=making, column=column)).json()
    assert shown == [rows, pytest.approx(first, abs=1e-4), True, True]
