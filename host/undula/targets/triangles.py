"""Triangulate design points, and pack a surface's triangles for the device."""

import numpy as np

from undula.arrays import Integers
from undula.errors import UndulaError
from undula.targets.designs import Tin
from undula.targets.local_plane import LocalPlane, tenths_of_mm
from undula.targets.tree import write_tree

_LEAF_SIZE = 16
_SAME_HEIGHT_TMM = 10
_SLIVER_TMM = 200
_WALL_TMM = 20


def triangulate(surface: Tin) -> tuple[LocalPlane, Integers, Integers]:
    """Its plane, its points on that in tenths of a millimetre, and its anticlockwise triangles."""
    what = f"surface {surface.name!r}"
    used = slice(None) if surface.triangles is None else np.unique(surface.triangles)
    plane = LocalPlane.around(surface.lat[used], surface.lon[used], what)
    plan = plane.project(surface.lat, surface.lon)
    points = tenths_of_mm(np.column_stack([plan, surface.height]))
    triangles = surface.triangles
    if triangles is None:
        triangles = _delaunay(points, surface, what)
    if surface.max_edge is not None:
        triangles = triangles[_sides(points, triangles).max(axis=1) <= surface.max_edge * 1e4]
    area = _double_area(points, triangles)
    triangles = np.where(area[:, None] < 0, triangles[:, ::-1], triangles)[area != 0]
    if not len(triangles):
        cause = "" if surface.max_edge is None else f" with sides up to {surface.max_edge:g} m"
        raise UndulaError(f"{what}: its points make no triangle{cause}")
    _refuse_folds(points, triangles, surface, what)
    return plane, points, triangles


def write_surface(out: bytearray, surface: Tin) -> tuple[LocalPlane, int]:
    """Append the surface's tree. Returns its plane and the offset of the root."""
    plane, points, triangles = triangulate(surface)

    def encode(items: Integers) -> bytes:
        corners, local = np.unique(triangles[items], return_inverse=True)
        return local.astype("u1").tobytes() + points[corners].astype("<i4").tobytes()

    plans = points[triangles, :2]
    return plane, write_tree(out, plans.min(axis=1), plans.max(axis=1), _LEAF_SIZE, encode)


def _double_area(points: Integers, triangles: Integers) -> Integers:
    a, b, c = (points[triangles[:, corner], :2] for corner in range(3))
    return (b - a)[:, 0] * (c - a)[:, 1] - (b - a)[:, 1] * (c - a)[:, 0]


def _sides(points: Integers, triangles: Integers) -> np.ndarray:
    """The length of the side opposite each corner."""
    plan = points[triangles, :2]
    return np.linalg.norm(np.roll(plan, 1, axis=1) - np.roll(plan, 2, axis=1), axis=2)


def _place(surface: Tin, index: int) -> str:
    return f"latitude {surface.lat[index]:.7f}, longitude {surface.lon[index]:.7f}"


def _delaunay(points: Integers, surface: Tin, what: str) -> Integers:
    from scipy.spatial import Delaunay, QhullError

    _, first, same = np.unique(points[:, :2], axis=0, return_index=True, return_inverse=True)
    clash = np.abs(points[:, 2] - points[first[same.ravel()], 2]) > _SAME_HEIGHT_TMM
    if clash.any():
        raise UndulaError(f"{what}: has two heights at {_place(surface, int(clash.argmax()))}")
    try:
        mesh = Delaunay(points[first, :2].astype(np.float64))
    except QhullError:
        raise UndulaError(f"{what}: its points lie on one line and make no triangle") from None
    triangles = first[mesh.simplices]

    # Points along a straight border are never quite in line, so slivers join distant ones and
    # would give their heights on the border. Peel those off, from the outside in.
    sides = _sides(points, triangles)
    longest = sides.max(axis=1)
    width = np.abs(_double_area(points, triangles)) / longest
    beyond = mesh.neighbors[np.arange(len(triangles)), sides.argmax(axis=1)]
    slivers = np.flatnonzero(width < np.minimum(_SLIVER_TMM, longest / 50))
    gone = np.append(np.zeros(len(triangles), bool), True)  # the last stands for "no neighbour"
    while (exposed := gone[beyond[slivers]]).any():
        gone[slivers[exposed]] = True
        slivers = slivers[~exposed]
    return triangles[~gone[:-1]]


def _refuse_folds(points: Integers, triangles: Integers, surface: Tin, what: str) -> None:
    """Two anticlockwise triangles that pass along one side in the same direction overlap."""
    width = _double_area(points, triangles) / _sides(points, triangles).max(axis=1)
    _, first, same = np.unique(points, axis=0, return_index=True, return_inverse=True)
    corners = first[same.ravel()][triangles[width > _WALL_TMM]]
    corners = corners[np.unique(np.sort(corners, axis=1), axis=0, return_index=True)[1]]
    sides = corners * len(points) + np.roll(corners, 1, axis=1)
    sides, counts = np.unique(sides, return_counts=True)
    if np.any(counts > 1):
        place = _place(surface, int(sides[counts.argmax()] // len(points)))
        raise UndulaError(f"{what}: its triangles overlap, giving two heights, near {place}")
