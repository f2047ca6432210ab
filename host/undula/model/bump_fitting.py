"""Put bumps where a grid strays from its source, level by level, until it nowhere does."""

import math
from dataclasses import replace

import numpy as np

from undula.arrays import Floats, Integers
from undula.model.bumps import DEEPEST_LEVEL, GREATEST_SHIFT, TALLEST, Bumps
from undula.model.cells import UNITS_PER_METRE, Division
from undula.model.contents import Heights
from undula.model.sampling import Places, Sampler, inside, join
from undula.model.tolerance import Tolerance

_NEGLIGIBLE = 0.4  # of what is allowed
_PROBES_A_BUMP = 6
# A bump can unsettle its surroundings, which bumps as wide as itself mend best: so go over twice.
_LEVELS = [level for level in range(1, DEEPEST_LEVEL + 1) for _ in range(2)]
_QUICK_IN_A_CELL = 160  # the device goes through them all at every epoch


def with_bumps(
    heights: Heights,
    source: Sampler,
    tolerance: Tolerance,
    aim: float,
    probes: Places,
    truth: Floats,
    most_bytes: float,
) -> Heights | None:
    """`heights` brought within `aim` times the tolerance; None if that takes too many bumps."""
    assert heights.grid is not None
    region, random = source.region, np.random.default_rng(4)
    division, plain_bytes = heights.grid.division, heights.size
    least = 0.4 * tolerance.at(*probes).min() * UNITS_PER_METRE
    shift = min(max(int(math.log2(least)), 0), GREATEST_SHIFT)
    quantum = 2**shift / UNITS_PER_METRE
    misfit = truth - heights.evaluate(*probes)
    allowed = tolerance.at(*probes)
    tried = np.empty(0, np.int64)
    bumps = np.empty((0, 4), np.int64)
    for level in (*_LEVELS, None):
        ask = np.flatnonzero((np.abs(misfit) > aim * allowed) & (allowed == tolerance.at(*probes)))
        allowed[ask] = tolerance.in_view_of(misfit[ask] / aim, probes[0][ask], probes[1][ask])
        bad = np.abs(misfit) > aim * allowed
        if not bad.any():
            heights = replace(heights, bumps=_smallest(division, shift, bumps))
            return heights if heights.size <= most_bytes else None
        if level is None:
            break
        north, east = division.in_cells(probes[0][bad], probes[1][bad])
        squares = np.unique((np.column_stack([north, east]) * 2**level).astype(np.int64), axis=0)
        corners = squares[:, None] + np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
        nodes = np.unique(corners.reshape(-1, 2), axis=0)
        keys = (nodes @ np.array([1 << 30, 1])) * 16 + level
        nodes, tried = nodes[~np.isin(keys, tried)], keys
        if not len(nodes):
            continue
        if plain_bytes + 6 * len(bumps) + len(nodes) > most_bytes:  # many nodes will get a bump
            break
        places = _places(source, division, nodes / 2**level)
        wanted = np.nan_to_num(source.heights(*places) - heights.evaluate(*places))
        worth = np.abs(wanted) > _NEGLIGIBLE * aim * tolerance.in_view_of(wanted / aim, *places)
        tall = np.clip(np.rint(wanted / quantum), -TALLEST, TALLEST).astype(np.int64)
        added = np.column_stack([np.full(len(nodes), level), nodes, tall])[worth]
        misfit -= Bumps.gather(division, shift, added).evaluate(*probes)
        bumps = np.vstack([bumps, added])
        heights = replace(heights, bumps=Bumps.gather(division, shift, bumps))
        if not (heights.bumps and heights.bumps.is_sound):
            break
        spread = random.uniform(-1.2, 1.2, (_PROBES_A_BUMP, *added[:, 1:3].shape))
        more = inside(
            region, *_places(source, division, (added[:, 1:3] + spread).reshape(-1, 2) / 2**level)
        )
        probes = join(probes, more)
        misfit = np.append(misfit, source.heights(*more) - heights.evaluate(*more))
        allowed = np.append(allowed, tolerance.at(*more))
    return None


def _smallest(division: Division, shift: int, bumps: Integers) -> Bumps | None:
    """The same bumps, listed in cells as large as pays."""
    if not len(bumps):
        return None
    choices = []
    for merged in range(DEEPEST_LEVEL + 1 - int(bumps[:, 0].max())):
        rows, columns = -(-division.rows >> merged), -(-division.columns >> merged)
        if merged and min(rows, columns) < 3:
            break
        steps = division.lat_step << merged, division.lon_step << merged
        coarse = Division(division.south, division.west, *steps, rows, columns)
        choices.append(Bumps.gather(coarse, shift, bumps + np.array([merged, 0, 0, 0])))
    quick = [each for each in choices if np.diff(each.starts).max() <= _QUICK_IN_A_CELL]
    return min(quick or choices[:1], key=lambda each: each.size)


def _places(source: Sampler, division: Division, in_cells: Floats) -> Places:
    region = source.region
    north = np.clip(np.rint(in_cells[:, 0] * division.lat_step), 0, region.height_nmin)
    east = np.clip(np.rint(in_cells[:, 1] * division.lon_step), 0, region.width_nmin)
    return division.south + north, division.west + east
