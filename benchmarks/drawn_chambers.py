"""Chambers drawn at random, whose sample's own echo is known apart from everything else.

A third of the samples are boards solved by the predictor. The others are rows of resonant cells, with a sharp
mode of the whole board that rings for up to a hundred cycles. Points in the plane of the sweep are z + jy.
"""

import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from labmts.formats.config import load_design
from labmts.model.link import Link
from labmts.model.sweep import Sweep
from labmts.mom import BoardResponse
from tests.support.chambers import UNSEEN_BOARDS

C = 0.299792458  # m/ns, with frequencies in GHz
BANDS_GHZ = [(3, 4), (5, 6.5), (8, 12), (9, 11), (18, 26.5), (26, 30)]
SOLVED_GHZ, SOLVED_DEG, SOLVED_M = np.linspace(8, 12, 241), np.arange(-90, 90.1, 2.5), 2.5
CACHE = Path(tempfile.gettempdir()) / "labmts-gate-boards"


@dataclass(frozen=True)
class Drawn:
    """`truth` is the sample's echo alone. `geometry` and `length_mm` are what the user states."""

    sweep: Sweep
    truth: np.ndarray
    sample_ns: float
    geometry: dict | None
    length_mm: float | None
    kinds: frozenset[str]


@cache
def solved_board(path, tx_deg):
    """Its echo without the delay of the ranges, and its length. Each board is solved once, and kept."""
    design, kept = load_design(path), CACHE / f"{path.parent.name}-{path.stem}.npz"
    if not kept.exists():
        ones, response = np.ones_like(SOLVED_GHZ), BoardResponse(design, SOLVED_GHZ * 1e9, width="infinite")
        lit = response.illuminate_each([Link(tx, SOLVED_M * ones, SOLVED_M * ones, ones) for tx in (0, 30)])
        CACHE.mkdir(exist_ok=True)
        np.savez(kept, **{str(tx): one.s21(SOLVED_DEG) for tx, one in zip((0, 30), lit, strict=True)})
    with np.load(kept) as saved:
        return saved[str(tx_deg)] / delayed(2 * SOLVED_M, SOLVED_GHZ), design.board.length_mm / 1e3


def delayed(path_m, ghz):
    return np.exp(-2j * np.pi * ghz[:, None] * path_m / C)


def resonant_board(random, ghz, length_m, tx, rx):
    """Each cell is a lossy resonator, tuned so that the row steers its beam at the band's centre."""
    centre, y = ghz.mean(), np.linspace(-0.5, 0.5, 36) * length_m
    steer = np.sin(random.uniform(-1, 1)) + np.sin(tx.mean())
    phase = np.angle(np.exp(-2j * np.pi * centre / C * y * steer + 1j * random.uniform(0, 7)))
    quality = np.exp(random.uniform(np.log(2), np.log(40)))
    x = 2 * quality * (ghz[:, None] / centre - 1) - np.tan(0.47 * phase)
    cells = (0.9 - 1j * x) / (1.1 + 1j * x)
    mode_ghz, mode_quality = random.uniform(ghz[0], ghz[-1]), random.uniform(40, 300)
    shape = np.cos(2 * np.pi * centre / C * y * random.uniform(0, 1.2) + random.uniform(0, 7))
    cells += random.uniform(0, 1) * shape / (1 + 2j * mode_quality * (ghz[:, None] / mode_ghz - 1))
    echo = sum(cells[:, [n]] * delayed(-at * (np.sin(tx) + np.sin(rx)), ghz) for n, at in enumerate(y))
    return echo * np.sqrt((0.05 + np.abs(np.cos(rx))) * (0.05 + np.abs(np.cos(tx))))


def horn(off_rad, beam_rad):
    """A main lobe over a floor of side lobes."""
    return np.exp(-((off_rad / beam_rad) ** 2)) + 0.05


def other_echoes(random, ghz, tx, rx, sample_m):
    """Against a sample whose peak is 1: the direct path, walls, the floor, things in the room and leakage."""

    def level(low_db, high_db, chance=1.0):
        amplitude = 10 ** (random.uniform(low_db, high_db) / 20) * np.exp(1j * random.uniform(0, 7))
        return amplitude * (random.random() < chance)

    beam, apart, room_m = random.uniform(0.25, 0.7), np.abs(tx - rx) + 0.05, max(abs(tx), abs(rx[0]))
    direct = horn(np.angle((rx - tx) / -tx), beam) * horn(np.angle((tx - rx) / -rx), beam) / np.sqrt(apart)
    echoes = level(-30, 15, 0.85) * direct / direct.max() * delayed(apart, ghz)
    image = -tx.conjugate() - 2 * random.uniform(0.5, 3)
    echoes += level(-40, 8, 0.8) * horn(np.angle((image - rx) / -rx), beam) * delayed(np.abs(image - rx), ghz)
    for side in (-1, 1):
        image = tx.conjugate() + 2j * side * (room_m + random.uniform(0.5, 2))
        seen = horn(np.angle((image - rx) / -rx), beam)
        echoes += level(-45, -15, 0.5) * seen * delayed(np.abs(image - rx), ghz)
    echoes += level(-60, -30, 0.5) * delayed(np.hypot(apart, 2 * random.uniform(1, 2)), ghz)
    for _ in range(12):
        thing = random.uniform(0.6, 2 * room_m) * np.exp(1j * random.uniform(0, 7))
        seen = horn(np.angle((thing - rx) / -rx), beam)
        echoes += level(-65, -35) * seen * delayed(abs(thing - tx) + np.abs(thing - rx), ghz)
    echoes += level(-30, 20, 0.6) * delayed(random.uniform(0, 1), ghz)
    return echoes + level(-40, 3, 0.5) * delayed(
        sample_m + random.choice([-1, 1]) * random.uniform(0.4, 3), ghz
    )


