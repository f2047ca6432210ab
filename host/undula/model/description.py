"""What `undula info` tells about a model."""

import copy
import json
import math
from datetime import date
from typing import Any

import numpy as np

from undula.model.contents import Contents, receiver_frame_name
from undula.model.extremes import height_range, sigma_range
from undula.region import NMIN_PER_DEGREE
from undula.text.names import printable

_READINGS = {2: "bilinear", 3: "biquadratic", 4: "cubic"}
# What deployed files and the reserve for stored points take, without Wi-Fi's code and with it.
PLAIN_KIB, WITH_WIFI_KIB = 480, 620
#: What that leaves of the file system that MicroPython's own build gives each board.
_ROOM_KIB = {
    "Pico": 1408 - PLAIN_KIB,
    "Pico W": 848 - PLAIN_KIB,
    "Pico 2": 3072 - PLAIN_KIB,
    "Pico 2 W": 2560 - WITH_WIFI_KIB,
    "ESP32-S3": 2048 - WITH_WIFI_KIB,
}


def describe(parts: Contents, content: bytes) -> dict[str, Any]:
    """A model's facts, fit for JSON."""
    notes, heights = copy.deepcopy(parts.notes), parts.heights
    lat, lon = parts.region.outline()
    change = notes.get("frame", {}).get("change")
    grid = patches = None
    if layer := heights.grid:
        grid = {
            "interpolation": _READINGS[layer.support],
            "rows": layer.codes.shape[0],
            "columns": layer.codes.shape[1],
            "lat_step": layer.division.lat_step / NMIN_PER_DEGREE,
            "lon_step": layer.division.lon_step / NMIN_PER_DEGREE,
            "bits": layer.bits,
        }
    if parts.patches:
        patches = {
            "name": parts.grid_name,
            "unit": parts.grid_unit,
            "definition": notes.get("grid_crs", ""),
            "patches": parts.patches.division.rows * parts.patches.division.columns,
            "max_error": notes.get("grid_max_error"),
        }
    forms = {"polynomial": heights.polynomial, "grid": heights.grid, "bumps": heights.bumps}
    return {
        "name": parts.name,
        "identity": content[-4:][::-1].hex(),
        "format_version": int.from_bytes(content[8:12], "little"),
        "bytes": len(content),
        "vertical_datum": parts.vertical_datum,
        "horizontal_frame": notes.get("horizontal_frame", ""),
        "bbox": list(parts.region.bbox),
        "polygon": np.column_stack([lon, lat]).tolist() if parts.region.corners else None,
        "form": "+".join(form for form, part in forms.items() if part),
        "degree": heights.polynomial.degree if heights.polynomial else None,
        "grid": grid,
        "bumps": len(heights.bumps.words) if heights.bumps else 0,
        "has_gaps": bool(heights.holes or (heights.grid and heights.grid.has_gaps)),
        "geoid_height": height_range(parts),
        "sigma": sigma_range(parts),
        "tolerance": notes.get("tolerance"),
        "tolerance_follows_sigma": notes.get("tolerance_follows_sigma", False),
        "proof": notes.get("proof", {}),
        "map_grid": patches,
        "provenance": notes.get("provenance", {}),
        "validation": notes.get("validation", {}),
        "receiver_frame": receiver_frame_name(notes),
        "frame_change": change and {key: change.get(key) for key in ("name", "accuracy")},
        "frame_dates": notes.get("frame_dates"),
        "boards": {board: len(content) <= 0.99 * 1024 * room for board, room in _ROOM_KIB.items()},
    }


