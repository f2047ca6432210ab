"""The terrain's potential by cosine transform, against Nagy's closed form for prisms."""

import numpy as np
import pytest

from undula.geodesy.ellipsoid import METRES_PER_DEGREE
from undula.geodesy.lattice import Lattice
from undula.terrain.effects import effect_on_ground, indirect_effect

SIDE, COUNT = 250.0, 161
STEP = SIDE / METRES_PER_DEGREE
LATTICE = Lattice(-80 * STEP, -80 * STEP, STEP, STEP, COUNT, COUNT)
Y, X = (np.indices(LATTICE.shape) - 80) * SIDE
# A massif 2,400 m high, cut by valleys with slopes of up to 35 degrees.
HEIGHT = np.exp(-(X**2 + Y**2) / 2 / 4e3**2) * (2000 + 400 * np.cos(X / 700) * np.cos(Y / 1100))
PLACES = [(80, 80), (80, 89), (86, 84), (70, 60), (100, 110)]


def rock_less_sheet(row, column, level):
    """Metres of geoid height: prisms seen from `level`, less their sheet seen from sea level."""
    total = 0.0
    for east in (-1, 1):
        for north in (-1, 1):
            x, y = X - X[row, column] + east * SIDE / 2, Y - Y[row, column] + north * SIDE / 2
            sheet = x * np.arcsinh(y / abs(x)) + y * np.arcsinh(x / abs(y))
            corner = prism_corner(x, y, HEIGHT - level) - prism_corner(x, y, 0 * HEIGHT - level)
            total += east * north * (corner - HEIGHT * sheet).sum()
    return 6.6743e-11 * 2670 * total / 9.7976


def prism_corner(x, y, z):
    z = np.where(z == 0, 1e-9, z)
    r = np.sqrt(x * x + y * y + z * z)
    turns = ((x, y, z), (y, z, x), (z, x, y))
    return sum(
        a * b * np.arcsinh(c / np.hypot(a, b)) - a * a / 2 * np.arctan(b * c / (a * r))
        for a, b, c in turns
    )


def test_potential_at_sea_level():
    expected = [rock_less_sheet(*place, 0.0) for place in PLACES]
    assert min(expected) < -0.15
    found = indirect_effect(LATTICE, HEIGHT)
    assert [found[place] for place in PLACES] == pytest.approx(expected, abs=0.001)


def test_potential_on_the_ground():
    expected = [rock_less_sheet(*place, HEIGHT[place]) for place in PLACES]
    assert min(expected) < -0.25
    found = effect_on_ground(LATTICE, HEIGHT)
    assert [found[place] for place in PLACES] == pytest.approx(expected, abs=0.003)