def draw(seed):
    random = np.random.default_rng(seed)
    scan = random.choice(["full scan", "short scan", "turning sample"], p=[0.6, 0.25, 0.15])
    solved = scan != "turning sample" and random.random() < 0.4
    low, high = (8, 12) if solved else BANDS_GHZ[random.integers(len(BANDS_GHZ))]
    tx_m = random.uniform(0.7, 1.5) * 8 / np.sqrt(low)
    rx_m, tx_deg = (
        tx_m * random.uniform(0.8, 1.2),
        int(random.choice([0, 30] if solved else [0, 0, 30, 45, 60])),
    )
    cable_ns = random.uniform(0, 3) if random.random() < 0.6 else random.uniform(5, 40)
    wanted = (high - low) * (2.2 * (tx_m + rx_m) / C + 10) * (0.4 if random.random() < 0.15 else 1)
    ghz = np.linspace(low, high, int(np.clip(wanted, 61, 321)))
    angle_deg = SOLVED_DEG[:: random.choice([1, 2])]
    if solved:
        every = random.choice([1, 1, 1, 2])
        echo, length_m = solved_board(UNSEEN_BOARDS[random.integers(len(UNSEEN_BOARDS))], tx_deg)
        ghz, echo = SOLVED_GHZ[::every], echo[::every, np.isin(SOLVED_DEG, angle_deg)]
    else:
        length_m, angle = random.uniform(5, 14) * C / ghz.mean(), np.radians(angle_deg)
        lit = angle + np.radians(tx_deg + 10) if scan == "turning sample" else np.radians([tx_deg])
        echo = resonant_board(random, ghz, length_m, lit, angle)
    kept = (np.abs(angle_deg - tx_deg) > 7) | (scan == "turning sample")
    if scan == "short scan":
        beam_deg = angle_deg[np.argmax(np.mean(np.abs(echo) ** 2, axis=0) * kept)]
        kept &= np.abs(angle_deg - beam_deg) <= random.uniform(10, 20)
    angle_deg, echo = angle_deg[kept], echo[:, kept]
    truth = echo / np.sqrt(np.mean(np.abs(echo) ** 2, axis=0).max()) * delayed(tx_m + rx_m, ghz)

    geometry = {"tx_deg": tx_deg}
    rx = rx_m * np.exp(1j * np.radians(angle_deg))
    if scan == "turning sample":
        geometry, rx = (
            {"motion": "sample", "separation_deg": tx_deg + 10},
            np.full_like(rx, rx_m * np.exp(-0.17j)),
        )
    others = other_echoes(random, ghz, tx_m * np.exp(1j * np.radians(tx_deg)), rx, tx_m + rx_m)
    others += (
        10 ** (random.uniform(-50, -20) / 20) * truth**2 * delayed(random.uniform(0, 0.5), ghz)
    )  # 2 trips
    noise = random.normal(size=(*truth.shape, 2)) @ [1, 1j] * 10 ** (random.uniform(-75, -38) / 20)
    cables = delayed(cable_ns * C, ghz)

    taping_m = random.choice([0.01, 0.15], p=[0.8, 0.2])
    geometry |= {"tx_range_m": random.normal(tx_m, taping_m), "rx_range_m": random.normal(rx_m, taping_m)}
    stated, sample_ns = random.random() < 0.75, (tx_m + rx_m) / C + cable_ns
    kinds = {
        scan: True,
        "solved board": solved,
        "oblique incidence": tx_deg > 0,
        "long cables": cable_ns > 3,
        "no geometry": not stated,
        "mis-taped ranges": stated and taping_m > 0.1,
        "aliasing": (tx_m + rx_m) / C * 1.5 > 1 / (ghz[1] - ghz[0]),
        "a stronger echo": np.mean(np.abs(others) ** 2, axis=0).max() > 1,
    }
    return Drawn(
        Sweep(ghz * 1e9, angle_deg, (truth + others) * cables + noise),
        truth * cables,
        sample_ns,
        geometry if stated else None,
        1e3 * length_m if stated and random.random() < 0.8 else None,
        frozenset(str(kind) for kind, holds in kinds.items() if holds),
    )
