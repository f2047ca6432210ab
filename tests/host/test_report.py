import base64
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest

import undula
from undula.errors import UndulaError
from undula.points import ControlPoints
from undula.report import write_report
from undula.surfaces import Surface
from undula.surfaces.comparison import Comparison

pytestmark = pytest.mark.filterwarnings("ignore::undula.errors.UndulaWarning")


class Page(HTMLParser):
    """A report's tags, its text, and the text in each of its figures."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.parts, self.figures = set(), [], {}
        self.source = path.read_text(encoding="utf-8")
        self.feed(self.source)
        self.text = " ".join(self.parts)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        attributes = dict(attributes)
        assert "href" not in attributes
        if "src" in attributes:
            picture = attributes["src"].removeprefix("data:image/svg+xml;base64,")
            root = ElementTree.fromstring(base64.b64decode(picture, validate=True))
            self.figures[attributes["alt"]] = [e.text for e in root.iterfind(".//{*}text")]

    def handle_data(self, data):
        if self.lasttag != "style":
            self.parts.append(data)


@pytest.fixture
def report(tmp_path, monkeypatch):
    """The page of a fit, without the slow comparison of all methods."""
    own = [Comparison("own", "none", 0.01, np.nan, "leave-one-out", chosen=True)]
    monkeypatch.setattr(Surface, "compare", lambda surface, check: own)

    def write(surface, check=None):
        write_report(tmp_path / "report.html", surface, check)
        return Page(tmp_path / "report.html")

    return write


def site(count, lat=-1.2, lon=36.8, **more):
    random = np.random.default_rng(3)
    north, east = random.uniform(-0.1, 0.1, (2, count))
    n = undula.egm96(lat + north, lon + east) + random.normal(0, 0.01, count)
    return ControlPoints(lat + north, lon + east, n, **more)


def test_nairobi(cli, nairobi, tmp_path):
    control, check = nairobi / "control_points.csv", nairobi / "check_points.csv"
    model, path = tmp_path / "a.geoid", tmp_path / "a.html"
    plane = ["--method", "polynomial", "--degree", 1, "--reference", "none"]
    assert cli("fit", control, *plane, "--check", check, "-o", model, "--report", path).status == 0
    page = Page(path)
    assert list(page.figures) == [
        "Geoid height N",
        "Sigma",
        "Residuals",
        "Where they are",
        "Covariance function",
        "Error against baseline length",
    ]
    assert {"Vet farm", "Stigands X", "valid region"} <= set(page.figures["Geoid height N"])
    for words in (
        "EGM96 alone",
        "this model",
        "ppm",
        "Standard error",
        undula.load(model).identity,
    ):
        assert words in page.text
    assert re.search(r"Prediction error 8\.1 cm .* Check points 5\.3 cm", page.text)
    assert "Marulais \N{MINUS SIGN}1.225694 36.915088 \N{MINUS SIGN}16.860" in page.text
    assert not re.search(r"url\(|@import|://|\bnan\b", re.sub(r'src="[^"]*"', "", page.source))
    assert str(nairobi) not in page.source


def test_names_stay_text(report):
    names = ["<b>", "=1+1", "$x$", r"$\frac{", "</svg>&amp;", "基準点", "a\x1bb", '"><script>']
    points = site(12, names=names + list("WXYZ"), source="<i>.csv")
    points.geoid_height[0] += 1
    page = report(undula.fit(points, "polynomial", "egm96", degree=0))
    assert not page.tags & {"b", "i", "script", "svg"}
    shown = [name.replace("\x1b", " ") for name in names]
    assert set(shown) <= set(page.parts)
    assert set(shown) <= set(page.figures["Residuals"])
    assert {"<b>", "flagged"} <= set(page.figures["Geoid height N"])


def test_one_point(tmp_path):
    write_report(tmp_path / "report.html", undula.fit(site(1), reference="egm96"))
    page = Page(tmp_path / "report.html")
    assert list(page.figures) == ["Geoid height N", "Sigma"]
    assert "has not been measured" in page.text
    assert "EGM96 alone" in page.text
    assert not re.search(r"\bnan\b", page.text)


def test_many_points_across_the_antimeridian(report):
    page = report(undula.fit(site(3000, -16.8, 180), "polynomial", "egm96", degree=0))
    assert {"179.9°E", "180°", "179.9°W"} <= set(page.figures["Geoid height N"])
    assert "The 50 largest of 3,000" in page.text
    assert len(page.source) < 2e6


def test_a_flat_surface_with_a_distant_check_point(report):
    points = site(8)
    points.geoid_height[:] = -16
    page = report(undula.fit(points, "polynomial", "none", degree=0), site(1, lat=5))
    assert "\N{MINUS SIGN}16.000 m throughout" in page.text
    assert "Outside the valid region: 1" in page.text


def test_the_points_are_never_overwritten(point_file):
    path = point_file("lat,lon,N\n-1.2,36.8,-16\n")
    with pytest.raises(UndulaError, match="is an input"):
        write_report(path, undula.fit(undula.read_points(path), reference="egm96"))
    assert path.read_text().startswith("lat,lon,N")
