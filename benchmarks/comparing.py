"""How often `compare` calls two measurements different: `python -m benchmarks.comparing [PAIRS]`."""

import sys

import numpy as np

from labmts.model.result import EFFICIENCIES
from tests.support.remeasuring import remeasured

ALIGNED = (0.1, 0.1)
CASES = {
    "One board, one gain": {},
    "One board, one gain, aligned": {"leans_deg": ALIGNED},
    "One board, one gain, one of the two aligned": {"leans_deg": (0.5, 0.1)},
    "One board, two gains, aligned": {"one_gain": False, "leans_deg": ALIGNED},
    "5% better, one gain, aligned": {"better": 0.05, "leans_deg": ALIGNED},
    "5% better, two gains, aligned": {"better": 0.05, "one_gain": False, "leans_deg": ALIGNED},
    "5% better, one gain": {"better": 0.05},
}


def main(pairs: int = 200) -> None:
    quantities = (*EFFICIENCIES, "beam_deg")
    print(f"{'':45}", *(f"{name.split('_')[0]:>12}" for name in quantities))
    for seed, (label, how) in enumerate(CASES.items()):
        rng = np.random.default_rng(seed)
        found = (remeasured(rng, **how) for _ in range(pairs))
        shares = np.mean([[one.difference(name).exceeds for name in quantities] for one in found], axis=0)
        print(f"{label:45}", *(f"{share:12.1%}" for share in shares), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
