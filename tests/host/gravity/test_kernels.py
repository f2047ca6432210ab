from functools import partial

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import eval_legendre

from undula.geodesy.lattice import Lattice
from undula.gravity.kernels import (
    Kernel,
    stokes_function,
    stokes_integral,
    truncation_coefficients,
)
from undula.gravity.parallels import integrate
from undula.gravity.rings import ring_table
from undula.gravity.stokes import stokes_weights


def beyond(cap, kernel, n):
    def integrand(psi):
        return kernel(psi) * eval_legendre(n, np.cos(psi)) * np.sin(psi)

    return quad(integrand, np.radians(cap), np.pi, limit=2000, epsabs=1e-11)[0]


@pytest.mark.parametrize("cap", [0.1, 0.6, 2.0, 10.0])
def test_truncation_coefficients_against_quadrature_beyond_the_cap(cap):
    degrees = [0, 1, 2, 3, 20, 180, 360]
    expected = [beyond(cap, stokes_function, n) for n in degrees]
    assert truncation_coefficients(cap, 360)[degrees] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("kernel", [Kernel("plain", 2), Kernel("vanicek-kleusberg", 2, 60)])
def test_closed_form_of_the_integral(kernel):
    expected = quad(lambda psi: kernel(psi) * np.sin(psi), 0, 0.03)[0]
    assert kernel.integral(0.03) == pytest.approx(expected, abs=1e-9)
    assert stokes_integral(0.0) == 0


def test_the_spheroidal_kernel_lacks_just_the_low_degrees():
    transfer = Kernel("wong-gore", 180, 20).transfer(30)
    assert transfer[2:] == pytest.approx([0] * 19 + [1] * 10, abs=1e-8)


def test_vanicek_kleusberg_leaves_no_low_degree_beyond_the_cap():
    kernel = Kernel("vanicek-kleusberg", 6, 20)
    assert [beyond(6, kernel, n) for n in (0, 2, 11, 20)] == pytest.approx([0] * 4, abs=1e-9)
    assert abs(beyond(6, kernel, 25)) > 1e-4


@pytest.mark.parametrize("lat", [0.0, -50.5, 78.0])
def test_cell_weights_add_up_to_the_integral_despite_the_pole(lat):
    kernel = Kernel("plain", 0.5)
    north, east = np.arange(-30, 31) * 0.02, np.arange(-150, 151) * 0.02
    total = stokes_weights(kernel, lat, north, east).sum()
    assert total == pytest.approx(kernel.metres_per_mgal, rel=0.006)  # local radius and gravity


@pytest.mark.parametrize(
    "stencil",
    [
        partial(stokes_weights, Kernel("wong-gore", 0.5, 60)),
        ring_table(Kernel("plain", 0.5)).weights,
    ],
    ids=["stokes", "rings"],
)
def test_the_fft_equals_the_plain_sum_and_does_not_wrap(stencil):
    lattice = Lattice(59.0, 10.0, 0.02, 0.03, 70, 50)
    values = np.random.default_rng(0).normal(5, 10, lattice.shape)
    sums = integrate(lattice, values, lattice, 0.51, stencil)[0]
    padded = np.pad(values, 40)
    offsets = np.arange(-40, 41)
    for row, column in ((0, 0), (33, 25), (69, 49), (20, 2)):
        weights = stencil(lattice.lat[row], offsets * 0.02, offsets * 0.03)
        direct = (weights * padded[row : row + 81, column : column + 81]).sum()
        assert sums[row, column] == pytest.approx(direct, abs=3e-4)
