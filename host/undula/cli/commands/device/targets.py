"""`undula device targets`."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from undula.cli import table_options
from undula.cli.port_options import DEFAULT_BAUD, Baud, Port
from undula.errors import UndulaError

if TYPE_CHECKING:
    from undula.link import Device
    from undula.targets import Target


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


def command(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE]...", help="Point targets, LandXML surfaces, or one compiled .job file."
        ),
    ] = None,
    port: Port = None,
    line: Annotated[list[Path] | None, _option("FILE", "A line's points, in order.")] = None,
    start_chainage: Annotated[float | None, _option("METRES", "Of each line; default 0.")] = None,
    grid_chainage: Annotated[
        bool, typer.Option("--grid-chainage", help="Measure chainage in the file's map grid.")
    ] = False,
    level: Annotated[list[float] | None, _option("METRES", "A level plane at this H.")] = None,
    plane: Annotated[list[Path] | None, _option("FILE", "Points that define a plane.")] = None,
    grade: Annotated[float | None, _option("PERCENT", "Rise of a one-point --plane.")] = None,
    direction: Annotated[float | None, _option("DEGREES", "True bearing of that rise.")] = None,
    surface: Annotated[list[Path] | None, _option("FILE", "Design points or LandXML.")] = None,
    surface_name: Annotated[str | None, _option("NAME", "Read this LandXML surface only.")] = None,
    max_edge: Annotated[float | None, _option("METRES", "Leave out longer triangles.")] = None,
    crs: table_options.Crs = None,
    site_height: Annotated[
        float | None, _option("METRES", "Rough H of points without one, for a datum shift.")
    ] = None,
    columns: table_options.Columns = None,
    encoding: table_options.Encoding = None,
    sheet: table_options.Sheet = None,
    name: Annotated[str | None, _option("JOB", "Default: the first file's name.", "--name")] = None,
    output: Annotated[
        Path | None, _option("FILE.job", "Write the job here; needs no device.", "--output", "-o")
    ] = None,
    model: Annotated[
        Path | None, _option("FILE", "The model that the device will run, for its map grid.")
    ] = None,
    use: Annotated[str | None, _option("JOB", "Make a stored job the active one.")] = None,
    remove: Annotated[str | None, _option("JOB", "Delete a stored job.")] = None,
    select: Annotated[str | None, _option("TARGET", "Stake this target of the job.")] = None,
    listing: Annotated[
        bool, typer.Option("--list", help="Print the job's targets as CSV.")
    ] = False,
    baud: Baud = DEFAULT_BAUD,
) -> None:
    """Send points, lines, planes and surfaces to stake out, together as one job.

    Eastings and northings without --crs are in the active model's map grid. With nothing to send,
    list the stored jobs (* marks the active one) and the way to the selected target.
    """
    from undula import targets
    from undula.link import Device
    from undula.targets import job_files, landxml

    files, line, plane, level = files or [], line or [], plane or [], level or []
    surface = [*filter(landxml.is_xml, files), *(surface or [])]
    inputs = [*files, *line, *plane, *surface]
    sending = bool(inputs or level)
    for option, value, needed, present in (
        ("--start-chainage", start_chainage, "--line", line),
        ("--grid-chainage", grid_chainage or None, "--line", line),
        ("--grade", grade, "--plane", plane),
        ("--direction", direction, "--plane", plane),
        ("--surface-name", surface_name, "--surface", surface),
        ("--max-edge", max_edge, "--surface", surface),
        ("--name", name, "targets to send", sending),
        ("--output", output, "targets to write", sending),
        ("--crs", crs, "a file of targets", inputs),
    ):
        if value is not None and not present:
            raise UndulaError(f"{option} needs {needed}")
    compiled = [path for path in files if job_files.is_job(path)]
    if compiled and (len(inputs) > 1 or level or crs):
        raise UndulaError("is a compiled job, which is sent alone and as it is", compiled[0])
    if output and not job_files.is_job(output):
        raise UndulaError("a job file's name ends in .job", output)
    if output and (use or remove or select):
        raise UndulaError("--output only writes a file: leave out --use, --remove and --select")
    if sending and use:
        raise UndulaError("a job that is sent becomes the active one: leave out --use")

    with ExitStack() as stack:
        device = None if output and port is None else stack.enter_context(Device(port, baud))
        content = b""
        if compiled:
            content = job_files.read_job(compiled[0])
        elif sending:
            reader = targets.TargetReader(
                crs,
                model=model,
                device=device if inputs else None,
                site_height=site_height,
                columns=columns,
                encoding=encoding,
                sheet=sheet,
            )
            chainage = {"start_chainage": start_chainage or 0.0, "grid_chainage": grid_chainage}
            ratio = None if grade is None else grade / 100
            content = targets.compile_job(
                *(reader.line(path, **chainage) for path in line),
                *(targets.Plane(f"level {height:.3f}", height) for height in level),
                *(reader.plane(path, grade=ratio, direction=direction) for path in plane),
                *(
                    each
                    for path in surface
                    for each in reader.surfaces(path, name=surface_name, max_edge=max_edge)
                ),
                *(reader.points(path) for path in files if not landxml.is_xml(path)),
            )
        listed = targets.list_job(content) if content else []
        if select is not None and sending and select not in (target.name for target in listed):
            raise UndulaError(f"the job has no target called {select!r}")
        notes = sys.stderr if listing else sys.stdout
        if output:
            job_files.write_job(output, content)
            print(f"Wrote {output}: {job_files.summary(listed)}.", file=notes)
        elif device:
            if remove is not None:
                device.remove("job", remove)
            if sending:
                name = name or (job_files.name_of(inputs[0]) if inputs else "level")
                device.send_file("job", name, content)
                print(f"Sent job {name}: {job_files.summary(listed)}.", file=notes)
            if use is not None:
                device.use("job", use)
            if select is not None:
                device.request("stake", "name", select)
            if listing and not sending:
                listed = targets.list_device(device)
            if not listing:
                _print_state(device)
    if listing:
        _print_targets(listed)


def _print_state(device: "Device") -> None:
    jobs = device.files("job")
    for job in jobs:
        print(f"{'*' if job.active else ' '} {job.name}  ({job.size:,} bytes)")
    if not jobs:
        print("No job is stored; send one with `undula device targets FILE`.")
    state = device.request("stakeout")
    if state["target"]:
        keys = ("distance", "bearing", "north", "east", "chainage", "offset", "design", "cut")
        values = [f"{key} {state[key]}" for key in keys if state[key]]
        if state["reason"]:
            values.append(f"no cut/fill ({state['reason']})")
        print(f"Staking {state['kind']} {state['target']}: {', '.join(values)}")


def _print_targets(listed: "list[Target]") -> None:
    import numpy as np

    from undula.tables.writing import chosen_words, csv_rows, fixed_point
    from undula_core.job import KINDS

    print("point,kind,lat,lon,orthometric_height")
    if listed:
        lat, lon, height = np.array([(t.lat, t.lon, t.height) for t in listed], np.float64).T
        kinds = chosen_words(KINDS, np.array([KINDS.index(target.kind) for target in listed]))
        cells = [kinds, fixed_point(lat, 9), fixed_point(lon, 9), fixed_point(height, 4)]
        print(csv_rows([target.name for target in listed], cells), end="")
