"""Read a LandXML file of any version: its points, alignments, plan features and TIN surfaces."""

import math
import os
from array import array
from collections import Counter
from dataclasses import dataclass, field
from xml.parsers import expat

import numpy as np

from undula.errors import UndulaError, warn
from undula.geodesy.units import FOOT, METRES_PER_UNIT, US_SURVEY_FOOT, length_unit
from undula.targets.designs import MAX_TRIANGLES
from undula.targets.drawing import Drawing, stated_height
from undula.targets.landxml_lines import LineReader, Node
from undula.targets.xml_stream import parse

_MAX_TEXT = 1000
_MAX_DEPTH = 64
_OTHER_UNITS = {"inch": 0.0254, "mile": 1609.344, "miles": 1609.344}
_KEPT = ("CgPoint", "Alignment", "PlanFeature")
# What is passed over, with all inside it, and the word by which it is counted.
_NOT_READ = {
    "Parcel": "parcel",
    "Pipe": "pipe",
    "Struct": "drainage structure",
    "CrossSect": "cross-section",
    "ProfSurf": "ground profile",
    "Cant": "cant table",
    "Superelevation": "superelevation table",
    "Monument": "monument",
    "Survey": "survey record",
    "GradeModel": "grade model",
    "SourceData": "",
    "Feature": "",
}


@dataclass
class _Surface:
    """`points` holds northing, easting and elevation, in the file's units."""

    name: str
    line: int
    points: "array[float]" = field(default_factory=lambda: array("d"))
    faces: "array[int]" = field(default_factory=lambda: array("q"))
    ids: dict[str, int] = field(default_factory=dict)
    fault: tuple[str, int] | None = None


