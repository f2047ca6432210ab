"""Grids from the calculation service of the ICGEM (.gdf)."""

import numpy as np

from undula.errors import UndulaError, warn
from undula.grids.arranging import arrange
from undula.grids.header import MAX_NODES, Nodes, Request, metres_per
from undula.grids.text import Text, number

_CAUTIONS = {
    "geoid": "",
    "height_anomaly": "it leads to normal heights, not to orthometric ones",
    "height_anomaly_ell": "it is evaluated on the ellipsoid, and in mountains it differs from both "
    "the geoid and the quasigeoid by decimetres",
}


def read_gdf(text: Text, request: Request) -> Nodes:
    header = _header(text)
    if "functional" not in header:
        raise UndulaError("names no functional in its header, so its values could be anything")
    functional, unit = header["functional"], header.get("unit", "meter")
    if not (functional.startswith("topography") if request.terrain else functional in _CAUTIONS):
        wanted = "terrain heights" if request.terrain else "a geoid"
        raise UndulaError(f"holds the functional '{functional}' in {unit}, not {wanted}")
    columns = header.get("grid_format", "long_lat_value").split("_")
    if not {"long", "lat", "value"} <= set(columns):
        raise UndulaError(f"has the unknown grid_format '{header['grid_format']}'")
    promised = number(header.get("number_of_gridpoints", "")) or 0
    if promised > MAX_NODES:
        raise UndulaError(f"claims {promised:,.0f} nodes; the limit is {MAX_NODES:,}")
    table = text.numbers(per_line=len(columns)).reshape(-1, len(columns))
    if len(table) < promised:
        raise UndulaError(f"is cut short: it lists {len(table):,} of {promised:,.0f} nodes")
    lat, lon, values = (table[:, columns.index(name)] for name in ("lat", "long", "value"))
    values[values == number(header.get("gapvalue", "nan"))] = np.nan
    geometry, grid = arrange(lat, lon, values * metres_per(unit))
    name = header.get("modelname", "")
    if _CAUTIONS.get(functional):
        warn(f"the ICGEM grid {name} holds '{functional}', not 'geoid': {_CAUTIONS[functional]}")
    kept = ("functional", "max_used_degree", "tide_system", "zero_degree_term", "refsysname")
    notes = {key: header[key] for key in kept if key in header}
    nodes = Nodes("ICGEM", geometry, grid, name, notes=notes)
    return nodes if request.terrain else nodes.made_tide_free(header.get("tide_system", ""))


def _header(text: Text) -> dict[str, str]:
    header: dict[str, str] = {}
    for line in text.header_lines():
        key, *values = line.split()
        if key.startswith("end_of_head"):
            return header
        if values:
            header.setdefault(key, values[0])
    raise UndulaError("is cut short: its ICGEM header has no end_of_head")
