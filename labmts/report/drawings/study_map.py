"""A study's trade-off map: efficiency and beam wander against the target, for each bandwidth."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Final

import numpy as np
from matplotlib.lines import Line2D

from labmts.model.board.study import CaseFigures
from labmts.report.curves import BLUE, GREEN, GREY, VERMILION
from labmts.report.style import PAGE_IN, new_figure, paper_style

_PANELS = {
    "Illumination efficiency": {
        "worst": "worst_illumination_efficiency",
        "mean": "mean_illumination_efficiency",
    },
    "Total efficiency": {"worst": "worst_total_efficiency", "mean": "mean_total_efficiency"},
    "Beam wander over the band (°)": {"designed": "beam_wander_deg", "periodic": "periodic_wander_deg"},
}
_DASHES: Final = ("-", "--")


def save_map(cases: Sequence[CaseFigures], path: Path) -> None:
    """In the format that the suffix of `path` names."""
    bandwidths = sorted({case.bandwidth_percent for case in cases})
    looks = list(zip(bandwidths, cycle([BLUE, VERMILION, GREEN, GREY]), cycle("os^Dv")))
    with paper_style():
        figure = new_figure(PAGE_IN, 2.8)
        for axes, (label, curves) in zip(figure.subplots(1, len(_PANELS)), _PANELS.items(), strict=True):
            for bandwidth, colour, marker in looks:
                row = sorted(
                    (c for c in cases if c.bandwidth_percent == bandwidth), key=lambda c: c.target_deg
                )
                for dash, key in zip(_DASHES, curves.values(), strict=True):
                    values = np.array([getattr(case, key) for case in row], dtype=float)
                    style = {
                        "marker": marker,
                        "markersize": 3,
                        "fillstyle": "full" if dash == "-" else "none",
                    }
                    axes.plot([case.target_deg for case in row], values, dash, color=colour, **style)
            axes.legend([Line2D([], [], color="black", linestyle=dash) for dash in _DASHES], list(curves))
            axes.set(xlabel="Target (°)", ylabel=label, xmargin=0.04)
        axes.set_ylim(bottom=0)
        figure.legend(
            [Line2D([], [], color=colour, marker=marker, markersize=3) for _, colour, marker in looks],
            [f"{bandwidth:g}% bandwidth" for bandwidth in bandwidths],
            loc="outside upper center",
            ncols=min(len(looks), 5),
        )
        figure.savefig(path, dpi=200)
