"""A fit's findings in plain words and rounded figures, for the page."""

import math

import numpy as np
from numpy.typing import NDArray

from undula.office import drawing
from undula.office.work import View
from undula.points import ControlPoints
from undula.surfaces import Surface
from undula.surfaces.comparison import Comparison
from undula.text.wording import say_count, say_length

_MOST_LISTED = 200


def _length(metres: float) -> str:
    return say_length(metres) if math.isfinite(metres) else ""


def result(surface: Surface) -> View:
    errors, check = surface.leave_one_out, surface.check_points
    checked = surface.check(check) if check else None
    words = ["No benchmark can be left out and predicted, so the accuracy is not known."]
    if errors.count:
        words = [
            f"That is the typical miss (RMS) when a benchmark is predicted from the others "
            f"({errors.scheme}). The largest is {say_length(errors.largest)}, and "
            f"{errors.coverage:.0%} lie within 1.96 sigma. Your receiver's own error comes on top."
        ]
    if missing := errors.count and len(errors.names) - errors.count:
        words.append(f"{say_count(missing, 'point')} could not be left out.")
    if aside := sum(each.set_aside for each in surface.flagged):
        words.append(f"Without the {aside:,} set aside it is {say_length(surface.sound_rms)}.")
    if checked:
        words.append(
            f"At {say_count(checked.count, 'check point')} it is {say_length(checked.rms)}."
        )
        if outside := int((~checked.inside).sum()):
            words.append(f"Of those, outside the valid region: {outside:,}.")
    flagged = [
        {
            "name": each.name,
            "residual": f"{each.residual:+.3f} m",
            "fate": "set aside"
            if each.set_aside
            else "kept: others bear it out"
            if each.backed
            else "still in the fit",
            "set_aside": bool(each.set_aside),
        }
        for each in surface.flagged[:_MOST_LISTED]
    ]
    return {
        "rms": _length(errors.rms),
        "check_rms": _length(checked.rms) if checked else "",
        "words": " ".join(words),
        "count": len(surface.points),
        "method": surface.method,
        "reference": surface.reference,
        "explanation": surface.explanation,
        "warnings": surface.warnings,
        "flagged": flagged,
        "flagged_count": len(surface.flagged),
    }


def residuals(surface: Surface, points: ControlPoints, left_out: NDArray[np.bool_]) -> View:
    """The role, residual and sigma of each of `points`, and then of each check point."""
    values = np.full((2, len(points)), np.nan)
    values[:, ~left_out] = surface.leave_one_out.residual, surface.leave_one_out.sigma
    roles = np.where(left_out, "left out", "fitted").astype(object)
    roles[np.flatnonzero(~left_out)[[each.index for each in surface.flagged]]] = "flagged"
    scale = drawing.residual_scale(values[0])
    if left_out.any():
        errors = surface.check(points.select(left_out))
        values[:, left_out] = errors.residual, errors.sigma
    if check := surface.check_points:
        errors = surface.check(check)
        values = np.hstack([values, [errors.residual, errors.sigma]])
        roles = np.append(roles, ["check"] * len(check))
    residual, sigma = drawing.listed(values, 6)
    return {"roles": roles.tolist(), "residual": residual, "sigma": sigma, "scale": scale}


def compared(row: Comparison) -> View:
    return {
        "method": row.method,
        "reference": row.reference,
        "metres": drawing.listed([row.rms])[0],
        "rms": _length(row.rms),
        "check_rms": _length(row.check_rms),
        "note": row.note,
        "chosen": row.chosen,
    }
