"""Gated patterns of the OpenRIS tile against the published ones.

    LABMTS_TEST_DATA=folder python -m benchmarks.openris

The measurements are by James Rains and colleagues (github.com/jimrains/OpenRIS). The published patterns are
model-read from their figures.
"""

import os
from pathlib import Path

from labmts.workflows.analysis import analyze
from tests.support.openris import CASES, rms_from_published_db, sweep_of

if __name__ == "__main__":
    folder = Path(os.environ["LABMTS_TEST_DATA"])
    for case in CASES:
        sweep = sweep_of(folder, *case)
        for gate in ("off", "50:70", "auto"):
            result = analyze(sweep, gate=gate)
            print(case, gate, result.gate_ns, f"{rms_from_published_db(folder, *case, result):.2f} dB rms")
