"""A long campaign of injected faults and real kills.

python -m benchmarks.fault_campaign [--faults 2000] [--kills 200] [--seed 0] [--jobs 8] [--sets 0.3]

Most of its time goes on waiting for time-outs, so it takes more jobs than there are cores.
--sets is the share of runs that have states, polarisations or incidences.
"""

import argparse
import math
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.support.fault_campaign import Tally, campaign


def share(options, job):
    faults, kills = (math.ceil(total / options.jobs) for total in (options.faults, options.kills))
    with tempfile.TemporaryDirectory() as folder:
        return campaign(
            Path(folder), faults, kills, f"{options.seed} {job}", job * math.ceil(faults / 6), options.sets
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("faults", 2000), ("kills", 200), ("seed", 0), ("jobs", 8), ("sets", 0.3)):
        parser.add_argument(f"--{name}", type=type(default), default=default)
    options = parser.parse_args()
    with ProcessPoolExecutor(options.jobs) as pool:
        tally = sum(pool.map(share, [options] * options.jobs, range(options.jobs)), Tally())
    for name, count in (
        ("faults", tally.struck.total()),
        *sorted(tally.struck.items()),
        *tally.counts.items(),
    ):
        print(f"{name:28}{count:6}")
    print(f"The deepest runaway entered a blind zone by {tally.intrusion_deg:.1f}°.")
    sys.exit("\n".join(tally.failures) or None)


if __name__ == "__main__":
    main()
