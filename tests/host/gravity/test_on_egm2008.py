"""A survey weighed against EGM2008: each is believed where it is the better."""

from functools import cache

import numpy as np
import pytest

from undula import ControlPoints, load
from undula.bundle import bundled
from undula.geodesy.lattice import Lattice
from undula.globalgeoid import Egm2008
from undula.globalgeoid.harmonic import topographic_correction
from undula.gravity import GravityData, gravimetric_geoid, read_gravity, run_study
from undula.grids import read_grid
from undula.references import egm2008_installed
from undula.terrain.field import Egm2008Field
from undula.terrain.spectra import up_to_degree

pytestmark = [
    pytest.mark.skipif(not egm2008_installed(), reason="needs the egm2008 extra"),
    pytest.mark.filterwarnings("ignore:the cap leaves"),
]

SEA = Lattice(54.5, 1.0, 0.025, 0.04, 121, 126)  # the North Sea, where terrain plays no part
LAT, LON = SEA.nodes()
PROFILE = np.linspace(55.7, 56.3, 61), 3.5


@cache
def egm2008_anomalies():
    return Egm2008Field.over(SEA).gravity_anomaly(LAT, LON)


def added_to_egm2008(anomalies, **settings):
    data = GravityData(LAT, LON, egm2008_anomalies() + anomalies)
    solution = gravimetric_geoid(
        data, (3.2, 55.7, 3.8, 56.3), reference="egm2008", cap=1, implied_terrain=False, **settings
    )
    alone = Egm2008().geoid_height(*PROFILE) - topographic_correction(*PROFILE)
    return solution.predict(*PROFILE)[0] - alone


def wave(degrees):
    return np.cos(2 * np.pi * (LAT - 56) / degrees)


@pytest.mark.parametrize("method", ["stokes", "rings"])
def test_a_survey_that_agrees_changes_nothing(method):
    assert np.abs(added_to_egm2008(0.0, method=method)).max() < 0.001


def test_a_wave_that_egm2008_missed_is_taken_from_the_survey():
    # 10 mGal over 55.6 km is 10e-5 / (9.816 * 2 pi / 55,600) = 0.0902 m of geoid.
    south, crest, north = added_to_egm2008(10 * wave(0.5))[[5, 30, 55]]
    assert crest - (south + north) / 2 == pytest.approx(2 * 0.0902, rel=0.06)


def test_the_long_errors_of_a_survey_are_left_out():
    # Taken at its word, the wave alone would put the geoid 0.22 m out.
    assert np.abs(added_to_egm2008(2 + 3 * wave(4))).max() < 0.02


def test_gravity_recovered_from_the_grid_is_that_measured_in_auvergne(data):
    folder = data / "levelling/auvergne"
    survey = read_gravity(folder / "anomaly.xyz", columns="lat,lon,anomaly")
    dem = read_grid(folder / "elevation.xyz", terrain=True, order="lat-lon")
    area = Lattice(44.01, 0.01, 0.02, 0.02, 200, 300)
    measured = np.empty(area.shape)
    measured.flat[area.cell_numbers(survey.lat, survey.lon)] = survey.anomaly
    field = Egm2008Field.over(area).on_ground(area, dem.values)
    misses = measured - field.gravity_anomaly(*area.nodes(), dem.values)
    inner = area.window(area.over((1.5, 45, 4.5, 47)))
    assert measured[inner].std() > 15
    assert up_to_degree(area, misses, 1500)[inner].std() < 1.2


def test_new_mexico_is_no_worse_than_egm2008_alone(data):
    folder = data / "levelling/newmexico"
    facts = run_study(
        read_gravity(folder / "nmfa", columns="point,lat,lon,height,anomaly"),
        (-108, 31.5, -105, 35),
        ControlPoints(*np.loadtxt(folder / "nmgpslev.dat")[:, [1, 2, 4]].T),
        reference="egm2008",
        surface="geoid",
    ).facts()
    assert facts["survey_weight_at_400_km"] < 0.2 < facts["survey_weight_at_25_km"]
    for figure in ("sd_m", "four_parameter_rms_m"):
        assert facts["check"][figure] <= facts["check_of_reference"][figure]


def test_the_command_says_how_it_weighed(cli, tmp_path):
    example = bundled("examples") / "synthetic-gravity"
    done = cli(
        *("gravimetric", example / "gravity.csv", "-o", tmp_path / "m.geoid", "--cap", 0.5),
        *("--bbox=-100.2,50.4,-99.8,50.6", "--reference", "egm2008"),
    )
    assert "the survey's share by wavelength" in done.out
    assert load(tmp_path / "m.geoid").provenance["reference"] == "EGM2008"
