"""The loop of docs/diagnosis.md, with a small board and a short search."""

import numpy as np

import labmts

GOAL = {
    "board": {"length_mm": 77, "width_mm": 90, "thickness_mm": 1.52, "permittivity": 3},
    "goal": {"target_deg": -30, "band_ghz": (9.8, 10.2)},
    "cell": {"model": "printed"},
    "mesh": {"cells_along": 80, "cells_through": 2, "cells_per_strip": 1},
    "strips": {"count": 18, "width_mm": 0.7},
}
ETCH_UM = 45


def test_a_badly_etched_board_is_diagnosed_and_the_next_one_works(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def measured_e_il(board, **faults):
        built = f"{board}/as-built.toml"
        setup = labmts.Setup(
            sample={"length_mm": 77, "width_mm": 90, **GOAL["goal"]},
            geometry={
                "tx_range_m": 2.4,
                "rx_range_m": 2.4,
                "diagonal": {"tx_range_m": 5.5, "rx_range_m": 5.5},
            },
            vna={"resource": "emulator", "start_ghz": 9.4, "stop_ghz": 10.6, "points": 7},
            stage={"port": "emulator"},
            plan={"coarse_step_deg": 5, "fine_step_deg": 5},
            emulator={"design": built, "time_scale": 0, "board": {"etch_um": ETCH_UM, **faults}},
        )
        labmts.save_setup(setup, "setup.toml", overwrite=True)
        outcome = cli("measure", "setup.toml", "-o", f"{board}.labmts", "--design", built, "--yes")
        assert outcome.code == 0, outcome.err
        result = cli("analyze", f"{board}.labmts", "--no-uncertainty", "--json").json()
        return np.min(result["illumination_efficiency"][2:5])

    labmts.save_design(labmts.Design(**GOAL), "design.toml")
    search = ("--evaluations", 200, "--workers", 1, "--width", "infinite")
    assert cli("design", "design.toml", *search, "-o", "mine.toml").code == 0
    layout = cli("layout", "mine.toml", "--format", "csv", "-o", "first", "--json").json()
    promised = min(layout["predictions"]["as_built"]["illumination_efficiency"])
    assert measured_e_il("first", open_strips=[7]) < promised - 0.15

    found = cli("diagnose", "first.labmts", "-o", "fitted.toml", "--json").json()
    assert (abs(found["etch_um"] - ETCH_UM) < 3, found["suspect_strips"]) == (True, [7])

    layout = cli("layout", "fitted.toml", "--format", "csv", "-o", "second", "--json").json()
    assert min(layout["etched"]["uncompensated"]["illumination_efficiency"]) < promised - 0.1
    assert abs(measured_e_il("second") - promised) < 0.02
