"""Injected faults and real kills, against traces that say where they were really taken.

The seed fixes the benches, the faults and the moments aimed at; where a kill lands is up to the scheduler.
"""

import itertools
import json
import random
import subprocess
import sys
import threading
from collections import Counter
from dataclasses import asdict, dataclass, field
from pathlib import Path

from labmts.acquisition.events import Retrying, Started, TraceStored
from labmts.acquisition.prompts import Answer, Prompt
from labmts.formats.run.file import load_runs
from labmts.model.errors import InputError, InstrumentError
from labmts.model.setup import Setup
from labmts.workflows.measurement import is_finished, measure
from tests.support.devices import STAGES, VNAS, WatchedBench
from tests.support.marked_bench import RIS, audit, served_setup, sweep_number

MOST_SITTINGS = 40
KILLED = 1 if sys.platform == "win32" else -9


@dataclass
class Tally:
    counts: Counter = field(default_factory=Counter)
    struck: Counter = field(default_factory=Counter)
    failures: list = field(default_factory=list)
    intrusion_deg: float = 0.0

    def judge(self, path, announced, emulated):
        """Every trace that labmts said was stored must be there, and every one there must be right."""
        numbers, misfiled = audit(path)
        lost = [f"Sweep {number} was lost." for number in set(announced) - set(numbers)]
        unfinished = (
            []
            if is_finished(path) and not any(run.missing_deg for run in load_runs(path))
            else ["The run is unfinished."]
        )
        collisions = emulated.collisions
        self.counts.update(
            runs=1, traces=len(numbers), lost=len(lost), misfiled=len(misfiled), collisions=len(collisions)
        )
        self.counts["sets"] += is_set(emulated)
        self.counts["stops on the home switch"] += emulated.stops_on_the_switch
        self.counts["runaways into a blind zone"] += emulated.intrusion_deg > 0
        self.intrusion_deg = max(self.intrusion_deg, emulated.intrusion_deg)
        self.struck.update(emulated.struck)
        bench = f"{emulated}, after {', '.join(emulated.struck) or 'kills'}"
        self.failures += [f"{bench}: {line}" for line in (*lost, *misfiled[:3], *unfinished, *collisions)]

    def __add__(self, other):
        counts, struck = self.counts.copy(), self.struck + other.struck
        counts.update(other.counts)
        deepest_deg = max(self.intrusion_deg, other.intrusion_deg)
        return Tally(counts, struck, self.failures + other.failures, deepest_deg)


def is_set(emulated):
    return emulated.setup.surface is not None


def random_conditions(draw):
    """Two states, and at random two polarisations, two incidences, both or neither."""
    surface = RIS | {"timeout_s": 0.4, "states": dict(list(RIS["states"].items())[:2])}
    if draw.random() < 0.2:
        surface = {"states": ["a", "b"]}
    plan = {
        "polarisations": draw.choice([None, ["VV", "VH"]]),
        "incidences_deg": draw.choice([None, [0, -30], [10, -20], [-10, 0]]),
    }
    return {"surface": surface | {"order": draw.choice(["auto", "auto", "each_sweep"])}, "plan": plan}


def random_bench(draw, round_, time_scale=0.0, sets=0.0):
    """The numbers of VNAs and of stages have no common factor, so the rounds go through every pair.

    `sets` is the chance that it has conditions.
    """
    return WatchedBench(
        VNAS[round_ % len(VNAS)],
        STAGES[round_ % len(STAGES)],
        geometry={"may_cross_blind_zone": draw.random() < 0.5},
        vna={"timeout_s": 0.4},
        stage={
            "timeout_s": 0.4,
            "approach": draw.choice(["either", "below", "above"]),
            "sign": draw.choice([1, -1]),
        },
        emulator={"time_scale": time_scale},
        **(random_conditions(draw) if draw.random() < sets else {}),
    )


def suffer_faults(path, emulated, draw, faults, tally):
    """Finish one run, resuming after each clean stop. `faults` strike one by one, after random traces."""
    announced, waiting = [], list(faults)

    def on_event(event):
        if isinstance(event, TraceStored):
            announced.append(sweep_number(event.s21))
            if waiting and draw.random() < (0.2 if is_set(emulated) else 0.7):
                emulated.inject(waiting.pop())
        tally.counts["retries"] += isinstance(event, Retrying)

    for _ in range(MOST_SITTINGS):
        try:
            measure(
                served_setup(emulated),
                path,
                resume=True,
                confirm=emulated.operator,
                on_event=on_event,
            )
            break
        except InstrumentError:
            tally.counts["clean stops"] += 1
        except InputError as error:
            tally.failures.append(f"{emulated}: {error}")
            break
    tally.judge(path, announced, emulated)


def suffer_kills(path, emulated, draw, kills, tally):
    """Finish one run in child processes, killing the first `kills` of them."""
    announced = []
    command = [sys.executable, "-m", "tests.support.fault_campaign", str(path)]
    for sitting in range(kills + 3):
        aim = draw.randrange(25 if is_set(emulated) else 5) if sitting < kills else None
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0, cwd=Path(__file__).parents[2]
        ) as child:
            killer = threading.Timer(draw.uniform(0, 0.04), child.kill)
            tell(child, served_setup(emulated).model_dump(mode="json"))
            for count, line in enumerate(child.stdout):
                if count == aim:
                    killer.start()
                kind, content = json.loads(line)
                if kind == "stored":
                    announced.append(content)
                elif kind == "prompt":
                    tell(child, asdict(emulated.operator(Prompt(**content))))
            killer.cancel()
        if child.returncode == 0:
            break
        if child.returncode == InstrumentError.exit_code:
            tally.counts["clean stops"] += 1
        elif child.returncode != KILLED:
            tally.failures.append(f"A child process failed with exit code {child.returncode}.")
        else:
            tally.counts["kills"] += 1
            tally.counts["kills during a commit"] += Path(f"{path}-journal").exists()
    tally.judge(path, announced, emulated)


def tell(child, content):
    try:
        child.stdin.write(json.dumps(content).encode() + b"\n")
    except OSError:
        child.wait()  # it has just been killed


def be_child(path):
    def say(kind, content=None):
        sys.stdout.write(json.dumps([kind, content]) + "\n")
        sys.stdout.flush()

    def confirm(prompt):
        say("prompt", asdict(prompt))
        return Answer(**json.loads(input()))

    def on_event(event):
        if isinstance(event, Started):
            say("started")
        elif isinstance(event, TraceStored):
            say("stored", sweep_number(event.s21))

    setup = Setup.model_validate_json(input())
    say("connecting")
    try:
        measure(setup, path, resume=True, confirm=confirm, on_event=on_event)
    except InstrumentError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_code)


def campaign(folder, faults, kills, seed, first_round=0, sets=0.3):
    draw, tally, rounds = random.Random(seed), Tally(), itertools.count(first_round)
    while tally.struck.total() < faults:
        round_ = next(rounds)
        with random_bench(draw, round_, sets=sets) as emulated:
            pool = [*emulated.faults, *(fault for fault in emulated.faults if fault.startswith("surface"))]
            chosen = draw.sample(pool, min(6, faults - tally.struck.total()))
            suffer_faults(folder / f"{round_}.labmts", emulated, draw, chosen, tally)
    while tally.counts["kills"] < kills and not tally.failures:
        round_ = next(rounds)
        with random_bench(draw, round_, time_scale=0.005, sets=sets) as emulated:
            suffer_kills(
                folder / f"{round_}.labmts", emulated, draw, min(5, kills - tally.counts["kills"]), tally
            )
    return tally


if __name__ == "__main__":
    be_child(Path(sys.argv[1]))
