"""Put design coordinates where the device's own easting and northing say they are.

The device converts its position at the ellipsoidal height of the pole's tip, and a datum shift
moves a point by some centimetres for each kilometre of height. The way back needs that height too.
"""

import copy
import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from undula.arrays import Floats
from undula.crs import CoordinateSystem, Frame, open_crs, without_shift
from undula.errors import UndulaError, warn
from undula.globalgeoid import egm96
from undula.model import Model
from undula.targets.designs import MAX_SEGMENT, Line, UniqueNames
from undula.targets.local_plane import GEODESICS, LocalPlane
from undula.targets.segments import pieces
from undula.text.wording import say_list

_NOTICEABLE = 0.001


@dataclass(frozen=True)
class Site:
    """What is known of the device that will stake a file's designs.

    `frame` is that of its positions. `height` stands in for missing heights where a datum
    shift needs one.
    """

    model: Model | None
    frame: Frame | None
    grid: CoordinateSystem | None
    height: float | None
    path: str | os.PathLike[str] = ""

    def warn(self, note: str) -> None:
        warn(note, self.path)

    def tell_renamed(self, names: UniqueNames) -> None:
        if names.renamed:
            self.warn(f"names are repeated, so some are numbered: {say_list(names.renamed, 3)}")

    def as_on_device(self, spec: Any) -> CoordinateSystem:
        """The device's grid, with its datum transformation, if `spec` is that and names none."""
        crs, grid = open_crs(spec, self.frame), self.grid
        if grid is None or not without_shift(crs.pyproj).equals(
            without_shift(grid.pyproj), ignore_axis_order=True
        ):
            return crs
        if crs.operation is None and not crs.pyproj.is_bound:
            grid = copy.copy(grid)
            grid.height_unit = crs.height_unit
            return grid
        if crs.definition != grid.definition and crs.operation != grid.operation:
            warn(
                f"the device ties {grid.name} to WGS84 in another way than --crs does, so the "
                "easting and northing that it shows at a target may differ from the file's"
            )
        return crs

    def place(
        self, crs: CoordinateSystem, x: Floats, y: Floats, height: Floats
    ) -> tuple[Floats, Floats]:
        """WGS84 latitude and longitude of points with these orthometric heights.

        A point without one is at the site's height, or else as high as its nearest neighbour.
        """
        lat, lon = crs.to_wgs84(x, y)
        if not np.isfinite(lat + lon).all():
            raise UndulaError(
                f"has coordinates that {crs.name} cannot hold; check --crs", self.path
            )
        high_lat, high_lon = crs.to_wgs84(x[0], y[0], 1000.0)
        drift = GEODESICS.inv(lon[0], lat[0], float(high_lon), float(high_lat))[2]
        if not drift > _NOTICEABLE / 10:
            return lat, lon
        known = np.isfinite(height)
        if self.height is not None:
            height = np.where(known, height, self.height)
        elif not known.any():
            height = np.zeros(len(x))
            if drift > _NOTICEABLE:
                self.warn(
                    f"has no heights, so its points are placed as if at sea level. In {crs.name} "
                    f"each 1000 m of height moves them by {drift * 1000:.0f} mm: give --site-height"
                )
        elif not known.all():
            from scipy.spatial import KDTree

            plan = np.column_stack([x, y])
            height = height.copy()
            height[~known] = height[known][KDTree(plan[known]).query(plan[~known])[1]]
        geoid_height = self.model.predict(lat, lon)[0] if self.model else np.full(len(x), np.nan)
        outside = np.isnan(geoid_height)
        if outside.all():
            geoid_height = egm96(lat, lon)
        elif outside.any():
            geoid_height = np.where(outside, np.nanmedian(geoid_height), geoid_height)
        return crs.to_wgs84(x, y, height + geoid_height)

    def grid_line(
        self,
        name: str,
        crs: CoordinateSystem,
        rows: Floats,
        start_chainage: float,
        lengths: Floats | None,
    ) -> Line:
        """The line that is straight in `crs` between rows of x, y and height.

        `lengths` is the chainage that each leg adds; without it, that is measured on the ellipsoid.
        """
        corners = Line(name, *self.place(crs, *rows.T), rows[:, 2])
        LocalPlane.around(corners.lat, corners.lon, f"line {name!r}")
        steps = np.diff(rows, axis=0)
        owner, start, share = pieces(np.hypot(*steps.T[:2]) * crs.metres_per_unit, MAX_SEGMENT)
        rows = np.vstack([rows[owner] + start[:, None] * steps[owner], rows[-1]])
        return Line(
            name,
            *self.place(crs, *rows.T),
            rows[:, 2],
            start_chainage=start_chainage,
            lengths=None if lengths is None else lengths[owner] * share,
            corners=np.append(start == 0, True),
        )

    def doubt_place(self, lat: Floats, lon: Floats) -> None:
        outside = np.count_nonzero(~self.model.region.contains(lat, lon)) if self.model else 0
        if outside:
            self.warn(
                f"{outside:,} of its {len(lat):,} points lie outside the geoid model, where there "
                "is no cut or fill. Check the CRS and the order of the coordinates"
            )
