"""The automatic gate against the best fixed gate, found by search, in chambers drawn at random.

    python -m benchmarks.gate [COUNT [FIRST_SEED]]

Errors are dB rms over the frequencies and angles at which the true pattern is within 20 dB of its peak. The
search knows the sample's own echo, and the automatic gate does not. Its constants were tuned on seeds
outside 1000 to 1999.
"""

import sys
from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg

import labmts
from benchmarks.drawn_chambers import draw
from labmts.analysis.time_domain.delay import delay_axis
from labmts.analysis.time_domain.gating import apply_gate, transmission
from labmts.model.setup import Setup

TARGET_DB = 0.5
DOUBTS = ("is in doubt", "cannot separate", "nearly as likely")


def rms_db(s21, reference, truth):
    shown = np.abs(truth) >= 0.1 * np.abs(truth).max(axis=1, keepdims=True)
    return float(np.sqrt(np.mean((20 * np.log10(np.abs(s21[shown] / reference[shown]) + 1e-9)) ** 2)))


def best_fixed_gate(drawn):
    """Each edge in turn is tried at many delays, on a model of the sweep that is fitted only once."""
    sweep, axis = drawn.sweep, delay_axis(drawn.sweep)
    profile = np.mean(np.abs(axis.response(sweep.s21)) ** 2, axis=1)
    covariance = linalg.toeplitz(fft.fft(profile)[: axis.points]) + 1e-8 * profile.sum() * np.eye(axis.points)
    delays = profile[:, None] * fft.ifft(
        linalg.solve(covariance, sweep.s21), axis.bins, axis=0, norm="forward"
    )

    def error_db(gate_ns):
        kept = delays * transmission(axis, gate_ns, axis.time_ns)[:, None]
        return rms_db(fft.fft(kept, axis=0)[: axis.points], drawn.truth, drawn.truth)

    reach_ns = np.unique(np.rint(np.geomspace(1, 0.7 * axis.bins, 28))) * axis.step_ns
    starts, stops = drawn.sample_ns - reach_ns[reach_ns < axis.period_ns / 4], drawn.sample_ns + reach_ns
    start = drawn.sample_ns - 2 * axis.resolution_ns
    for _ in range(2):
        stop = min(stops, key=lambda stop: error_db((start, stop)))
        start = min(starts, key=lambda start: error_db((start, stop)))
    return float(start), float(stop)


@dataclass
class Outcome:
    kinds: frozenset
    from_best_db: float
    auto_db: float
    best_db: float
    warned: bool
    ungated_db: float = 0.0


def judge(drawn):
    setup = Setup(geometry=drawn.geometry, sample={"length_mm": drawn.length_mm})
    result = labmts.analyze(drawn.sweep, setup=setup, gate="auto", range_correction="off", uncertainty=False)
    auto, truth = 10 ** (result.level_db / 20), drawn.truth
    best = min(
        auto, apply_gate(drawn.sweep, best_fixed_gate(drawn)).s21, key=lambda s21: rms_db(s21, truth, truth)
    )
    warned = any(words in warning for warning in result.warnings for words in DOUBTS)
    auto_db, best_db, ungated_db = (rms_db(s21, truth, truth) for s21 in (auto, best, drawn.sweep.s21))
    kinds = drawn.kinds | ({"best gate within 0.5 dB of the truth"} if best_db <= TARGET_DB else set())
    return Outcome(kinds, rms_db(auto, best, truth), auto_db, best_db, warned, ungated_db)


def table(outcomes):
    print("Chambers | Count | Within | Beyond, warned | Beyond, silent | Worst silent | Warned | Needlessly")
    for kind in ["all", *sorted({kind for one in outcomes for kind in one.kinds})]:
        some = [one for one in outcomes if kind in {"all", *one.kinds}]
        beyond = [one for one in some if one.from_best_db > TARGET_DB]
        silent = [one.from_best_db for one in beyond if not one.warned]
        warned = [one.auto_db for one in some if one.warned]
        counts = len(some), len(some) - len(beyond), len(beyond) - len(silent), len(silent)
        cells = (
            kind,
            *counts,
            f"{max(silent, default=0):.1f}",
            len(warned),
            sum(db < TARGET_DB / 2 for db in warned),
        )
        print(*cells, sep=" | ")
    for name in ("ungated_db", "auto_db", "best_db"):
        middle, high = np.quantile([getattr(one, name) for one in outcomes], [0.5, 0.9])
        print(f"{name} from the truth: median {middle:.2f}, 90th percentile {high:.2f}")


if __name__ == "__main__":
    count, first = (int(word) for word in [*sys.argv[1:], *["1000", "1000"][len(sys.argv) - 1 :]])
    table([judge(draw(seed)) for seed in range(first, first + count)])
