"""The remove step: gravity less the reference model, on the lattice and at sea level."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from undula.arrays import Floats, wrap_longitude
from undula.errors import UndulaError, warn
from undula.geodesy.lattice import Box, Lattice, widened
from undula.globalgeoid import Egm2008, HarmonicModel
from undula.gravity import budget, weighting
from undula.gravity.gridding import Stations
from undula.gravity.implied_terrain import (
    TERRAIN_DEGREE,
    heights_in_egm2008,
    implied_heights,
    reference_decay,
)
from undula.gravity.observations import GravityData
from undula.gravity.settings import Settings
from undula.gravity.spacing import choose_lattice, station_spacing
from undula.gravity.terrain import Terrain, check_dem, joined, station_heights
from undula.grids import GeoidGrid
from undula.terrain.effects import plate_gradient
from undula.terrain.field import Egm2008Field
from undula.terrain.spectra import downward_gradient, smoothed, up_to_degree

FEWEST_STATIONS = 10
_FRINGE_DEGREES = 0.6  # how far beyond the outermost stations gridding can reach
_REACH_SPACINGS = 2.0  # a node has data if a station is this near,
_REACH_METRES = (5e3, 50e3)  # but within these bounds
_SUSPECT_MGAL = 20.0
_JUDGED_DEGREES = 0.5  # around the box, within which the survey and EGM2008 are compared


@dataclass(frozen=True)
class Residuals:
    """Residual anomalies in mGal on `lattice`, zero where the reference has to stand in for data.

    `at_ground` are free-air anomalies and `at_sea_level` what Stokes's integral needs. `covered`
    marks the nodes near a station, and `empty` those that Tsen's largest cell finds none for.
    `offset` is a bias of the data as a whole. It is taken off the grids, where it would end in a
    step at the data's edge and bend the geoid. `heights` names where `height` came from, and
    `correction` is the terrain correction. `errors` are those of the `reference` and the survey.
    """

    lattice: Lattice
    reference: HarmonicModel | Egm2008Field
    errors: budget.ErrorSpectra
    at_ground: Floats
    at_sea_level: Floats
    covered: NDArray[np.bool_]
    empty: NDArray[np.bool_]
    height: Floats | None
    heights: str
    correction: Floats | None
    at_stations: Floats
    offset: float
    spacing: float


def grid_residuals(
    data: GravityData,
    box: Box,
    model: HarmonicModel | Egm2008,
    dem: GeoidGrid | None,
    settings: Settings,
) -> Residuals:
    """Everything that the caps around `box` need."""
    # Room for the nodes just outside the box, and for a last ring that overshoots the cap.
    reach = widened(box, settings.cap + (0.2 if settings.ring_weight is None else 0.55))
    lat, lon, anomaly, height = _stations_for(data, box, reach)
    spacing = station_spacing(lat, lon)
    if not settings.unreduced:
        reach = _trimmed(reach, widened(box, 0.2), lat, lon)
    lattice = choose_lattice(lat, lon, spacing, reach)
    stations = Stations(lattice, lat, lon)
    covered = stations.within(float(np.clip(_REACH_SPACINGS * spacing, *_REACH_METRES)))

    if dem is not None:
        check_dem(dem, lattice.over(box), lat, lon, height)
    from_stations = station_heights(lattice, lat, lon, height, dem)
    heights = "terrain model" if dem else "none" if from_stations is None else "stations"
    if heights == "none":
        if settings.interpolate == "bouguer" or settings.surface == "geoid":
            need = "a geoid" if settings.surface == "geoid" else "a Bouguer anomaly"
            raise UndulaError(f"{need} needs heights: give a height column or --dem")
        height = np.full_like(lat, np.nan)
    terrain = None
    if isinstance(model, HarmonicModel):
        reference = model
        if heights != "none":
            terrain = Terrain.build(lattice, dem, from_stations, settings.density)
    else:
        reference = Egm2008Field.over(lattice)
        if heights != "none" or settings.implied_terrain:
            heights = "implied" if heights == "none" else heights
            fallback = heights_in_egm2008(lattice, reference)
            if from_stations is not None:
                fallback = joined(lattice, np.where(covered, from_stations, np.nan), fallback)
            terrain = Terrain.build(lattice, dem, fallback, settings.density)
            reference = reference.on_ground(lattice, terrain.height)
    ground = 0.0 if terrain is None else terrain.fine.sample(terrain.fine_height, lat, lon)
    height = np.where(np.isnan(height), ground, height)
    residual = anomaly - reference.gravity_anomaly(lat, lon, height)
    _check_residuals(residual, data.source)

    # What is known of the field's shape is taken off before interpolating, and put back after.
    known_here, known = np.zeros_like(lat), np.zeros(lattice.shape)
    plate = plate_gradient(settings.density)
    bouguer = settings.interpolate == "bouguer" or (settings.interpolate is None and dem)
    if terrain is not None and bouguer:
        known = plate * terrain.height - terrain.correction
        broad = up_to_degree if isinstance(reference, Egm2008Field) else smoothed
        in_reference = broad(lattice, known, reference.degree)
        known -= in_reference
        correction = terrain.fine.sample(terrain.fine_correction, lat, lon)
        known_here = plate * np.maximum(height, 0) - correction
        known_here -= lattice.sample(in_reference, lat, lon)

    values = residual - known_here
    harmonic = isinstance(reference, HarmonicModel)
    variances = budget.model_variances(reference) if harmonic else budget.egm2008_variances()
    mean, area = stations.areal_mean(values, spacing), float(covered.sum() * lattice.cell_area)
    offset = budget.data_offset(mean, float(residual.std()), area, variances)
    if settings.method == "stokes":
        gridded = stations.collocation(values - offset, spacing)
    elif settings.unreduced:
        gridded = stations.inverse_distance(values + reference.gravity_anomaly(lat, lon))
        gridded -= reference.gravity_anomaly(*lattice.nodes()) + offset
    else:
        gridded = stations.inverse_distance(values - offset)
    empty = np.isnan(gridded)
    gridded[empty] = 0.0
    at_ground = gridded + known
    implying = terrain is None and settings.implied_terrain
    if harmonic and implying and reference.degree >= TERRAIN_DEGREE:
        heights, implied = "implied", implied_heights(lattice, at_ground, reference)
        terrain = Terrain.build(lattice, None, implied, settings.density)
        at_ground += covered * reference_decay(lattice, implied, reference)
    at_sea_level = at_ground if terrain is None else _condensed(at_ground, terrain, plate)
    if harmonic:
        errors = budget.ErrorSpectra(variances, budget.survey_variances(abs(offset)))
    else:
        near = covered & _inside(widened(box, _JUDGED_DEGREES), *lattice.nodes())
        errors = weighting.weighted_spectra(
            lattice, at_sea_level, near, offset, stations.noise(values), spacing, dem is not None
        )
        at_sea_level = weighting.weighted(lattice, at_sea_level, errors)
    return Residuals(
        lattice=lattice,
        reference=reference,
        errors=errors,
        at_ground=at_ground,
        at_sea_level=at_sea_level,
        covered=covered,
        empty=empty,
        height=None if terrain is None else terrain.height,
        heights=heights,
        correction=None if terrain is None else terrain.correction,
        at_stations=residual,
        offset=offset,
        spacing=spacing,
    )


def _condensed(at_ground: Floats, terrain: Terrain, plate: float) -> Floats:
    """Helmert's anomalies: Faye's, with the simple Bouguer part continued down to sea level."""
    lattice, height = terrain.lattice, terrain.height
    faye = at_ground + terrain.correction
    helmert = faye + height * downward_gradient(lattice, at_ground - plate * height)
    # The reference model's terrain must be condensed as well; `restoring` accounts for this term.
    return helmert + plate / 2 * downward_gradient(lattice, height**2)


def _stations_for(data: GravityData, box: Box, reach: Box) -> tuple[Floats, Floats, Floats, Floats]:
    lon = wrap_longitude(data.lon, (box[0] + box[2]) / 2)
    used = _inside(reach, data.lat, lon)
    if used.sum() < FEWEST_STATIONS or not _inside(widened(box, 0.25), data.lat, lon).any():
        extent = ""
        if len(data):
            extent = (
                f"; they span longitude {lon.min():.2f} to {lon.max():.2f} and latitude "
                f"{data.lat.min():.2f} to {data.lat.max():.2f}, and a box is west,south,east,north"
            )
        raise UndulaError(
            f"too few of the {len(data):,} gravity points lie in and around the box "
            f"(at least {FEWEST_STATIONS} are needed){extent}",
            data.source or None,
        )
    height = np.full(len(data), np.nan) if data.height is None else data.height
    return data.lat[used], lon[used], data.anomaly[used], height[used]


def _inside(box: Box, lat: Floats, lon: Floats) -> NDArray[np.bool_]:
    west, south, east, north = box
    return (lat >= south) & (lat <= north) & (lon >= west) & (lon <= east)


def _trimmed(reach: Box, least: Box, lat: Floats, lon: Floats) -> Box:
    """`reach` without the margins that hold no data."""
    data = widened((lon.min(), lat.min(), lon.max(), lat.max()), _FRINGE_DEGREES)
    west, south = np.clip(data[:2], reach[:2], least[:2])
    east, north = np.clip(data[2:], least[2:], reach[2:])
    return west, south, east, north


def _check_residuals(residual: Floats, source: str) -> None:
    if abs(offset := float(np.median(residual))) > _SUSPECT_MGAL:
        warn(
            f"the anomalies lie {offset:+.0f} mGal from the reference "
            "model. Bouguer anomalies given as free-air ones, another unit or swapped "
            "coordinates would do that, and would put the geoid metres out",
            source or "gravity",
        )
