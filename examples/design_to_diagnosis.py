"""Design a small board, measure an over-etched copy of it on the emulators, and find the etch again.

python examples/design_to_diagnosis.py FOLDER

The board is small and the search short, so that this takes seconds. A real search takes two minutes.
"""

import sys
from pathlib import Path

import labmts

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "design-example")
folder.mkdir(parents=True, exist_ok=True)
size, aim = {"length_mm": 75, "width_mm": 60}, {"target_deg": -30, "band_ghz": (9.8, 10.2)}

wanted = labmts.Design(
    board={**size, "thickness_mm": 1.52, "permittivity": 3.0},
    goal=aim,
    cell={"model": "printed"},
    strips={"count": 16, "width_mm": 0.7},
)
search = labmts.SearchOptions(evaluations=300, width="infinite", workers=1)
design = labmts.design_board(wanted, folder / "design.toml", search).design
print(design)
layout = labmts.lay_out(design)  # give it a folder, and it writes DXF and Gerber files
print(layout.to_frame().head())

setup = labmts.Setup(
    sample=size | aim,
    geometry={"tx_range_m": 2.4, "rx_range_m": 2.4, "may_cross_blind_zone": True},
    horn={"gain": 19.0},
    vna={"resource": "emulator", "start_ghz": 9.0, "stop_ghz": 11.0, "points": 5},
    stage={"port": "emulator"},
    plan={"coarse_step_deg": 5, "fine_step_deg": 5},
    emulator={"design": folder / "design.toml", "gain_dbi": 19.0, "time_scale": 0, "board": {"etch_um": 15}},
)
run = labmts.measure(setup, folder / "run.labmts", confirm=lambda prompt: True)

diagnosis = labmts.diagnose(run, design=design)
print(diagnosis)
diagnosis.plot().savefig(folder / "diagnosis.pdf")
labmts.save_design(diagnosis.fitted_design.compensated(), folder / "next_board.toml")
