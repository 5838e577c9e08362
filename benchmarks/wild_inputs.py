"""Any setup and any design give a result or a clear error: the long form of tests/product/test_limits.py.

    python -m benchmarks.wild_inputs [--count 150] [--seed 0]

It stops at the first traceback, and prints the simplest input that causes it.
"""

import argparse
import os
import tempfile
from pathlib import Path

from hypothesis import given, seed, settings
from hypothesis import strategies as st

from labmts import Design, Setup
from tests.support.wild_inputs import CELLS, FUZZING, edits, try_design, try_setup, with_a_run


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=150, help="of setups, and again of designs")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        os.environ["LABMTS_STATE_DIR"] = name
        folder = with_a_run(Path(name))

        @seed(options.seed)
        @settings(FUZZING, max_examples=options.count)
        @given(edits(Setup))
        def setups(changes):
            try_setup(folder, changes)

        @seed(options.seed)
        @settings(FUZZING, max_examples=options.count)
        @given(st.sampled_from(CELLS), edits(Design))
        def designs(cell, changes):
            try_design(folder, cell, changes)

        setups()
        designs()
    print(f"{options.count} setups and {options.count} designs gave a result or a clear error.")


if __name__ == "__main__":
    main()
