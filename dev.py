"""Install labmts into .venv, then run the demo or the checks. Needs only the standard library.

python3 dev.py demo [options of `labmts demo`]
python3 dev.py test [options of pytest]
python3 dev.py api          writes docs/api.md from the docstrings
python3 dev.py constraints  takes the newest versions into a new .venv, and writes them to constraints.txt
"""

import hashlib
import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
TOOLS = VENV / ("Scripts" if os.name == "nt" else "bin")
CONSTRAINTS = ROOT / "constraints.txt"
PIP: tuple[str | Path, ...] = (TOOLS / "python", "-m", "pip")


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
    if not any(TOOLS.glob("pip*")):
        run(sys.executable, "-m", "venv", VENV)
    for other in VENV.glob("installed-*"):  # what these vouch for is about to change
        if not other.name.startswith(state):
            other.unlink()
    command = (*PIP, "install", "--quiet", "--editable", target)
    # Wheels only: where a tested version has none, this fails at once and compiles nothing.
    if attempt(*command, "--constraint", CONSTRAINTS.name, "--only-binary=:all:"):
        print("The tested versions do not install here. Trying those that pyproject.toml allows.", flush=True)
        run(*command)
    stamp.touch()


def pins(frozen: str) -> str:
    """The lines of `pip freeze` that are a name and a version. The others hold paths or addresses."""
    return "".join(f"{line}\n" for line in frozen.splitlines() if re.fullmatch(r"[\w.-]+==[\w.!]+", line))


def refresh_constraints() -> None:
    run(sys.executable, "-m", "venv", "--clear", VENV)
    run(*PIP, "install", "--quiet", "--editable", ".[dev]")
    frozen = subprocess.check_output([*PIP, "freeze", "--exclude-editable"], text=True)
    CONSTRAINTS.write_text(pins(frozen), encoding="utf-8", newline="\n")


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 - this script runs before anything checks the version
        sys.exit("labmts needs Python 3.11 or later.")
    task, options = arguments[:1], arguments[1:]
    if task == ["demo"]:
        install(".")
        run(TOOLS / "labmts", "demo", *options)
    elif task == ["test"]:
        install(".[dev]")
        run(TOOLS / "ruff", "check", ".")
        run(TOOLS / "ruff", "format", "--check", ".")
        run(TOOLS / "mypy")
        run(TOOLS / "lint-imports")
        workers = min((os.cpu_count() or 1) + 1, 4)  # one spare, since some tests wait for emulators
        run(TOOLS / "pytest", f"--numprocesses={workers}", "--dist=loadfile", *options)
    elif task == ["api"]:
        install(".[dev]")
        run(TOOLS / "python", "-m", "docs.make_api")
    elif task == ["constraints"]:
        refresh_constraints()
    else:
        sys.exit(__doc__)


if __name__ == "__main__":
    main(sys.argv[1:])
