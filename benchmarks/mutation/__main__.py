"""Put small faults into the source, one at a time, and list those that no test notices.

    python -m benchmarks.mutation labmts/analysis tests/analysis [--share 1/2] [--only NAMES.txt]

The tests run once, to find which of them reach each line. Then each mutant gets a forked copy of that warm
process, and the tests that reach it, the likeliest first. No file is changed. It needs Linux or macOS.
Each `harmless-*.txt` lists survivors that change no number and no decision, under their reasons.
"""

import argparse
import gc
import os
import select
import signal
import sys
import tempfile
import threading
import time
from collections import Counter, defaultdict
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol
from _pytest.warnings import catch_warnings_for_item

from benchmarks.mutation.mutants import mutants_of

HARMLESS = sorted(Path(__file__).parent.glob("harmless-*.txt"))


class Campaign:
    """A pytest plug-in that takes the place of the loop over the tests."""

    def __init__(self, mutants, longest_s):
        self.mutants, self.longest_s = mutants, longest_s
        self.files = {str(mutant.path.resolve()) for mutant in mutants}
        self.reached, self.seconds = defaultdict(set), {}
        self.kills, self.survivors = defaultdict(Counter), []
        self.config, self.finished = None, False

    def passes(self, item, following):
        with catch_warnings_for_item(item.config, item.ihook, "runtest", item):
            return not any(report.failed for report in runtestprotocol(item, log=False, nextitem=following))

    def survey(self, items):
        current = None

        def on_line(frame, event, argument):
            self.reached[frame.f_code.co_filename, frame.f_lineno].add(current)
            return on_line

        def on_call(frame, event, argument):
            return on_line if frame.f_code.co_filename in self.files else None

        for current in items:
            start = time.monotonic()
            threading.settrace(on_call)
            sys.settrace(on_call)
            passed = self.passes(current, current.session)
            sys.settrace(None)
            threading.settrace(None)
            if not passed:
                pytest.exit(f"{current.nodeid} fails without any mutant.")
            self.seconds[current] = time.monotonic() - start

    def tests_for(self, mutant):
        file = str(mutant.path.resolve())
        lines = {mutant.statement_line, mutant.node.lineno}
        anywhere = mutant.owner == "constant"
        found = {
            item
            for (name, line), items in self.reached.items()
            if name == file and (anywhere or line in lines)
            for item in items
            if self.seconds[item] < self.longest_s
        }
        if anywhere and not found:  # a module of constants alone runs no line in any test
            found = {item for item, seconds in self.seconds.items() if seconds < self.longest_s}
        near, far = self.kills[mutant.path, mutant.owner], self.kills[mutant.path]
        return sorted(found, key=lambda item: self.seconds[item] / (0.1 + 10 * near[item] + far[item]))

    def killer(self, mutant, items):
        """The test that fails or hangs, if one does. With no mutant, none should."""
        reading, writing = os.pipe()
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            child = os.fork()
            if not child:
                try:
                    os.setsid()
                    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
                    gc.disable()  # a collection would copy every page of the parent
                    # pytest lists this folder to number each new one, so a shared one grows ever slower.
                    self.config._tmp_path_factory._basetemp = Path(folder).resolve()
                    imports = mutant is None or mutant.plant()
                    gc.freeze()
                    gc.enable()
                    os.write(writing, b".")
                    for item in items:
                        if not (imports and self.passes(item, item.session)):
                            break
                        os.write(writing, b".")
                finally:
                    os._exit(0)
            os.close(writing)
            try:
                if not os.read(reading, 1):
                    pytest.exit(f"This mutant cannot be planted: {mutant.name}")
                for item in items:
                    if not select.select([reading], [], [], 10 + 10 * self.seconds[item])[0]:
                        print(f"{item.nodeid} hangs: {mutant and mutant.name}", flush=True)
                        return item
                    if not os.read(reading, 1):
                        return item
                return None
            finally:
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)
                os.close(reading)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session):
        if session.testsfailed or not session.items:
            return True
        self.config = session.config
        self.survey(session.items)
        used = set().union(*self.reached.values())
        used = [item for item in session.items if item in used and self.seconds[item] < self.longest_s]
        if item := self.killer(None, used):
            pytest.exit(f"{item.nodeid} fails when it is run again, so it would seem to kill every mutant.")
        for mutant in self.mutants:
            if item := self.killer(mutant, self.tests_for(mutant)):
                self.kills[mutant.path, mutant.owner][item] += 1
                self.kills[mutant.path][item] += 1
            else:
                self.survivors.append(mutant)
                print(f"survived at line {mutant.node.lineno}: {mutant.name}", flush=True)
        self.finished = True
        return True


def names_in(path):
    return set(path.read_text(encoding="utf-8").splitlines()) if path.exists() else set()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path, help="a file or folder under labmts/")
    parser.add_argument("tests", nargs="+")
    parser.add_argument("--share", default="1/1", help="2/3 takes every third mutant, from the second")
    parser.add_argument("--only", type=Path, help="a file of the mutants to try, one name on each line")
    parser.add_argument("--longest", type=float, default=3.0, help="leave out tests slower than this, in s")
    options = parser.parse_args()
    files = sorted(options.source.rglob("*.py")) if options.source.is_dir() else [options.source]
    every = [mutant for file in files for mutant in mutants_of(file)]
    harmless = {name for path in HARMLESS for name in names_in(path)}
    only = options.only and names_in(options.only)
    mutants = [one for one in every if one.name not in harmless and (only is None or one.name in only)]
    place, shares = map(int, options.share.split("/"))
    campaign = Campaign(mutants[place - 1 :: shares], options.longest)
    quiet = ["-q", "-s", "--tb=no", "--disable-warnings", "-p", "no:pytest-qt", "-p", "no:cacheprovider"]
    pytest.main([*options.tests, *quiet], plugins=[campaign])
    if not campaign.finished:
        sys.exit("The campaign did not finish: see that pytest passes these tests.")
    prefixes = tuple(f"{file.relative_to('labmts').as_posix()} " for file in files)
    for name in sorted(harmless - {one.name for one in every}):
        if name.startswith(prefixes):
            print(f"listed as harmless, but no longer a mutant: {name}")
    listed = sum(one.name in harmless for one in every)
    print(
        f"{len(every)} mutants: {listed} harmless, {len(campaign.mutants)} tried, {len(campaign.survivors)} "
        "survived"
    )
    sys.exit(bool(campaign.survivors))


if __name__ == "__main__":
    main()
