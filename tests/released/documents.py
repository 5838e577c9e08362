"""A small project on which every command prints its JSON, and the keys of that JSON."""

import contextlib
import io
import json
import shutil
from pathlib import Path

from labmts.cli.main import main
from tests.support.outputs import unsaid
from tests.support.samples import PROJECT, copy_day

KNOWN = Path(__file__).parents[1] / "known_answers"


def key_paths(document, above=""):
    """Every key of a JSON object, dotted. The keys within a list's objects follow `[]`."""
    if isinstance(document, dict):
        for key, value in document.items():
            yield above + key
            yield from key_paths(value, f"{above}{key}.")
    elif isinstance(document, list):
        for item in document[:1]:
            yield from key_paths(item, f"{above}[].")


def say(line):
    """What a command prints. It runs in this process. The warnings in its JSON must be said aloud too."""
    out = io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(io.StringIO()) as messages,
        contextlib.suppress(SystemExit),
    ):
        main(line.split())
    assert "Error:" not in messages.getvalue(), messages.getvalue()
    if "--json" in line:
        assert unsaid(json.loads(out.getvalue()).get("warnings", ()), messages.getvalue()) == [], line
    return out.getvalue()


JSON_COMMANDS = (
    "check setup.toml",
    "friis setup.toml -o gain.csv --yes",
    "gain three-antenna setup.toml gain-trace.labmts gain-trace.labmts gain-trace.labmts -o three.csv",
    "gain substitution gain-trace.labmts gain-trace.labmts --known 20 -o swapped.csv",
    "gain plate plate.labmts -o plate.csv",
    "import finite.csv -o imported.labmts",
    "show run.labmts",
    "show pattern_10GHz.csv",
    "analyze run.labmts --gain gain.csv --design design.toml --plate plate.labmts --gate auto "
    "--simulated pattern_10GHz.csv",
    "predict design.toml --freq 10 --currents",
    "predict design.toml --freq 10 --setup setup.toml",
    "design design.toml -o best.toml --evaluations 60 --workers 1 --scatter 2",
    "tolerance design.toml --trials 10",
    "study design.toml -o study --targets=-30 --bandwidths 2 --evaluations 60 --workers 1",
    "cell show design.toml",
    "cell estimate design.toml",
    "cell extract design.toml field.csv",
    "layout design.toml",
    "align setup.toml --yes --seconds 0.1",
    "cell solve design.toml --freq 9:11:2 --width-mm 0.9 1.0 --gap-mm 0.25 0.3",
    "tolerance day/design.toml --trials 10 --at-least 0.5",
    "diagnose day/sample.labmts",
    "show day/set.labmts",
    "analyze day/set.labmts",
    "analyze day/turning.labmts",
    "compare day/sample.labmts day/imported.labmts",
)


def prepare_project(folder):
    """A small board and a short sweep, with a file for each of `JSON_COMMANDS` to read."""
    for name in ("setup.toml", "design.toml"):
        shutil.copy(PROJECT / name, folder)
    shutil.copy(KNOWN / "finite.csv", folder)
    copy_day(2, folder / "day")
    pattern = [f"{angle},{-abs(angle + 30) / 3}" for angle in range(-90, 91, 2)]
    (folder / "pattern_10GHz.csv").write_text("\n".join(["angle_deg,rcs_dbsm", *pattern]), encoding="utf-8")
    field = [f"10,{y},16,{900 - y * y},{500 + y * y}" for y in range(-30, 31, 2)]
    heading = "Freq [GHz],Y [mm],Z [mm],Re Ex [V/m],Im Ex [V/m]"
    (folder / "field.csv").write_text("\n".join([heading, *field]), encoding="utf-8")
    with contextlib.chdir(folder):
        say("measure setup.toml -o run.labmts --yes")
        say("measure setup.toml -o plate.labmts --yes --scene plate")


def json_keys(folder, line):
    with contextlib.chdir(folder):
        return sorted(set(key_paths(json.loads(say(f"{line} --json")))))


def one_entry_a_line(sections):
    """A dictionary of dictionaries as JSON that is short, and easy to search."""
    texts = []
    for title, entries in sections.items():
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        texts.append(f"{json.dumps(title)}: {{\n{lines}\n}}")
    return "{\n" + ",\n".join(texts) + "\n}\n"
