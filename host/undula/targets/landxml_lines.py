"""LandXML's alignments and plan features.

Programs write directions in several units and from several zeros, so none is read: every element
is built from its coordinates, and checked against its lengths and radii.
"""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from undula.errors import UndulaError, warn
from undula.targets.centreline import Centreline
from undula.targets.curves import Element, arc, sweep_about
from undula.targets.designs import SAME_POINT
from undula.targets.drawing import Drawing
from undula.targets.profile import Intersection, Profile

_JOIN = 0.01  # by this much coordinates may disagree, through rounding
_BLUNDER = 0.05


@dataclass(slots=True)
class Node:
    """An XML element."""

    tag: str
    attributes: dict[str, str]
    line: int
    text: str = ""
    children: list["Node"] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.attributes.get("name", "").strip()

    def all(self, tag: str) -> list["Node"]:
        return [child for child in self.children if child.tag == tag]

    def numbers(self) -> list[float]:
        """Those of its text; none if any word is not one."""
        try:
            values = [float(word) for word in self.text.split()]
        except ValueError:
            return []
        return values if math.isfinite(sum(values)) else []


class _Unsupported(Exception):
    """Sound geometry of a kind that is not read."""


@dataclass(frozen=True)
class _Piece:
    node: Node
    element: Element
    heights: tuple[float, float]


