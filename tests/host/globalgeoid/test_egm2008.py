import io

import numpy as np
import pytest

from undula import UndulaError, egm96
from undula.globalgeoid import Egm2008, earth2008
from undula.model import compile_model
from undula.references import egm2008_installed, open_source
from undula.region import Region
from undula_core.model import Model as DeviceModel

needs_grid = pytest.mark.skipif(not egm2008_installed(), reason="needs the egm2008 extra")

# The test output that NGA publishes with its grid. A wrong tide system would move the poles by
# 6 cm or more, a missing zero-degree term everything by 41 cm, half a cell the third by 10 cm.
NGA = [
    (37.0, 241.0, -26.151),
    (37.0, -119.0, -26.151),
    (36.0, 242.983333, -29.171),
    (90.0, 0.0, 14.899),
    (-90.0, 359.983333, -30.150),
    (-90.0, 0.0, -30.150),
]


@needs_grid
def test_nga_test_points():
    lat, lon, published = np.transpose(NGA)
    assert Egm2008().predict(lat, lon)[0] == pytest.approx(published, abs=0.001)


@needs_grid
@pytest.mark.parametrize(("lat", "lon"), [(30, 90), (40, 0), (-20, 180), (50, 360)])
def test_no_seam_between_tiles(lat, lon):
    step = np.array([-1e-9, 0, 1e-9])
    assert np.ptp(Egm2008().predict(lat + step[:, None], lon + step)[0]) < 1e-6


@needs_grid
def test_it_stays_near_egm96_and_withholds_what_is_not_on_earth():
    lat, lon = [52.0, 91, np.nan, 48], [10.0, 0, 0, np.inf]
    height, sigma = Egm2008().predict(lat, lon)
    assert abs(height[0] - egm96(52, 10)) < 0.5
    assert np.isnan(height).tolist() == np.isnan(sigma).tolist() == [False, True, True, True]
    assert Egm2008().predict([], [])[0].shape == (0,)


def test_without_the_extra_the_install_command_is_given(monkeypatch):
    monkeypatch.setattr(earth2008, "find_spec", lambda name: None)
    assert not egm2008_installed()
    with pytest.raises(UndulaError, match=r"pip install.*egm2008"):
        open_source("egm2008")


def test_a_model_tells_the_controller_how_little_it_lacks_nearby():
    first = compile_model(Egm2008(), Region.from_bbox(8, 48, 8.1, 48.1))
    cropped = compile_model(first, Region.from_bbox(8, 48, 8.05, 48.05))
    for model in (first, cropped):
        assert DeviceModel(io.BytesIO(model.to_bytes())).short_waves_tmm == 411
    nairobi = compile_model(Egm2008(), Region.from_bbox(36.8, -1.3, 36.9, -1.2))
    assert DeviceModel(io.BytesIO(nairobi.to_bytes())).short_waves_tmm == 1600
