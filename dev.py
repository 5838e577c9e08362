"""Install labmts into .venv, then run the demo or the checks. Needs only the standard library.

python3 dev.py demo [options of `labmts demo`]
python3 dev.py test [tests/PATH...] [options of pytest]
python3 dev.py lowest [the same]    the tests, with the lowest versions that pyproject.toml allows
python3 dev.py newest [the same]    the tests, with the newest
python3 dev.py api                  writes docs/api.md from the docstrings
python3 dev.py constraints          takes the newest versions into .venv, and writes them to constraints.txt
"""

import hashlib
import os
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from xml.etree import ElementTree

if sys.version_info < (3, 11):  # noqa: UP036 - this script runs before anything checks the version
    sys.exit("labmts needs Python 3.11 or later.")

import tomllib

Command = Sequence[str | Path]

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
CONSTRAINTS = ROOT / "constraints.txt"
SLOWEST = ("installed", "gui", "drivers", "analysis", "acquisition", "product")
"""These folders of tests start first, so that none is left running alone at the end."""
NO_TEST_SELECTED = 5  # an exit code of pytest


def tool(name: str, venv: Path | None = None) -> Path:
    return (venv or VENV) / ("Scripts" if os.name == "nt" else "bin") / name


def pip_install(venv: Path) -> Command:
    """Python compiles what is imported, which is a small part of what pip would."""
    return tool("python", venv), "-m", "pip", "install", "--quiet", "--no-compile"


def attempt(*command: str | Path) -> int:
    print("+", Path(command[0]).name, *command[1:], flush=True)
    return subprocess.run(command, cwd=ROOT, check=False).returncode


def run(*command: str | Path) -> None:
    if status := attempt(*command):
        sys.exit(status)


def install(target: str) -> None:
    """Install `target` at the tested versions, unless these files have been installed that way already."""
    files = (ROOT / "pyproject.toml").read_bytes() + CONSTRAINTS.read_bytes()
    state = f"installed-{hashlib.sha256(files + str(ROOT).encode()).hexdigest()[:16]}"
    stamp = VENV / f"{state}{target.removeprefix('.')}"
    if stamp.exists():
        return
    if not any(tool("pip").parent.glob("pip*")):
        run(sys.executable, "-m", "venv", VENV)
    for other in VENV.glob("installed-*"):  # what these vouch for is about to change
        if not other.name.startswith(state):
            other.unlink()
    command = (*pip_install(VENV), "--editable", target)
    # Wheels only: where a tested version has none, this fails at once and compiles nothing.
    if attempt(*command, "--constraint", CONSTRAINTS.name, "--only-binary=:all:"):
        print("The tested versions do not install here. Trying those that pyproject.toml allows.", flush=True)
        run(*command)
    stamp.touch()


def install_afresh(venv: Path, versions: Sequence[str] = ()) -> None:
    """Make a new environment, with these versions and the newest of everything else."""
    run(sys.executable, "-m", "venv", "--clear", venv)
    run(*pip_install(venv), "--editable", ".[dev]", *versions)


