"""How often a diagnosis is right, on boards whose sweeps come from the full-wave solver of the drawn copper.

    python -m benchmarks.diagnosis [--boards 100] [--tuning] [--levels] [--keep FOLDER]

The diagnosis fits homogenised strips with quasi-static capacitors. Its thresholds were set on the --tuning
boards, which are drawn from another seed. --keep stores the sweeps, which take as long as their diagnoses.
"""

import argparse
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import labmts
from labmts import mom
from labmts.acquisition.planning.plan import make_plan
from labmts.analysis.radar import link_of
from labmts.model.horn import Horn
from labmts.model.radiation import wavenumber
from tests.support import chambers

DESIGNS = [labmts.load_design(path) for path in sorted(Path(__file__).with_name("boards").glob("*.toml"))]
TRUE_HORN = Horn.model_validate(chambers.PYRAMIDAL)
BROKEN_GAP_MM = 3.5
LOTS, FREQUENCIES = 12, 6


@dataclass
class Board:
    """`truth` has the keys of a diagnosis's causes, and `faults` maps a strip's number to its kind."""

    seed: tuple[int, ...]
    lot: int
    design: labmts.Design
    truth: dict[str, float]
    faults: dict[int, str]
    reversed: bool


def drawn(count, seed):
    """Every second board is sound. The boards of a lot share their copper but for faults, to save time."""
    random, boards = np.random.default_rng(seed), []
    lots = np.column_stack(
        [random.uniform(-0.04, 0.04, LOTS), random.normal(0, 0.015, LOTS), random.uniform(-30, 30, LOTS)]
    )
    for number in range(count):
        which = LOTS * number // count
        design = DESIGNS[which % len(DESIGNS)]
        truth = {
            "etch_um": lots[which, 2],
            "permittivity": design.board.permittivity + lots[which, 0],
            "thickness_mm": design.board.thickness_mm * (1 + lots[which, 1]),
            "extra_loss_ohm": random.uniform(0, 0.5),
            "offset_along_mm": random.normal(0, 4),
            "offset_normal_mm": random.normal(0, 4),
            "turn_deg": random.normal(0, 0.5),
            "arm_zero_deg": random.normal(0, 0.2),
        }
        faults = number % 2 * random.choice([1, 2, 3], p=[0.6, 0.3, 0.1])
        strips = (1 + random.choice(design.strips.count, faults, replace=False)).tolist()
        kinds = random.choice(["broken", "shorted"], faults, p=[0.75, 0.25]).tolist()
        boards.append(
            Board(
                (seed, number),
                which,
                design,
                truth,
                dict(zip(strips, kinds, strict=True)),
                random.random() < 0.15,
            )
        )
    return boards


def setup_of(board):
    """Half the setups know the horns' dimensions, and half only their phase centres."""
    tx_deg = board.design.goal.tx_deg
    geometry = {"tx_deg": tx_deg, "diagonal": {"tx_range_m": 5.55, "rx_range_m": 5.56}}
    return chambers.papers_chamber(
        board.design, geometry=geometry, horn=chambers.PYRAMIDAL if board.seed[1] % 4 < 2 else {}
    )


def finished(board):
    """The design and its copper, as they stand. Each strip's etch strays by a further 3 µm rms."""
    truth, design = board.truth, board.design
    random = np.random.default_rng([board.seed[0], board.lot, 1])
    made = design.as_made(**{key: truth[key] for key in ("etch_um", "permittivity", "extra_loss_ohm")})
    copper, stray_mm = mom.Copper.of(made), random.normal(0, 3, design.strips.count) / 500
    width_mm, gap_mm = copper.width_mm - stray_mm, copper.gap_mm + stray_mm
    for strip, kind in board.faults.items():
        gap_mm[strip - 1] = BROKEN_GAP_MM if kind == "broken" else 0.0
    order = -1 if board.reversed else 1
    thicker = made.board.model_copy(update={"thickness_mm": truth["thickness_mm"]})
    return made.model_copy(update={"board": thicker}), replace(
        copper, width_mm=width_mm[::order], gap_mm=gap_mm[::order]
    )


