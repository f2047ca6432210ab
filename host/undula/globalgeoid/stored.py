"""The EGM96 data file, which tools/build_egm96.py writes. Each array is stored as integers."""

from pathlib import Path

import numpy as np

from undula.arrays import Floats

PATH = Path(__file__).with_name("egm96.npz")

UNITS = {
    "potential": 1e-14,  # [2, n, m]: C and S as published
    "correction": 5e-8,  # [2, n, m]: metres from the height anomaly on the ellipsoid to N
    "fourier": 2e-8,  # [2, k, m]: N in metres as a double Fourier series
    "degree_errors": 1e-14,  # [n]: root sum square of the published sigmas of C and S
    "misfit": 1e-2,  # [lat, lon]: local RMS of EGM96 - EGM2008 in metres, every 2 degrees
}


def stored_array(name: str) -> Floats:
    with np.load(PATH) as arrays:
        return arrays[name] * UNITS[name]
