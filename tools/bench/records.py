"""Whether the sigma under a site calibration is honest, on real levelling."""

import numpy as np
from pyproj import Geod

from tools.bench.levelling_sets import levelling_sets
from tools.bench.results import Table, data_folder
from undula.points import ControlPoints
from undula.references import open_source
from undula_core.framing import Refused
from undula_core.position import from_degrees
from undula_device.records.checks import Check
from undula_device.records.fitting import Proposal

_RECEIVER_TMM = 150
_FITS = (("shift", 1), ("shift", 3), ("plane", 3), ("plane", 6))


def measure() -> list[Table]:
    sets = levelling_sets(data_folder())
    rows = []
    for model in ("egm96", "egm2008"):
        source, pooled = open_source(model), []
        for name, points in sets.items():
            geoid, sigma = source.predict(points.lat, points.lon)
            offsets = points.geoid_height - geoid
            waves_tmm = round((source.short_wave_error(points.lat, points.lon) or 0) * 1e4)
            found = [_held_out(points, offsets, sigma, waves_tmm, *fit) for fit in _FITS]
            rows.append([f"{name}, {model.upper()}", *map(_cell, [*found, np.hstack(found)])])
            pooled.append(found)
        by_fit = [np.hstack(each) for each in zip(*pooled, strict=True)]
        rows.append([f"All, {model.upper()}", *map(_cell, [*by_fit, np.hstack(by_fit)])])
    return [
        Table(
            "Sigma under a site calibration",
            "Each real benchmark is predicted by the firmware's code from a global model, "
            "calibrated on the nearest others within 30 km, with a receiver sigma of 15 mm. Cells "
            "give the share within 1.96 sigma (95% is right, more is cautious), and RMS error / "
            "RMS sigma in cm. Refused planes are left out; no blunder is. The constants come "
            "from Kaula's rule and a published evaluation, but these sets were seen while the "
            "method was made.",
            ["Set", "Shift on 1", "Shift on 3", "Plane on 3", "Plane on 6", "All four"],
            rows,
        )
    ]


def _cell(found: np.ndarray) -> str:
    errors, sigmas = found
    if len(errors) < 10:
        return "too few"
    within = np.mean(np.abs(errors) <= 1.96 * sigmas)
    return f"{within:.0%} of {len(errors)}; {_rms_cm(errors)} / {_rms_cm(sigmas)}"


def _held_out(
    points: ControlPoints,
    offsets: np.ndarray,
    sigma: np.ndarray,
    waves_tmm: int,
    method: str,
    count: int,
) -> np.ndarray:
    """A row of errors and a row of their sigmas."""
    lat, lon, found = points.lat, points.lon, []
    for at in range(0, len(lat), max(1, len(lat) // 400)):
        here = np.full(len(lat), lon[at]), np.full(len(lat), lat[at])
        distance = Geod(ellps="WGS84").inv(*here, lon, lat)[2]
        near = [int(i) for i in np.argsort(distance) if 1 < distance[i] <= 30_000][:count]
        checks = [
            Check(
                f"{round(lat[i] * 60e9)} {round(lon[i] * 60e9)} {round(offsets[i] * 1e4)} "
                f"{_RECEIVER_TMM} {round(sigma[i] * 1e4)} {i}"
            )
            for i in near
        ]
        try:
            proposal = Proposal(method, checks, waves_tmm)
            list(proposal.fit())
        except Refused:
            continue
        correction = proposal.correction
        position = from_degrees(lat[at], lon[at])
        if len(near) == count and correction.locate(position, round(sigma[at] * 1e4)):
            error = offsets[at] - correction.value_tmm / 1e4
            found.append((error, np.hypot(correction.sigma_tmm, _RECEIVER_TMM) / 1e4))
    return np.reshape(found, (-1, 2)).T


def _rms_cm(values: np.ndarray) -> str:
    return f"{100 * np.sqrt(np.mean(values**2)):.0f}"
