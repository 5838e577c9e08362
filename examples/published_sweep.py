"""Gate a published sweep, and draw its pattern before and after.

python examples/published_sweep.py DATA FOLDER

The sweep is of the OpenRIS tile, by James Rains and colleagues (github.com/jimrains/OpenRIS). DATA holds
their files as tx_120_VV/rx_ANGLE/STATE.csv. Their angles run from the tile's plane, so the normal is at 90°.
"""

import sys
from pathlib import Path

import labmts

if len(sys.argv) != 3:
    sys.exit(__doc__)
data, folder = map(Path, sys.argv[1:])
folder.mkdir(parents=True, exist_ok=True)

# State 4 steers the beam to their 60°, which is -30° from the normal.
sweep = labmts.read_sweep([data / "tx_120_VV/rx_*/4.csv"], parameter="S43", angle_offset=-90)
print(sweep)
print(sweep.to_network(-30))  # for scikit-rf

result = labmts.analyze(sweep, gate=(50, 70))
patterns = result.to_frame("patterns")
cut = patterns[(patterns.frequency_hz - 3.58e9).abs() < 1e6]
print(f"At 3.58 GHz the beam leaves at {cut.angle_deg[cut.directivity_db.idxmax()]:g}°.")

result.plot("time_response").savefig(folder / "time_response.pdf")
figure = result.plot("patterns", frequencies_ghz=[3.58], curves=["measured", "before corrections"])
figure.savefig(folder / "pattern.pdf")
