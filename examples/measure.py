"""Calibrate the horns, measure a board and draw its efficiencies, on emulated instruments.

python examples/measure.py FOLDER

For a real chamber, load a setup of your own, and let `confirm` be `labmts.terminal_confirm()`.
"""

import sys
from pathlib import Path

import labmts

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "measure-example")
setup_file, _ = labmts.init_project(folder)

# Fewer frequencies than the first setup has, and an arm that turns in no time.
tables = labmts.load_setup(setup_file).model_dump(exclude_unset=True)
tables["vna"] |= {"start_ghz": 9.0, "stop_ghz": 11.0, "points": 5}
tables["sample"]["band_ghz"] = (9.0, 11.0)
tables["emulator"]["time_scale"] = 0
tables["plan"]["fine_step_deg"] = 2.5
setup = labmts.Setup(**tables)


def confirm(prompt):
    """The emulated operator does whatever is asked."""
    return True


with labmts.open_bench(setup) as bench:
    horns = labmts.friis(setup, confirm=confirm, bench=bench)
    run = labmts.load_run(labmts.measure(setup, folder / "run.labmts", confirm=confirm, bench=bench))

result = labmts.analyze(run, gain=horns.gain)
print(run, horns, result, *result.warnings, sep="\n\n")
result.to_frame().to_csv(folder / "efficiencies.csv", index=False)
result.plot("efficiencies").savefig(folder / "efficiencies.pdf")
