"""The full-wave solver on the etched board: its CPU time, its convergence, and another solver's answers."""

import time
from pathlib import Path
from unittest.mock import patch

import numpy as np

import labmts
from labmts.design.layout import with_cell
from labmts.model.board.design import Design, Mesh
from labmts.model.board.printed_wire import Wire
from labmts.mom.copper import drawn
from labmts.mom.copper.cell import sheet_ohm
from tests.support.coarse_copper import CoarseShape

FOLDER = Path(__file__).parents[1] / "tests/known_answers/etched"
TRUTH = np.loadtxt(FOLDER / "truth.csv", delimiter=",", skiprows=1)
FREQUENCY_HZ = TRUTH[:, 0]


def e_il(design: Design, copper: bool = True, more_etch_um: float = 0) -> np.ndarray:
    etch_um = design.fabrication.etch_um + more_etch_um
    return labmts.predict(
        design, FREQUENCY_HZ, width="infinite", copper=copper, etch_um=etch_um
    ).illumination_efficiency


def compare(name: str, errors: np.ndarray) -> None:
    sizes = np.abs(errors)
    worst = " ".join(f"{one:.3f}" for one in np.atleast_2d(sizes).max(axis=1))
    within = f"{(sizes <= 0.02).sum()} of {sizes.size} within 0.02"
    print(f"{name}: worst {worst}; median {np.median(sizes):.3f}; {within}")


def one_capacitor(name: str, design: Design) -> None:
    copper = drawn.Copper(np.array([2.25]), np.array([0.25]), Wire())
    print(f"X of 2.25 mm at 10 GHz, {name}: {sheet_ohm(design, copper, np.array([10e9])).imag.item():.2f} Ω")


def main() -> None:
    design = labmts.load_design(FOLDER / "as-built.toml")
    for name, frequency_hz in (
        ("Set-up and one frequency", 9.95e9),
        ("One more", 10.05e9),
        ("97 more", None),
    ):
        start = time.process_time()
        labmts.predict(design, frequency_hz, copper=True)
        print(f"{name}, finite width: {time.process_time() - start:.2f} CPU-seconds")

    print("e_il as drawn, over-etched, under-etched, and with a permittivity of 3.04")
    boards = [design.as_made(etch_um=etch_um) for etch_um in (0, 12.5, -12.5)] + [
        design.as_made(permittivity=3.04)
    ]
    usual, truth = np.array([e_il(board) for board in boards]), TRUTH[:, 1:].T
    compare("Against truth.csv", usual - truth)
    compare("With 2 µm more etch", np.array([e_il(board, more_etch_um=2) for board in boards]) - truth)
    with patch.object(drawn, "Shape", CoarseShape):
        compare("On coarse panels", np.array([e_il(board) for board in boards]) - truth)
        one_capacitor("on coarse panels", design)
    for fineness in (0.5, 1, 1.5):
        one_capacitor(
            f"fineness {fineness}", design.model_copy(update={"mesh": Mesh(copper_fineness=fineness)})
        )
    for mesh in (Mesh(copper_fineness=1.5), Mesh(cells_along=800)):
        finer = np.array([e_il(board.model_copy(update={"mesh": mesh})) for board in boards])
        compare(f"The change with {mesh.model_dump(exclude_unset=True)}", finer - usual)
    compare("Homogenised, by the estimate", np.array([e_il(board, False) for board in boards]) - usual)
    tabled = with_cell(design, labmts.solve_cell(design))
    compare("Homogenised, by the full-wave table, as drawn", e_il(tabled, False) - e_il(tabled))


if __name__ == "__main__":
    main()