@dataclass
class LineReader:
    """Adds lines to `drawing`. The file's lengths are `unit` metres, and its heights `vertical`."""

    path: str | os.PathLike[str]
    drawing: Drawing
    unit: float
    vertical: float
    points: dict[str, Node]
    _what: str = ""

    def read(self, node: Node) -> None:
        noun = "alignment" if node.tag == "Alignment" else "plan feature"
        self._what = f"{noun} {node.name!r}"
        try:
            parts = [part for geometry in node.all("CoordGeom") for part in geometry.children]
            pieces = [piece for part in parts for piece in self._pieces(part)]
            pieces = [piece for piece in pieces if piece.element.length >= SAME_POINT]
            if not pieces:
                self.drawing.leave_out(noun, "without lines or curves")
            elif node.tag == "Alignment":
                self._alignment(node, pieces)
            else:
                self._plan_feature(node, pieces)
        except _Unsupported as kind:
            self.drawing.leave_out(noun, f"({node.name!r}) with {kind}")

    def numbers(self, node: Node, least: int, most: int) -> list[float]:
        values = node.numbers()
        if not least <= len(values) <= most:
            count = least if least == most else f"{least} or {most}"
            raise UndulaError(f"a {node.tag} needs {count} numbers", self.path, node.line)
        return values

    def _error(self, node: Node, cause: str) -> UndulaError:
        return UndulaError(f"{self._what}: {cause}", self.path, node.line)

    def _length(self, node: Node, key: str, default: float | None = None) -> float:
        """An attribute in metres. Only a radius may be infinite."""
        text = node.attributes.get(key, "").strip()
        if not text and default is not None:
            return default
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if math.isnan(value) or (math.isinf(value) and not key.startswith("radius")):
            raise self._error(node, f"a {node.tag} needs a number for its {key}")
        return value * self.unit

    def _place(self, node: Node, tag: str) -> tuple[complex, float]:
        if not (found := node.all(tag)):
            raise self._error(node, f"a {node.tag} has no {tag}")
        point = found[0]
        if not point.text.strip():
            point = self.points.get(point.attributes.get("pntRef", "").strip(), point)
        northing, easting, *rest = self.numbers(point, 2, 3)
        return complex(easting, northing) * self.unit, rest[0] * self.vertical if rest else math.nan

    def _pieces(self, node: Node) -> Iterator[_Piece]:
        if node.tag not in ("Line", "Curve", "Spiral", "IrregularLine"):
            raise _Unsupported(f"a {node.tag[:40]} element, which is not read")
        stops = [self._place(node, "Start"), self._place(node, "End")]
        for size in (2, 3):
            for listed in node.all(f"PntList{size}D"):
                values = listed.numbers()
                if not values or len(values) % size:
                    raise self._error(listed, f"a {listed.tag} needs {size} numbers for each point")
                stops[1:-1] = [
                    (
                        complex(row[1], row[0]) * self.unit,
                        row[2] * self.vertical if row[2:] else math.nan,
                    )
                    for row in np.reshape(values, (-1, size)).tolist()
                ]
        for (start, first), (end, last) in pairwise(stops):
            shape = {"Curve": self._arc, "Spiral": self._clothoid}.get(node.tag)
            if shape and (
                abs(end - start) >= SAME_POINT or self._length(node, "length", 0) > _JOIN
            ):
                yield _Piece(node, shape(node, start, end), (first, last))
            else:
                yield _Piece(node, arc(start, end), (first, last))

    def _turn(self, node: Node) -> int:
        """1 for a curve to the left."""
        way = node.attributes.get("rot", "").strip().lower()
        if way not in ("cw", "ccw"):
            raise self._error(node, f"a {node.tag} does not say which way it turns")
        return 1 if way == "ccw" else -1

    def _arc(self, node: Node, start: complex, end: complex) -> Element:
        turn, length = self._turn(node), abs(self._length(node, "length", 0))
        if abs(end - start) < SAME_POINT:
            raise _Unsupported("a whole circle as one curve; divide it")
        if node.all("Center"):
            centre = self._place(node, "Center")[0]
            if (miss := abs(abs(end - centre) - abs(start - centre))) > _JOIN:
                raise self._error(node, f"a curve's end lies {miss:.3f} m off its circle")
            sweep = sweep_about(centre, start, end, turn < 0)
        else:
            radius = max(abs(self._length(node, "radius")), abs(end - start) / 2)
            sweep = 2 * math.asin(abs(end - start) / 2 / radius)
            sweep = turn * (math.tau - sweep if length > math.pi * radius else sweep)
        element = arc(start, end, sweep)
        # Where curves are defined by their chords, the length given is a little short.
        if length and abs(element.length - length) > max(_BLUNDER, 0.01 * length):
            raise self._error(
                node,
                f"a curve is said to be {length:.3f} m long, but its coordinates and its way of "
                f"turning make it {element.length:.3f} m",
            )
        return element

    def _clothoid(self, node: Node, start: complex, end: complex) -> Element:
        kind = node.attributes.get("spiType", "clothoid").strip()
        if kind.lower() != "clothoid":
            raise _Unsupported(f"a spiral of type {kind[:40]!r}; only clothoids are read")
        radii = (abs(self._length(node, key, math.inf)) for key in ("radiusStart", "radiusEnd"))
        curvatures = [self._turn(node) / radius if radius else 0.0 for radius in radii]
        element = Element(start, end, abs(self._length(node, "length")), *curvatures)
        miss = math.inf
        if element.length and element.length * max(map(abs, curvatures)) < 2 * math.tau:
            miss = element.misclosure
        if miss <= _JOIN and node.all("PI"):
            tangent = element.at(np.zeros(1))[1][0]
            aside = abs(((self._place(node, "PI")[0] - start) / tangent).imag)
            miss = aside if aside > _BLUNDER else miss
        if miss > _JOIN:
            raise self._error(
                node, "a spiral's length, radii and way of turning miss its coordinates"
            )
        return element

    def _plan_feature(self, node: Node, pieces: list[_Piece]) -> None:
        runs = [[pieces[0]]]
        for before, piece in pairwise(pieces):
            step = abs(piece.heights[0] - before.heights[1])
            if abs(piece.element.start - before.element.end) > _JOIN or step > _JOIN:
                runs.append([])
            runs[-1].append(piece)
        for run in runs:
            heights = [run[0].heights[0], *(piece.heights[1] for piece in run)]
            self.drawing.add_line(node.name, [piece.element for piece in run], heights)

    def _alignment(self, node: Node, pieces: list[_Piece]) -> None:
        for before, piece in pairwise(pieces):
            if (gap := abs(piece.element.start - before.element.end)) > _JOIN:
                cause = f"its elements do not join: there is a gap of {gap:.3f} m"
                raise self._error(piece.node, cause)
        start = self._length(node, "staStart", self._length(pieces[0].node, "staStart", 0))
        line = Centreline(node.name, [piece.element for piece in pieces], None, start)
        if self.drawing.start_chainage is not None:
            self._warn("keeps its own stations, whatever start chainage is given")
        self._take_equations(node, line)
        self._compare_stations(line, pieces)
        profiles = [each for profile in node.all("Profile") for each in profile.all("ProfAlign")]
        profiles = [each for each in profiles if each.children]
        if len(profiles) > 1:
            self._warn(f"has {len(profiles)} profiles, and becomes a target for each")
        elif not profiles:
            self._warn("has no profile, so it is staked in position only")
            self.drawing.centrelines.append(line)
        for each in profiles:
            name = line.name if len(profiles) == 1 else f"{line.name} {each.name}"
            self.drawing.centrelines.append(
                replace(line, name=name, profile=self._profile(each, line))
            )

    def _take_equations(self, node: Node, line: Centreline) -> None:
        end = line.start_station + line.joints[-1]
        for each in node.all("StaEquation"):
            if each.attributes.get("staIncrement", "").strip().lower() == "decreasing":
                raise _Unsupported("stations that count down after an equation")
            if "staInternal" in each.attributes:
                at = self._length(each, "staInternal")
            else:
                last, ahead = line.equations[-1] if line.equations else (0, 0)
                at = self._length(each, "staBack") - ahead + last
            if at < end - SAME_POINT:
                line.equations.append((max(at, line.start_station), self._length(each, "staAhead")))
        line.equations.sort()

    def _compare_stations(self, line: Centreline, pieces: list[_Piece]) -> None:
        """An element may state its own station, with or without the equations."""
        seen = None
        for piece, at in zip(pieces, line.start_station + line.joints, strict=False):
            if piece.node is not seen:
                seen, stated = piece.node, self._length(piece.node, "staStart", at)
                counted = [at, *(ahead + at - since for since, ahead in line.equations)]
                if np.abs(np.subtract(counted, stated)).min() > _BLUNDER:
                    raise self._error(
                        piece.node,
                        f"a {piece.node.tag} is said to start at station {stated:.3f} m, but the "
                        f"elements before it end at {at:.3f} m, and no equation explains that",
                    )

    def _profile(self, node: Node, line: Centreline) -> Profile:
        points = [self._intersection(child) for child in node.children]
        end = line.start_station + line.joints[-1]
        if line.equations and abs(points[-1].station - end) > _BLUNDER:
            # Profiles ignore equations, by the schema. One that plainly does not is not guessed at.
            since, ahead = line.equations[-1]
            if abs(points[-1].station - (ahead + end - since)) <= _BLUNDER:
                raise _Unsupported("a profile whose stations follow the station equations")
        try:
            profile = Profile(points)
        except UndulaError as error:
            raise self._error(node, str(error)) from None
        if not profile.covers(line.start_station, end):
            self._warn(
                f"runs from {line.start_station / self.unit:.3f} to {end / self.unit:.3f}, but has "
                f"design heights only from {points[0].station / self.unit:.3f} to "
                f"{points[-1].station / self.unit:.3f}"
            )
        for low, high in profile.overlaps:
            self._warn(
                f"has no design heights from {low / self.unit:.3f} to {high / self.unit:.3f}, "
                "where its vertical curves overlap"
            )
        return profile

    def _intersection(self, node: Node) -> Intersection:
        if node.tag not in ("PVI", "ParaCurve", "UnsymParaCurve", "CircCurve"):
            raise _Unsupported(f"a {node.tag[:40]} in its profile, which is not read")
        station, height = self.numbers(node, 2, 2)
        point = Intersection(station * self.unit, height * self.vertical)
        if node.tag == "PVI":
            return point
        if node.tag == "UnsymParaCurve":
            before, after = (abs(self._length(node, key)) for key in ("lengthIn", "lengthOut"))
            return replace(point, before=before, after=after)
        if node.tag == "CircCurve" and 0 < abs(radius := self._length(node, "radius")) < math.inf:
            return replace(point, radius=radius)
        half = abs(self._length(node, "length")) / 2
        return replace(point, before=half, after=half)

    def _warn(self, note: str) -> None:
        warn(f"{self._what} {note}", self.path)