class LandXml:
    """A parsed file, with the CRS and the height system that it names and its unit in metres."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = path
        self.crs: str | None = None
        self.vertical_datum = ""
        self.unit = self.height_unit = math.nan
        self._surfaces: list[_Surface] = []
        self._surface: _Surface | None = None
        self._kept: list[tuple[Node, list[str]]] = []  # each with the names of its groups
        self._not_read = Counter[str]()
        self._open: list[Node] = []
        self._keeping_at = self._skipping_at = 0  # depths
        self._parser = parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._characters
        parse(path, parser)
        if math.isnan(self.unit):
            raise UndulaError("has no Units element to say whether it is in metres or feet", path)

    def read(self, drawing: Drawing, unit: float) -> None:
        """Fill `drawing`, taking the file's unit of length to be `unit` metres."""
        vertical = unit if self.height_unit == self.unit else self.height_unit
        points = {node.name: node for node, _ in self._kept if node.tag == "CgPoint" and node.text}
        lines = LineReader(self.path, drawing, unit, vertical, points)
        for node, groups in self._kept:
            if node.tag != "CgPoint":
                noun = "alignment" if node.tag == "Alignment" else "plan feature"
                if drawing.takes("line", node.name, *groups, noun=noun):
                    lines.read(node)
            elif node.text.strip():
                if drawing.takes("point", *(groups or ["CgPoints"])):
                    northing, easting, *rest = lines.numbers(node, 2, 3)
                    height = stated_height(rest[0]) * vertical if rest else math.nan
                    name = node.name or node.attributes.get("oID", "")
                    drawing.points.append((name, easting * unit, northing * unit, height))
            elif "pntRef" not in node.attributes:
                drawing.leave_out("point", "without a northing and an easting")
        faults = []
        for surface in self._surfaces:
            if not drawing.takes("surface", surface.name):
                continue
            if surface.fault:
                faults.append(surface.fault)
                why = f"({surface.name!r}, line {surface.fault[1]}: {surface.fault[0]})"
                drawing.leave_out("surface", why)
                continue
            used, faces = np.unique(np.array(surface.faces, np.int64), return_inverse=True)
            rows = np.array(surface.points).reshape(-1, 3)[used][:, [1, 0, 2]]
            drawing.meshes.append(
                (surface.name, rows * [unit, unit, vertical], faces.reshape(-1, 3))
            )
        if faults and (drawing.kind or not len(drawing.sample())):
            raise UndulaError(faults[0][0], self.path, faults[0][1])
        for noun, count in self._not_read.items():
            drawing.leave_out(noun, count=count)

    def _error(self, cause: str) -> UndulaError:
        return UndulaError(cause, self.path, self._parser.CurrentLineNumber)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        node = Node(tag.rpartition(":")[2], attributes, self._parser.CurrentLineNumber)
        tag, parent = node.tag, self._open[-1] if self._open else None
        self._open.append(node)
        if parent is None:
            if tag != "LandXML":
                raise self._error(f"is XML, but not LandXML: it begins with <{tag[:40]}>")
        elif len(self._open) > _MAX_DEPTH:
            raise self._error("its elements are nested too deeply")
        elif self._skipping_at:
            pass
        elif tag in _NOT_READ:
            self._skipping_at = len(self._open)
            self._not_read.update(filter(None, [_NOT_READ[tag]]))
        elif self._keeping_at:
            parent.children.append(node)
        elif tag in _KEPT:
            self._keeping_at = len(self._open)
            self._kept.append((node, [each.name for each in self._open[:-1] if each.name]))
        elif parent.tag == "Units" and tag in ("Metric", "Imperial"):
            self._take_units(node)
        elif parent.tag == "LandXML" and tag == "CoordinateSystem":
            code = attributes.get("epsgCode", "").strip().upper().removeprefix("EPSG:")
            known = code.isdecimal() and code.strip("0")
            self.crs = f"EPSG:{code}" if known else attributes.get("ogcWktCode", "").strip() or None
            names = (
                attributes.get(key) for key in ("verticalDatum", "verticalCoordinateSystemName")
            )
            self.vertical_datum = next(filter(None, names), "")
        elif parent.tag == "Surfaces" and tag == "Surface":
            self._surface = _Surface(node.name, node.line)
            self._surfaces.append(self._surface)

    def _take_units(self, node: Node) -> None:
        linear = node.attributes.get("linearUnit", "")
        # The schema's default is the metre, but programs that work in feet leave it out too.
        elevation = node.attributes.get(
            "elevationUnit", "meter" if node.tag == "Metric" else linear
        )
        self.unit, self.height_unit = self._metres(linear), self._metres(elevation)
        note = ""
        if {self.unit, self.height_unit} == {FOOT, US_SURVEY_FOOT}:
            self.height_unit = self.unit  # an elevation's "feet" does not say which
        elif self.unit != self.height_unit:
            note = f"has its positions in {linear}, but its heights in {elevation}"
        elif node.tag == "Imperial" and "elevationUnit" not in node.attributes:
            note = f"names no unit for its heights; they are taken to be in {linear}"
        if note:
            warn(note, self.path)

    def _metres(self, unit: str) -> float:
        metres = METRES_PER_UNIT.get(length_unit(unit) or "") or _OTHER_UNITS.get(unit.lower())
        if metres is None:
            raise self._error(f"{unit[:40]!r} is not one of LandXML's units of length")
        return metres

    def _characters(self, text: str) -> None:
        node = self._open[-1]
        if self._skipping_at:
            return
        if self._keeping_at or node.tag in ("P", "F"):
            node.text += text
            if not self._keeping_at and len(node.text) > _MAX_TEXT:
                raise self._error(f"a point or face is longer than {_MAX_TEXT} characters")

    def _end(self, tag: str) -> None:
        node, surface = self._open.pop(), self._surface
        if self._skipping_at:
            self._skipping_at *= len(self._open) >= self._skipping_at
        elif self._keeping_at:
            self._keeping_at *= len(self._open) >= self._keeping_at
        elif surface and node.tag == "Surface":
            if not surface.faces and not surface.fault:
                cause = (
                    f"surface {surface.name!r} has no visible faces. Export it with its triangles"
                )
                surface.fault = cause, surface.line
            surface.ids.clear()
            self._surface = None
        elif surface and not surface.fault and node.tag in ("P", "F"):
            cause = (_add_point if node.tag == "P" else _add_face)(surface, node)
            if max(len(surface.ids), len(surface.faces)) > 3 * MAX_TRIANGLES:
                cause = f"a surface has over {MAX_TRIANGLES:,} triangles. Thin or divide it"
            surface.fault = (cause, node.line) if cause else None


def _add_point(surface: _Surface, node: Node) -> str | None:
    """Returns what is wrong with it, if anything; so does `_add_face`."""
    key, values = node.attributes.get("id", "").strip(), node.numbers()
    if not key or len(values) != 3:
        return "a point needs an id and three numbers: northing, easting, elevation"
    if key in surface.ids:
        return f"two points have the id {key[:20]!r}"
    surface.ids[key] = len(surface.ids)
    surface.points.extend(values)
    return None


def _add_face(surface: _Surface, node: Node) -> str | None:
    if node.attributes.get("i", "0").strip().lower() not in ("0", "false", ""):
        return None
    keys = node.text.split()
    if len(keys) != 3:
        return f"a face has {len(keys)} points. Export the surface as a TIN"
    for key in keys:
        if key not in surface.ids:
            return f"a face uses point {key[:20]!r}, which is not given"
        surface.faces.append(surface.ids[key])
    return None