def summary(facts: dict[str, Any], full: bool = True) -> str:
    """`describe`'s result as aligned lines, safe for a terminal."""
    west, south, east, north = facts["bbox"]
    east -= 360 if east > 180 and east - west < 360 else 0
    shape = f"polygon of {len(facts['polygon']) - 1} corners within " if facts["polygon"] else ""
    region = f"{shape}latitude {south:.6g} to {north:.6g}, longitude {west:.7g} to {east:.7g}"
    lines = [
        ("Name", facts["name"]),
        ("Identity", facts["identity"]),
        ("Size", f"{facts['bytes']:,} bytes, format version {facts['format_version']}"),
        ("Fits", _boards(facts)),
        ("Vertical datum", facts["vertical_datum"] or "not stated"),
        ("Horizontal frame", facts["horizontal_frame"] or "not stated"),
        *_receiver(facts),
        ("Valid region", region + (", with gaps" if facts["has_gaps"] else "")),
        ("Geoid height", _span(facts["geoid_height"], "none")),
        ("Sigma", _span(facts["sigma"], "not stated")),
        ("Form", _form(facts)),
        ("Tolerance", _tolerance(facts)),
    ]
    if grid := facts["map_grid"]:
        error = grid["max_error"]
        within = "" if error is None else f", within {error * 1000:.2f} mm of PROJ"
        lines.append(("Map grid", f"{grid['name']} ({grid['unit']}){within}"))
    if full:
        if grid:
            lines.append(("  definition", grid["definition"]))
        for title in ("provenance", "validation"):
            if facts[title]:
                lines.append((title.capitalize(), ""))
                lines += [(f"  {key}", _plain(value)) for key, value in facts[title].items()]
    width = min(max(len(label) for label, _ in lines), 30)
    text = (f"{label:{width}}  {value}".rstrip() for label, value in lines)
    return "\n".join(map(printable, text))


def advice(facts: dict[str, Any]) -> list[str]:
    """What to know of a model that has just been compiled, a sentence each."""
    notes, provenance = [], facts["provenance"]
    if facts["sigma"] is None:
        notes.append(
            "The source states no accuracy. Give one with --sigma, and the controller uses it."
        )
    if "converted" in str(provenance.get("tide_system")):
        notes.append(f"The tide system is {provenance['tide_system']}, as GNSS heights need.")
    wanted = provenance.get("publishers_interpolation")
    if wanted and provenance.get("interpolation") == "bilinear":
        notes.append(f"The grid is read as PROJ does; its publisher uses --interpolation {wanted}.")
    if facts["format_version"] > 1:
        notes.append("The first firmware cannot read this model; `undula deploy` updates it.")
    return notes


def _boards(facts: dict[str, Any]) -> str:
    fitting = [board for board, fits in facts["boards"].items() if fits]
    others = [board for board in facts["boards"] if board not in fitting]
    text = ", ".join(fitting) or "no board"
    if others:
        text += f"; too large for {', '.join(others)}" if fitting else ""
        text += ". Give a smaller --bbox or a larger --tolerance"
    return text


def _receiver(facts: dict[str, Any]) -> list[tuple[str, str]]:
    if not facts["frame_change"]:
        return []
    lines = [("Receiver frame", f"{facts['receiver_frame']}, by '{facts['frame_change']['name']}'")]
    if dates := facts["frame_dates"]:
        aged = "" if dates[0] <= date.today().isoformat() <= dates[1] else ", not for today's"
        lines.append(("Epoch", f"good for measurements from {dates[0]} to {dates[1]}{aged}"))
    return lines


def _span(extremes: dict[str, float] | None, otherwise: str) -> str:
    if extremes is None:
        return otherwise
    low, high = f"{extremes['min']:.3f}", f"{extremes['max']:.3f}"
    return f"{low} m" if low == high else f"{low} to {high} m"


def _form(facts: dict[str, Any]) -> str:
    forms = [] if facts["degree"] is None else [f"polynomial of degree {facts['degree']}"]
    if grid := facts["grid"]:
        forms.append(
            f"{grid['interpolation']} grid of {grid['rows']} x {grid['columns']} nodes, "
            f"{grid['lat_step'] * 60:.3g}' x {grid['lon_step'] * 60:.3g}' apart"
        )
    if facts["bumps"]:
        forms.append(f"{facts['bumps']:,} bumps")
    return " plus ".join(forms)


def _tolerance(facts: dict[str, Any]) -> str:
    if facts["tolerance"] is None:
        return "not stated"
    text = f"{facts['tolerance'] * 1000:g} mm"
    if facts["tolerance_follows_sigma"]:
        text += " or a tenth of sigma"
    worst, points = facts["proof"].get("max_error"), facts["proof"].get("points")
    if isinstance(worst, float) and isinstance(points, int):
        text += f"; at most {worst * 1000:.2f} mm from its source at {points:,} check points"
    return text


def _plain(value: Any) -> str:
    if isinstance(value, float) and math.isfinite(value):
        return f"{value:.6g}"
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return "; ".join(value) or "none"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
