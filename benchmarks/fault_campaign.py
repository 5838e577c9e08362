"""A long campaign of injected faults and real kills.

python -m benchmarks.fault_campaign [--faults 200] [--kills 50] [--seed 0]
"""

import argparse
import sys
import tempfile
from pathlib import Path

from tests.support.fault_campaign import campaign


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("faults", 200), ("kills", 50), ("seed", 0)):
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        tally = campaign(Path(folder), options.faults, options.kills, options.seed)
    for name, count in (
        ("faults", tally.struck.total()),
        *sorted(tally.struck.items()),
        *tally.counts.items(),
    ):
        print(f"{name:24}{count:6}")
    sys.exit("\n".join(tally.failures) or None)


if __name__ == "__main__":
    main()
