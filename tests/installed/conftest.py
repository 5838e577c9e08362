"""labmts as a user has it: the wheel, in an environment of its own, and a new process for everything.

The other folders import the checkout into one process, beside the development tools. There, a module that
another test has imported, a file that is not in the wheel, or a package that labmts does not declare can
hide a fault. These tests import labmts only to list its commands and its names.
"""

import json
import os
import re
import subprocess
import sys
import venv
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import distributions

import pytest

from tests.support.manual import ROOT

DEADLINE_S = 200
# What the tests or the developer's shell may have set. LABMTS_STATE_DIR stays, to spare a real bench's zero.
# So does the limit on threads, since other tests run alongside. The demo lifts it.
_NOT_A_USERS = re.compile(r"PYTHON|PYTEST|QT_|MPL|XDG_|VIRTUAL_ENV|LABMTS_TEST_DATA")
_FROM_PYTHON = re.compile(r"^Traceback|\.py:\d+: \w*Warning", re.MULTILINE)


def pip(*arguments):
    done = subprocess.run(
        [sys.executable, "-m", "pip", *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=DEADLINE_S,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr


class Installation:
    """Its packages have the versions of those that run the tests, so `dev.py lowest` tests them here too."""

    def __init__(self, folder):
        self.folder, self.home = folder, folder / "home"
        self.programs = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
        self.python = self.programs / ("python.exe" if os.name == "nt" else "python")
        self.home.mkdir()
        pip("wheel", "--no-deps", "--wheel-dir", folder, ROOT)
        [self.wheel] = folder.glob("*.whl")
        versions = [f"{one.name}=={one.version}\n" for one in distributions() if one.name != "labmts"]
        (folder / "versions.txt").write_text("".join(versions), encoding="utf-8")
        venv.create(folder / "venv", symlinks=os.name != "nt")
        self.install()

    def install(self, extras=""):
        wanted = ("--constraint", self.folder / "versions.txt", f"{self.wheel}{extras}")
        pip("--python", self.python, "install", "--no-compile", *wanted)

    def uninstall(self, *names):
        pip("--python", self.python, "uninstall", "--yes", *names)


@dataclass
class Printed:
    out: str
    err: str

    def json(self):
        return json.loads(self.out)


class User:
    """Types commands in a folder outside the checkout. `typed` lists those that succeeded."""

    def __init__(self, installation, folder):
        self.installation, self.folder, self.typed = installation, folder, []
        self.environment = {key: value for key, value in os.environ.items() if not _NOT_A_USERS.match(key)}
        self.environment |= dict.fromkeys(("HOME", "USERPROFILE"), str(installation.home))
        folder.mkdir(exist_ok=True)

    def labmts(self, *arguments, code=0):
        printed = self._run(self.installation.programs / "labmts", *arguments, code=code)
        if code == 0:
            self.typed.append(arguments)
        return printed

    def python(self, *arguments, stdin=""):
        return self._run(self.installation.python, *arguments, stdin=stdin)

    @contextmanager
    def serving(self, *arguments):
        """A command that runs until it is ended. Yields the first line that it prints."""
        with self._start(self.installation.programs / "labmts", *arguments) as process:
            try:
                line = process.stdout.readline()
                assert line, process.stderr.read()
                yield line
            finally:
                process.terminate()
            self._finish(process, code=1 if os.name == "nt" else 0)  # Windows can only kill it
        self.typed.append(arguments)

    def _start(self, *command):
        return subprocess.Popen(
            list(map(str, command)),
            cwd=self.folder,
            env=self.environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def _run(self, *command, code=0, stdin=""):
        with self._start(*command) as process:
            return self._finish(process, code, stdin)

    def _finish(self, process, code, stdin=""):
        try:
            printed = Printed(*process.communicate(stdin, timeout=DEADLINE_S))
        finally:
            process.kill()
        assert process.returncode == code, f"{process.args}\n{printed.err}"
        assert not _FROM_PYTHON.search(printed.err), f"{process.args}\n{printed.err}"
        return printed


@pytest.fixture(scope="session")
def installation(tmp_path_factory):
    """With no extra, and so with nothing but what labmts declares."""
    return Installation(tmp_path_factory.mktemp("installed"))


@pytest.fixture
def user(installation, tmp_path):
    return User(installation, tmp_path / "Zoë's lab")
