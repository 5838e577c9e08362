"""Store a file of every kind with the installed labmts, and note the numbers that it reads from them.

    python -m tests.released.day /lab

Run it once, at each release, and copy the folder to `tests/samples/day-vN`. A run holds the paths of its
linked files, so use that very folder: `tests/support/samples.py` expects it.
"""

import contextlib
import json
import shutil
import sys
from pathlib import Path

import numpy as np

import labmts
from tests.released.documents import one_entry_a_line, say
from tests.support.samples import PROJECT

_VALUES_KEPT = 6

STORING = (
    "friis setup.toml -o gain.csv --gate auto --yes",
    "layout wanted.toml -o board --etch-um 5 --format csv",
    "cell estimate wanted.toml -o cell.csv --freq 9:11:3",
    "study wanted.toml -o study --targets=-30 --bandwidths 2 --evaluations 60 --workers 1 --scatter 0",
    "measure setup.toml -o background.labmts --scene background --yes",
    "measure setup.toml -o plate.labmts --scene plate --yes",
    "measure setup.toml -o sample.labmts --design design.toml --yes",
    "measure setup.toml -o sample.labmts --remeasure=-30 --yes",
    "analyze sample.labmts --gate auto --save",
    "analyze sample.labmts --background background.labmts --plate plate.labmts --save",
    "measure set.toml -o set.labmts --yes",
    "analyze set.labmts --gate auto --save",
    "measure turning.toml -o turning.labmts --yes",
    "export sample.labmts -o sweep.csv --raw",
    "export set.labmts -o set.mat --raw",
    "export sample.labmts -o result.mat --saved none --design none",
    "import sweep.csv -o imported.labmts --setup setup.toml",
    "compare sample.labmts imported.labmts -o comparison.csv",
)

PRINTED = {
    "result.json": "analyze set.labmts --select state=near --select polarisation=VV",
    "comparison.json": "compare sample.labmts imported.labmts",
}

READING = (
    "show sample.labmts",
    "show set.labmts",
    "show turning.labmts",
    "show imported.labmts",
    "show gain-trace.labmts",
    "show sweep.csv",
    "show set.mat",
    "show result.mat",
    "show result.json",
    "analyze sample.labmts",
    "analyze sample.labmts --saved 1",
    "analyze set.labmts",
    "analyze turning.labmts",
    "analyze imported.labmts --simulated result.mat",
    "cell show cell.csv",
    "predict design.toml --freq 10",
)


def numbers_in(document, above=""):
    """Dotted key → its numbers as a flat array, with NaN for null. Text is left out."""
    if isinstance(document, list) and any(isinstance(item, dict) for item in document):
        document = dict(enumerate(document))
    if isinstance(document, dict):
        found = {}
        for key, value in document.items():
            found |= numbers_in(value, f"{above}{key}.")
        return found
    values = np.ravel(np.array(document, dtype=object))
    if len(values) == 0 or any(isinstance(value, str) for value in values):
        return {}
    return {above.removesuffix("."): values.astype(float)}


def digest(document):
    """A few of each array's numbers, spread over it, followed by its length."""
    found = {}
    for key, values in numbers_in(document).items():
        places = np.unique(np.linspace(0, len(values) - 1, _VALUES_KEPT).astype(int))
        kept = [None if np.isnan(value) else float(f"{value:.8g}") for value in values[places]]
        found[key] = [*kept, len(values)]
    return found


def _write_inputs():
    """The small project, with the printed cell, a set of states, and a turntable."""
    tables = labmts.load_design(PROJECT / "design.toml").model_dump(exclude_unset=True)
    tables["strips"] |= {"end_factor": 0.8, "end_length_mm": 10.0}
    tables |= {"cell": {"model": "printed"}, "fabrication": {"copper_um": 18.0}}
    labmts.save_design(labmts.Design(**tables), "wanted.toml")
    labmts.save_design(labmts.lay_out("wanted.toml").artwork.as_built, "design.toml")

    tables = labmts.load_setup(PROJECT / "setup.toml").model_dump(exclude_unset=True)
    tables["vna"] |= {"start_ghz": 9.5, "stop_ghz": 10.5, "points": 41}
    tables["horn"]["gain"] = "gain.csv"
    tables["emulator"]["design"] = "design.toml"
    labmts.save_setup(labmts.Setup(**tables), "setup.toml")

    tables["plan"]["coarse_step_deg"] = 10.0
    turntable = {"motion": "sample", "separation_deg": 20.0, "tx_range_m": 1.2, "rx_range_m": 1.25}
    sample = {key: value for key, value in tables["sample"].items() if key != "target_deg"}
    labmts.save_setup(labmts.Setup(**tables | {"geometry": turntable, "sample": sample}), "turning.toml")

    del tables["geometry"]["diagonal"], tables["emulator"]["design"]
    tables["plan"]["polarisations"] = ["VV", "VH"]
    states = {"states": {"near": "0F0F", "far": "3333"}, "targets_deg": {"near": -30.0, "far": -70.0}}
    tables["surface"] = {"driver": "opensourceris", "port": "emulator", **states}
    labmts.save_setup(labmts.Setup(**tables), "set.toml")


def _move_an_arm():
    """Leave a position and a chamber record. Only a stage that outlasts the command has them."""
    with labmts.serve_emulators("setup.toml") as bench:
        stage = bench.stage_settings.model_copy(update={"position_file": Path("position.json")})
        setup = labmts.load_setup("setup.toml").model_copy(update={"vna": bench.vna_settings, "stage": stage})
        labmts.zero(setup, -30)
        labmts.jog(setup, -45, confirm=lambda prompt: True)


def _store(folder):
    folder.mkdir()
    with contextlib.chdir(folder):
        _write_inputs()
        for line in STORING:
            say(line)
        for name, line in PRINTED.items():
            Path(name).write_text(say(f"{line} --json"), encoding="utf-8")
        _move_an_arm()
        # The saved analysis holds these two, and must do without them. The rest can be made again.
        for name in ("background.labmts", "plate.labmts", "study/map.png", "study/map.pdf"):
            Path(name).unlink()
        shutil.move("board/strips.csv", "strips.csv")
        shutil.move("board/as-built.toml", "as-built.toml")
        Path("board").rmdir()
        results = {line: digest(json.loads(say(f"{line} --json"))) for line in READING}
        Path("results.json").write_text(one_entry_a_line(results), encoding="utf-8")


if __name__ == "__main__":
    _store(Path(sys.argv[1]))
