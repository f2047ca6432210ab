"""The EGM96 figures of Odera (2005), Kaloop (2005) and Najajrah and others (2007)."""

import csv

import numpy as np
import pytest
from scipy.interpolate import RectBivariateSpline

from undula import egm96
from undula.globalgeoid import HarmonicModel, egm96_harmonics
from undula.globalgeoid.harmonic import topographic_correction

HEBRON = 31.53, 35.09


def joined(folder, name, key):
    with open(folder / "check_points.csv", encoding="utf-8") as file:
        points = {row[key]: row for row in csv.DictReader(file)}
    with open(folder / name, encoding="utf-8") as file:
        rows = [points[row[key]] | row for row in csv.DictReader(file)]
    return lambda column: np.array([float(row[column]) for row in rows])


def through_the_grid(lat, lon, order):
    """EGM96 read from its 15' grid, as the studies did."""
    lats, lons = (np.round(np.mean(x)) + np.arange(-8, 9) / 4 for x in (lat, lon))
    return RectBivariateSpline(lats, lons, egm96(lats[:, None], lons), kx=order, ky=order).ev(
        lat, lon
    )


def test_nairobi(data):
    column = joined(data / "studies/nairobi", "check_point_predictions.csv", "point")
    lat, lon, printed = column("lat_deg"), column("lon_deg"), column("N_egm96_m")
    assert through_the_grid(lat, lon, 3) == pytest.approx(printed, abs=0.0065)
    assert egm96(lat, lon) == pytest.approx(printed, abs=0.01)  # printed to the centimetre


def test_egypt(data):
    column = joined(data / "studies/egypt", "check_point_errors.csv", "alias")
    errors = np.abs(column("N_m") - egm96(column("lat_deg"), column("lon_deg")))
    assert errors == pytest.approx(column("egm96_abs_m"), abs=0.004)


def test_hebrons_own_coefficients(data):
    path = data / "studies/hebron/harmonic_coefficients_deg36.csv"
    n, m, c, s = np.loadtxt(path, delimiter=",", skiprows=1).T
    series = np.zeros((37, 37), complex)
    series[n.astype(int), m.astype(int)] = c - 1j * s
    model = HarmonicModel("Table A-1", series, np.zeros(37), "unknown", 0.0)
    assert model.height_anomaly(*HEBRON) == pytest.approx(21.56, abs=0.005)


def test_egm96_at_hebron():
    model = egm96_harmonics().truncated(36)
    below_degree_2 = model.zero_degree + topographic_correction(*HEBRON, degree=1)
    assert model.geoid_height(*HEBRON) - below_degree_2 == pytest.approx(18.22, abs=0.005)
    assert through_the_grid(*HEBRON, 1) == pytest.approx(19.03, abs=0.005)
