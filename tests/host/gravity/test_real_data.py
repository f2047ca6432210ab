import json

import numpy as np
import pytest

import undula
from undula.gravity import compare


@pytest.mark.parametrize(("method", "limit"), [("stokes", 0.033), ("rings", 0.05)])
def test_auvergne_with_default_settings(data, cli, tmp_path, method, limit):
    folder, model = data / "levelling/auvergne", tmp_path / "auvergne.geoid"
    done = cli(
        *("gravimetric", folder / "anomaly.xyz", "--columns", "lat,lon,anomaly"),
        *("-o", model, "--bbox=1.5,45,4.5,47", "--method", method),
    )
    assert done.status == 0, done.err
    result = compare(undula.load(model), undula.ControlPoints(*np.loadtxt(folder / "gnss.dat").T))
    assert len(result.points) == 75
    assert result.after_four_parameters()[0] <= limit


def test_new_mexico_geoid_improves_on_egm96(data, cli, tmp_path):
    folder = data / "levelling/newmexico"
    done = cli(
        *("gravimetric", folder / "nmfa", "--columns", "point,lat,lon,height,anomaly"),
        *("-o", tmp_path / "nm.geoid", "--bbox=-108,31.5,-105,35", "--json"),
        *("--dem", folder / "nmdtm", "--surface", "geoid"),
        *("--check", folder / "nmgpslev.dat", "--check-columns", "point,lat,lon,H,N"),
    )
    assert done.status == 0, done.err
    facts = json.loads(done.out)
    assert facts["check"]["benchmarks"] == 20
    assert facts["check"]["sd_m"] < facts["check_of_reference"]["sd_m"] / 2
