"""`undula compile`: make a model from a global geoid, a grid file or another model."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from undula.atomic import check_outputs
from undula.errors import UndulaError


def command(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE", help="egm96, egm2008, a geoid grid, a .gfc file or a .geoid model."
        ),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="MODEL", help="The .geoid file to write.")
    ],
    bbox: Annotated[
        str | None,
        typer.Option(
            metavar="W,S,E,N",
            help="The region in degrees, as --bbox=8,48,10,50. Default: all that the source "
            "covers; a global model needs one.",
        ),
    ] = None,
    tolerance: Annotated[
        float | None,
        typer.Option(metavar="METRES", help="How far N may be from the source's. Default: 0.001."),
    ] = None,
    grid_crs: Annotated[
        str | None,
        typer.Option(
            metavar="CRS", help="The map grid whose easting and northing the controller shows."
        ),
    ] = None,
    name: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The model's name. Default: the source's.")
    ] = None,
    vertical_datum: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The datum that labels H, such as NGF-IGN69.")
    ] = None,
    horizontal_frame: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="The frame that positions must be in, such as ETRS89."),
    ] = None,
    sigma: Annotated[
        float | None,
        typer.Option(
            metavar="METRES",
            help="The source's accuracy, as one standard deviation. Grid files state none.",
        ),
    ] = None,
    interpolation: Annotated[
        Literal["bilinear", "smooth"] | None,
        typer.Option(help="How a grid file is read between nodes. Default: bilinear, as by PROJ."),
    ] = None,
    grid_order: Annotated[
        Literal["lat-lon", "lon-lat"] | None,
        typer.Option(help="The first two columns of an XYZ grid that has no header."),
    ] = None,
) -> None:
    """Make a model from a global geoid, a grid file or another model."""
    from undula.model import compile_model
    from undula.model.description import summary
    from undula.region import Region

    region = None if bbox is None else Region.parse(bbox)
    check_outputs([output], [source, grid_crs])
    model = compile_model(
        _open(source, interpolation, grid_order, region and region.bbox),
        region,
        name=name,
        vertical_datum=vertical_datum,
        horizontal_frame=horizontal_frame,
        tolerance=tolerance,
        grid_crs=grid_crs,
        sigma=sigma,
    )
    model.save(output)
    facts = model.describe()
    print(summary(facts, full=False))
    if facts["sigma"] is None:
        print("The source states no accuracy. Give one with --sigma, and the controller uses it.")


def _open(source: str, interpolation: str | None, order: str | None, bbox: Any) -> Any:
    from undula.model.compiled import is_model_file, load
    from undula.references import open_source

    is_file = os.path.isfile(source) and source.lower() not in ("egm96", "egm2008")
    is_model = is_file and is_model_file(source)
    if is_file and not is_model and Path(source).suffix.lower() not in (".geoid", ".gfc"):
        from undula.grids import read_grid

        return read_grid(source, interpolation=interpolation or "bilinear", order=order, bbox=bbox)
    opened = load(source) if is_model else open_source(source)
    if interpolation or order:
        raise UndulaError(f"--interpolation and --grid-order are for grid files, not for {source}")
    return opened
