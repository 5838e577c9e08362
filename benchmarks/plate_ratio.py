"""The ratio to a metal plate in the emulated chamber, against the radar equation and a grounded slab."""

import numpy as np

import labmts
from labmts.emulators.chamber import DEMO_DESIGN
from labmts.model.board.design import Design
from tests.support.chambers import GAIN_DBI, PYRAMIDAL, papers_chamber, record, true_efficiencies
from tests.support.slab import slab_on_turntable, slab_reflection

FREQUENCY_HZ = np.linspace(8.8e9, 11.2e9, 5)


def lit_from(design: Design, tx_deg: float) -> Design:
    """With the target that its phase gradient then has."""
    sine = np.sin(np.radians(design.goal.target_deg)) - np.sin(np.radians(tx_deg))
    goal = design.goal.model_copy(update={"tx_deg": tx_deg, "target_deg": round(np.degrees(np.arcsin(sine)))})
    return design.model_copy(update={"goal": goal})


def efficiencies(tx_deg: float, plate_mm: tuple[float, float]) -> None:
    design = lit_from(labmts.load_design(DEMO_DESIGN), tx_deg)
    geometry = {"tx_deg": tx_deg, "diagonal": {"tx_range_m": 5.55, "rx_range_m": 5.56}}
    sizes = dict(zip(("plate_length_mm", "plate_width_mm"), plate_mm, strict=True))
    setup = papers_chamber(design, geometry=geometry, horn=PYRAMIDAL, analysis=sizes)
    sample, plate = (record(setup, design, FREQUENCY_HZ, scene) for scene in ("sample", "plate"))
    truth, cells = true_efficiencies(design, FREQUENCY_HZ)[1], []
    for choice in ("auto", "off"):
        result = labmts.analyze(
            sample, gain=GAIN_DBI, plate=plate, range_correction=choice, uncertainty=False
        )
        ratio, radar = result.plate_ratio.efficiency, result.total_efficiency
        errors = (
            np.abs(one - other).max() for one, other in ((ratio, radar), (ratio, truth), (radar, truth))
        )
        cells.append(f"{choice}: " + " ".join(f"{error:.3f}" for error in errors))
    print(f"tx {tx_deg:3g}°, plate {plate_mm}, e_tot up to {truth.max():.2f}.", "; ".join(cells))


def slab(length_mm: float, thickness_mm: float, permittivity: float, separation_deg: float) -> None:
    sample, plate = slab_on_turntable(length_mm, thickness_mm, permittivity, separation_deg, FREQUENCY_HZ)
    found = labmts.analyze(sample, plate=plate, reference_plane_mm=thickness_mm).plate_ratio.reflection
    error = found / slab_reflection(thickness_mm, permittivity, separation_deg / 2, FREQUENCY_HZ)
    print(
        f"{length_mm} mm long, {thickness_mm} mm of {permittivity}, incidence {separation_deg / 2:g}°: "
        f"{np.abs(20 * np.log10(np.abs(error))).max():.2f} dB, {np.abs(np.angle(error, deg=True)).max():.1f}°"
    )


if __name__ == "__main__":
    print("Largest difference, by range correction: ratio - radar, ratio - truth, radar - truth")
    for tx_deg, plate_mm in ((0, (240, 175)), (0, (300, 300)), (20, (240, 175)), (-45, (240, 175))):
        efficiencies(tx_deg, plate_mm)
    print("Largest error of a grounded slab's reflection coefficient")
    for length_mm, *substrate in ((240, 1.52, 3), (180, 3, 4), (540, 3, 4)):
        for separation_deg in (0, 60):
            slab(length_mm, *substrate, separation_deg)
