"""The OpenRIS tile's sweeps, by James Rains and colleagues, and its model-read patterns."""

import numpy as np

from labmts.workflows.importing import read_sweep

CASES = [(120, 4), (120, 5), (90, 3)]


def sweep_of(data, tx_deg, configuration):
    return read_sweep([data / f"openris-bistatic/tx_{tx_deg}_VV/rx_*/{configuration}.csv"], parameter="S43")


def rms_from_published_db(data, tx_deg, configuration, result):
    """Between normalised patterns at 3.58 GHz, where the published one is above -20 dB."""
    figure = data / f"openris-bistatic/published/tx_{tx_deg}_rx_{15 * configuration}_read_from_figure.csv"
    angle_deg, published_db = np.genfromtxt(figure, delimiter=",", skip_header=1, unpack=True)
    ours_db = result.directivity_db[np.argmin(np.abs(result.frequency_hz - 3.58e9))]
    shown = (published_db > -20) & np.isin(angle_deg, result.angle_deg)
    difference = np.interp(angle_deg, result.angle_deg, ours_db - ours_db.max()) - published_db
    return float(np.sqrt(np.mean(difference[shown] ** 2)))
