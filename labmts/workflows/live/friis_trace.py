"""The horn-to-horn trace that `friis` keeps beside its gain file, and what it says of the bench's delay."""

from contextlib import suppress
from glob import escape
from pathlib import Path

from labmts.acquisition.range_check import Baseline
from labmts.analysis.time_domain.ranging import link_excess_m
from labmts.formats.run.file import load_run
from labmts.model.errors import InputError
from labmts.model.setup import Setup

ENDING = "-trace"


def friis_baseline(setup: Setup, folder: Path) -> Baseline | None:
    """From the newest trace of `horn.gain`, or else the newest in `folder` that this VNA took."""
    gain = setup.horn.gain
    linked = list(gain.parent.glob(f"{escape(gain.stem)}{ENDING}*.labmts")) if isinstance(gain, Path) else []
    with suppress(OSError):
        found = linked or folder.glob(f"*{ENDING}*.labmts")
        for path in sorted(found, key=lambda path: -path.stat().st_mtime):
            with suppress(InputError):
                run = load_run(path)
                taped_m, vna = setup.horn.friis_range_m or run.setup.horn.friis_range_m, run.setup.vna
                same_vna = vna and setup.vna and vna.resource == setup.vna.resource
                if run.scene == "friis" and taped_m and (linked or same_vna):
                    excess_m = link_excess_m(run.sweep, taped_m)
                    return None if excess_m is None else Baseline(excess_m, f"the Friis trace {path.name}")
    return None
