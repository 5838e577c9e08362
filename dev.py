"""Install labmts into .venv, then run the demo or the checks. Needs only the standard library.

python3 dev.py demo [options of `labmts demo`]
python3 dev.py test [options of pytest]
python3 dev.py api      writes docs/api.md from the docstrings
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
TOOLS = VENV / ("Scripts" if os.name == "nt" else "bin")


def run(*command: str | Path) -> None:
    print("+", Path(command[0]).name, *command[1:], flush=True)
    status = subprocess.run(command, cwd=ROOT, check=False).returncode
    if status:
        sys.exit(status)


def install(target: str) -> None:
    """Install `target`, unless this pyproject.toml has been installed that way already."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + f"{ROOT}{target}".encode())
    stamp = VENV / f"installed-{digest.hexdigest()[:16]}"
    if stamp.exists():
        return
    if not any(TOOLS.glob("pip*")):
        run(sys.executable, "-m", "venv", VENV)
    run(TOOLS / "python", "-m", "pip", "install", "--quiet", "--editable", target)
    stamp.touch()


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
        run(TOOLS / "pytest", "--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile", *options)
    elif task == ["api"]:
        install(".[dev]")
        run(TOOLS / "python", "-m", "docs.make_api")
    else:
        sys.exit(__doc__)


if __name__ == "__main__":
    main(sys.argv[1:])