def computed(board, setup, frequency_hz, angle_deg, diagonal):
    """Ranges are mis-taped by 2 cm rms, and move by 3 mm between the sides. Noise is 30 to 45 dB down."""
    random, truth = np.random.default_rng(board.seed), board.truth
    made, copper = finished(board)
    lean_deg, links = random.normal(0, 0.4), []
    for placement in ("main", "diagonal"):
        link = link_of(
            setup.geometry, placement, TRUE_HORN, frequency_hz, np.full_like(frequency_hz, chambers.GAIN_DBI)
        )
        mounted = replace(
            link,
            tx_deg=link.tx_deg - truth["turn_deg"],
            tx_range_m=link.tx_range_m + random.normal(0, 0.02),
            rx_range_m=link.rx_range_m + random.normal(0, 0.02),
            offset_y_m=truth["offset_along_mm"] / 1e3,
            offset_z_m=truth["offset_normal_mm"] / 1e3,
            lean_deg=lean_deg,
        )
        links.append(mounted)
    response = mom.BoardResponse(made, frequency_hz, width="finite", keep=False, copper=copper)
    main, far = (
        lit.s21(angle_deg + truth["arm_zero_deg"] - truth["turn_deg"])
        for lit in response.illuminate_each(links)
    )
    put_back_m = np.where(diagonal, *random.normal(0, 0.003, 2)) * (angle_deg > links[0].tx_deg)
    s21 = np.where(diagonal, far, main) * np.exp(-1j * np.outer(wavenumber(frequency_hz), put_back_m))
    noise = random.normal(size=(*s21.shape, 2)) @ np.array([1, 1j]) / np.sqrt(2)
    return s21 + noise * np.abs(s21).max() * 10 ** (-random.uniform(30, 45) / 20)


def run_of(board, folder):
    setup = setup_of(board)
    plan = make_plan(setup)
    frequency_hz, angle_deg = np.linspace(*board.design.goal.band_hz, FREQUENCIES), np.array(plan.angles_deg)
    diagonal = np.isin(angle_deg, plan.of("diagonal"))
    path = folder and folder / f"{board.seed[0]}-{board.seed[1]}-{board.truth['permittivity']:.6f}.npy"
    s21 = (
        np.load(path) if path and path.exists() else computed(board, setup, frequency_hz, angle_deg, diagonal)
    )
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(path, s21)
    return labmts.Run(labmts.Sweep(frequency_hz, angle_deg, s21, diagonal), setup)


def summary(pairs):
    for kind in ("broken", "shorted"):
        faults = [
            (strip, found) for board, found in pairs for strip, one in board.faults.items() if one == kind
        ]
        named = [one.kind for strip, found in faults for one in found.suspects if one.strip == strip]
        hidden = sum(strip in found.unseen_strips for strip, found in faults)
        print(
            f"{len(named)} of {len(faults)} {kind} strips found, {named.count(kind)} as {kind}; "
            f"{hidden} said to be out of sight"
        )
    for name, faulty in (("sound", False), ("faulty", True)):
        wrong = [
            bool({*found.suspect_strips} - {*board.faults})
            for board, found in pairs
            if bool(board.faults) == faulty
        ]
        print(f"A sound strip is accused on {sum(wrong)} of {len(wrong)} {name} boards")
    print(f"Explained: {sum(found.verdict == 'explained' for _, found in pairs)} of {len(pairs)}")
    print(f"Which way round is right: {sum(board.reversed == found.reversed for board, found in pairs)}")
    print(f"{'':18}{'rms error':>10}{'worst':>10}{'interval ±':>12}{'holds':>8}")
    for key in pairs[0][0].truth:
        rows = [(board.truth[key], found.causes[key]) for board, found in pairs if key in found.causes]
        if rows:
            errors = np.array([cause.value - true for true, cause in rows])
            half = np.median([cause.high - cause.value for _, cause in rows])
            held = np.mean([cause.low <= true <= cause.high for true, cause in rows])
            print(
                f"{key:18}{np.sqrt(np.mean(errors**2)):10.3f}{np.abs(errors).max():10.3f}{half:12.3f}{held:8.0%}"
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--boards", type=int, default=100)
    parser.add_argument("--tuning", action="store_true")
    parser.add_argument("--levels", action="store_true", help="throw the phase away")
    parser.add_argument("--keep", type=Path)
    arguments, pairs, seconds = parser.parse_args(), [], []
    with threadpool_limits(1):
        for board in drawn(arguments.boards, 1 if arguments.tuning else 2):
            run, start = run_of(board, arguments.keep), time.process_time()
            if arguments.levels:
                run = replace(run, sweep=replace(run.sweep, s21=np.abs(run.sweep.s21) + 0j, has_phase=False))
            found = labmts.diagnose(run, design=board.design)
            seconds.append(time.process_time() - start)
            pairs.append((board, found))
            print(
                f"{board.seed[1]:3} etch {board.truth['etch_um']:5.1f} µm, {board.faults}: {found.verdict}, "
                f"{found.suspect_strips}, {seconds[-1]:.1f} s",
                flush=True,
            )
    summary(pairs)
    print(f"CPU time: {np.median(seconds):.1f} s in the median, {max(seconds):.1f} s at most")


if __name__ == "__main__":
    main()
