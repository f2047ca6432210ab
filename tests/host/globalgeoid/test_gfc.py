from math import factorial

import numpy as np
import pytest

from undula import UndulaError
from undula.errors import UndulaWarning
from undula.globalgeoid import Egm96, egm96_harmonics, read_gfc
from undula.globalgeoid.stored import stored_array
from undula.references import open_source

DEGREE = 12
PLACES = [0.0, 52.0, -90.0], [10.0, -170.0, 0.0]


def gfc_text(radius=6378136.3, c20_shift=0.0, unnormalized=False, **changes):
    header = {
        "product_type": "gravity_field",
        "modelname": "EGM96",
        "earth_gravity_constant": "0.3986004415E+15",
        "radius": radius,
        "max_degree": DEGREE,
        "norm": "unnormalized" if unnormalized else "fully_normalized",
        "tide_system": "tide_free",
    } | changes
    table = stored_array("potential")
    table[0, 2, 0] += c20_shift
    lines = [f"{key} {value}" for key, value in header.items() if value] + ["end_of_head ==="]
    for n, m in zip(*np.tril_indices(DEGREE + 1), strict=True):
        scale = (6378136.3 / radius) ** n
        if unnormalized:
            scale *= ((2 if m else 1) * (2 * n + 1) * factorial(n - m) / factorial(n + m)) ** 0.5
        lines.append(f"gfc {n} {m} {table[0, n, m] * scale:.13e} {table[1, n, m] * scale:.13e}")
    return "\n".join([*lines, ""])


@pytest.fixture
def write(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "model.gfc").write_bytes(text.encode(encoding))
        return tmp_path / "model.gfc"

    return write


def assert_is_egm96(model, degree=DEGREE):
    expected = egm96_harmonics().truncated(degree).geoid_height(*PLACES)
    assert model.predict(*PLACES)[0] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"radius": 6371000.0},
        {"unnormalized": True},
        {"tide_system": "zero_tide", "c20_shift": -4.1736e-9},
        {"tide_system": "zero tide", "c20_shift": -4.1736e-9},
    ],
)
def test_the_same_field_in_other_conventions(write, options):
    assert_is_egm96(read_gfc(write(gfc_text(**options))))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_however_it_was_saved(write, encoding):
    text = "Förste and others\nradius of nothing\nbegin_of_head\n" + gfc_text()
    assert_is_egm96(read_gfc(write(text.replace("e-0", "D-0").replace("\n", "\r\n"), encoding)))


def test_the_static_part_of_a_time_variable_model(write):
    lines = gfc_text().splitlines()
    at = next(i for i, line in enumerate(lines) if line.startswith("gfc 3 0"))
    lines[at] = lines[at].replace("gfc", "gfct") + " 20050101\ntrnd 3 0 1e-9 0\nacos 3 0 1e-9 0 1.0"
    assert_is_egm96(read_gfc(write("\n".join(lines))))


def test_a_chosen_degree_and_a_sigma_for_what_it_omits(write):
    model = read_gfc(write(gfc_text()), 6)
    assert_is_egm96(model, 6)
    assert model.predict(0, 0)[1] > 8


def test_other_models_get_the_zero_degree_term_of_egm2008(write):
    assert read_gfc(write(gfc_text(modelname="XGM"))).provenance["zero_degree_term_m"] == -0.41


def test_an_unstated_tide_system_is_reported(write):
    with pytest.warns(UndulaWarning, match="no tide system"):
        assert read_gfc(write(gfc_text(tide_system=""))).tide_system == "unknown"


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: "", "no end_of_head"),
        (lambda text: "x" * 50_000, "line 1: is far too long"),
        (lambda text: text[: text.index("gfc 12 12")], "degree 12, order 12 is missing"),
        (lambda text: text[: text.index("gfc 7 0")], "degree 7, order 0 is missing"),
        (lambda text: text[:-5], "cut short"),
        (lambda text: text.replace("gfc 3 1 ", "gfc 3 1 nan "), "line 16: expected"),
        (lambda text: text.replace("gfc 3 1 ", "gfc 3 4 "), "line 16: expected"),
        (lambda text: text.replace("gravity_field", "topography"), "not a gravity_field"),
        (lambda text: text.replace("radius 6378136.3", "radius 1738000"), "the Earth's is"),
        (lambda text: text.replace("radius 6378136.3", ""), "no number for radius"),
        (lambda text: text.replace("gfc 2 0 -", "gfc 2 0 "), "not a model of the whole"),
    ],
)
def test_a_faulty_file_is_refused(write, spoil, message):
    with pytest.raises(UndulaError, match=message):
        read_gfc(write(spoil(gfc_text())))


def test_sources_open_by_name_or_file(write, tmp_path):
    assert open_source("EGM96").name == "EGM96"
    assert open_source(source := Egm96()) is source
    assert_is_egm96(open_source(write(gfc_text())))
    with pytest.raises(UndulaError, match="not egm96, egm2008 or an existing file"):
        open_source("egm08")


def test_a_gfc_file_compiles_and_the_model_opens_again(write, tmp_path, cli):
    path, model = write(gfc_text()), tmp_path / "out.geoid"
    assert cli("compile", path, "-o", model, "--bbox=8,48,9,49").status == 0
    expected = read_gfc(path).geoid_height(48.3, 8.6)
    assert open_source(model).predict(48.3, 8.6)[0] == pytest.approx(expected, abs=0.001)