def lowest_versions() -> list[str]:
    """Each requirement that has a lower bound, pinned to it."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    groups = [project["dependencies"], *project["optional-dependencies"].values()]
    return [line.split(",")[0].replace(">=", "==") for group in groups for line in group if ">=" in line]


def pins(frozen: str) -> str:
    """The lines of `pip freeze` that are a name and a version. The others hold paths or addresses."""
    return "".join(f"{line}\n" for line in frozen.splitlines() if re.fullmatch(r"[\w.-]+==[\w.!]+", line))


def refresh_constraints() -> None:
    install_afresh(VENV)
    frozen = subprocess.check_output([tool("python"), "-m", "pip", "freeze", "--exclude-editable"], text=True)
    CONSTRAINTS.write_text(pins(frozen), encoding="utf-8", newline="\n")


def folders_of_tests() -> list[str]:
    """Each folder that holds tests, and any test file that is in none."""
    names = {path.relative_to(ROOT / "tests").parts[0] for path in (ROOT / "tests").rglob("test_*.py")}
    ordered = [name for name in SLOWEST if name in names] + sorted(names - set(SLOWEST))
    return [f"tests/{name}" for name in ordered]


def side_by_side(commands: dict[str, Command]) -> dict[str, int]:
    """Run a few at a time, print what each said when it ends, and return their exit codes."""

    def captured(command: Command) -> tuple[int, bytes, float]:
        start = time.monotonic()
        done = subprocess.run(
            command,
            cwd=ROOT,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            check=False,
        )
        return done.returncode, done.stdout, time.monotonic() - start

    codes = {}
    pool = ThreadPoolExecutor(min((os.cpu_count() or 1) + 1, 4))  # one spare: some tests wait for emulators
    try:
        names = {pool.submit(captured, command): name for name, command in commands.items()}
        for future in as_completed(names):
            code, output, seconds = future.result()
            print(f"\n+ {names[future]}, {seconds:.0f} s", flush=True)
            sys.stdout.buffer.write(output)
            sys.stdout.buffer.flush()
            codes[names[future]] = code
    finally:
        pool.shutdown(cancel_futures=True)  # after Ctrl-C, start no more
    return codes


def tally(reports: Path) -> Counter[str]:
    """How many tests passed, failed and were skipped, by pytest's JUnit files."""
    counts: Counter[str] = Counter()
    for path in reports.glob("*.xml"):
        for case in ElementTree.parse(path).iter("testcase"):
            marks = {child.tag for child in case}
            if marks & {"failure", "error"}:
                counts["failed"] += 1
            else:
                counts["skipped" if "skipped" in marks else "passed"] += 1
    return counts


def run_tests(venv: Path, arguments: list[str], beside: dict[str, Command] | None = None) -> None:
    """Give each folder of tests a process of its own, so that none can lean on what another has imported."""
    paths = [word for word in arguments if Path(word).parts[:1] == ("tests",)]
    options = [word for word in arguments if word not in paths]
    with tempfile.TemporaryDirectory() as reports:
        commands: dict[str, Command] = {
            path: (tool("pytest", venv), "--quiet", f"--junitxml={reports}/{number}.xml", path, *options)
            for number, path in enumerate(paths or folders_of_tests())
        }
        codes = side_by_side(commands | (beside or {}))
        counts = tally(Path(reports))
    harmless = {0, NO_TEST_SELECTED} if options else {0}  # -k may leave a folder with no test
    failed = [name for name, code in codes.items() if code not in harmless]
    print(f"\n{counts['passed']} passed, {counts['failed']} failed, {counts['skipped']} skipped")
    if failed or not counts:
        sys.exit(f"Failed: {', '.join(failed) or 'no test was selected'}")


def main(arguments: list[str]) -> None:
    # With this set, every new process would compile numpy and scipy again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    task, options = arguments[:1], arguments[1:]
    if task == ["demo"]:
        install(".")
        run(tool("labmts"), "demo", *options)
    elif task == ["test"]:
        install(".[dev]")
        run(tool("ruff"), "check", ".")
        run(tool("ruff"), "format", "--check", ".")
        run(tool("lint-imports"))
        run_tests(VENV, options, beside={"mypy": [tool("mypy")]})
    elif task in (["lowest"], ["newest"]):
        venv = ROOT / f".venv-{task[0]}"
        install_afresh(venv, lowest_versions() if task == ["lowest"] else ())
        run_tests(venv, ["-m", "slow or not slow", *options])
    elif task == ["api"]:
        install(".[dev]")
        run(tool("python"), "-m", "docs.make_api")
    elif task == ["constraints"]:
        refresh_constraints()
    else:
        sys.exit(__doc__)


if __name__ == "__main__":
    main(sys.argv[1:])
