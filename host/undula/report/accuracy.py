"""The report's sections on accuracy: residuals, blunders, rival methods and baselines."""

import numpy as np

from undula.points import ControlPoints
from undula.report import charts
from undula.report.figures import embed
from undula.report.maps import Maps
from undula.report.markup import Markup, join, number, row, section, table, tag
from undula.surfaces import Surface
from undula.surfaces.comparison import Comparison
from undula.surfaces.validation.blunders import advice
from undula.surfaces.validation.residuals import Residuals
from undula.text.wording import say_count, say_length

_MOST_ROWS = 150
_LARGEST_ROWS = 50


def residuals(surface: Surface, check: Residuals | None, maps: Maps) -> Markup:
    own, flagged = surface.leave_one_out, [each.index for each in surface.flagged]
    text = (
        "Each benchmark was predicted from others, by a fit that did not see it "
        f"({own.scheme}). A residual is the measured less the predicted N. {_statistics(own)}"
        if own.count
        else "No benchmark can be left out and predicted from the others, so the accuracy of this "
        "model has not been measured on them. Its sigma is an assumption."
    )
    parts = [tag("p", text)]
    if own.count or (check and check.count):
        if len(own.names) + len(check.names if check else ()) <= charts.MOST_NAMED:
            chart = charts.residuals_by_point(own, check, flagged)
            caption = "If the sigmas are right, 19 points in 20 lie within their band."
        else:
            chart = charts.residual_histogram(own, check)
            caption = "If the sigmas are right, the bars follow the curve."
        places = "Patches of one colour would show a shape that the model misses."
        places += " Triangles are check points." if check else ""
        figures = (
            embed(chart, "Residuals", caption),
            embed(maps.residuals(), "Where they are", places),
        )
        parts.append(tag("div", *figures, css="pair"))
    parts.append(_residual_table(own, set(flagged)))
    return section("Leave-one-out residuals", *parts)


def check_points(check: Residuals | None) -> Markup:
    if check is None:
        return section("Check points", tag("p", "No independent check points were given."))
    text = f"{say_count(len(check.names), 'benchmark')} given as a check. {_statistics(check)}"
    if outside := int(np.sum(~check.inside)):
        text += (
            f" Outside the valid region: {outside}. These figures count them, though the model "
            "file gives no height there."
        )
    return section("Check points", tag("p", text), _residual_table(check, set()))


def _statistics(errors: Residuals) -> str:
    if not errors.count:
        return "None could be predicted."
    text = (
        f"The RMS is {say_length(errors.rms)}, the mean {say_length(errors.mean)} and the largest "
        f"{say_length(errors.largest)}; {errors.coverage:.0%} lie within 1.96 sigma."
    )
    missing = len(errors.names) - errors.count
    return text + (f" {say_count(missing, 'point')} could not be predicted." if missing else "")


def _residual_table(errors: Residuals, flagged: set[int]) -> Markup:
    shown, note = np.arange(len(errors.names)), ""
    if len(shown) > _MOST_ROWS:
        note = (
            f"The {_LARGEST_ROWS} largest of {len(shown):,} residuals; undula fit --json lists all."
        )
        shown = np.argsort(-np.nan_to_num(np.abs(errors.residual)))[:_LARGEST_ROWS]
    place = {"Latitude (°)": (errors.lat, ".6f"), "Longitude (°)": (errors.lon, ".6f")}
    if errors.easting is not None and errors.northing is not None:
        place = {"Easting (m)": (errors.easting, ".2f"), "Northing (m)": (errors.northing, ".2f")}
    columns = (
        *place.values(),
        (errors.observed, ".3f"),
        (errors.predicted, ".3f"),
        (errors.residual * 100, "+.1f"),
        (errors.sigma * 100, ".1f"),
        (errors.standardised, "+.1f"),
    )
    rows = (
        row(
            join(
                errors.names[at],
                tag("span", "flagged", css="badge") if at in flagged else "",
                "" if errors.inside[at] else tag("span", "outside", css="badge"),
            ),
            *(number(values[at], form) for values, form in columns),
            css="flagged" if at in flagged else "",
        )
        for at in shown
    )
    header = ["Point", *place, "Measured N (m)", "Predicted N (m)"]
    header += ["Residual (cm)", "Sigma (cm)", "Residual / sigma"]
    return join(tag("p", note, css="note") if note else "", table(header, rows))


def flagged_points(surface: Surface) -> Markup:
    flagged = surface.flagged
    if flagged:
        text = advice(flagged)
        if len(flagged) > _MOST_ROWS:
            text += f" The worst {_MOST_ROWS} of {len(flagged):,} are listed."
        rows = (
            row(
                each.name,
                number(each.residual * 100, "+.1f"),
                number(each.standardised, "+.1f"),
                f"{each.weight:.0%}",
                number(each.pull * 100, "+.1f"),
            )
            for each in flagged[:_MOST_ROWS]
        )
        header = ["Point", "Residual (cm)", "Residual / sigma", "Weight"]
        parts = [tag("p", text), table([*header, "At full weight, moves N there by (cm)"], rows)]
    else:
        text = "No benchmark is flagged as a likely blunder."
        if surface.leave_one_out.count < 5:
            text += " With so few, a blunder could hardly be seen."
        parts = [tag("p", text)]
    if surface.excluded:
        parts.append(tag("p", f"Left out of the fit on request: {', '.join(surface.excluded)}."))
    return section("Flagged points", *parts)


def comparison(surface: Surface, check: ControlPoints | None) -> Markup:
    entries = surface.compare(check)
    scored = [
        each for each in entries if np.isfinite([each.rms, each.check_rms]).any() or each.chosen
    ]
    errors = [each.rms for each in scored if np.isfinite(each.rms)]
    longest = min(max(errors, default=1), 5 * min(errors, default=1)) or 1.0
    header = ["Method", "Reference", "", "RMS (cm)", *(["Check RMS (cm)"] if check else [])]
    scheme = next(each.scheme for each in entries if each.chosen)
    text = (
        f"Every method is scored on points that it did not see ({scheme}); a global model alone is "
        "scored on all, with nothing fitted. The first row is the best only in hindsight: among "
        "many methods, some come out well by luck."
    )
    parts = [tag("p", text), table(header, (_rival(each, longest, check) for each in scored), 3)]
    if refused := [each for each in entries if each not in scored]:
        rows = (row(each.method, each.reference, each.note) for each in refused)
        title = tag("summary", f"Could not be scored on these points: {len(refused)} more")
        parts.append(tag("details", title, table(["Method", "Reference", "Why"], rows, 3)))
    return section("All methods compared", *parts)


def _rival(entry: Comparison, longest: float, check: ControlPoints | None) -> Markup:
    share = float(np.nan_to_num(entry.rms / longest))
    bar = tag("span", css="bar over" if share > 1 else "bar", style=f"width:{min(share, 1):.1%}")
    errors = [entry.rms, *([entry.check_rms] if check else [])]
    return row(
        join(entry.method, tag("span", "this model", css="badge") if entry.chosen else ""),
        entry.reference,
        tag("span", bar, css="track") if np.isfinite(entry.rms) else entry.note,
        *(number(error * 100, ",.1f") for error in errors),
        css="chosen" if entry.chosen else "",
    )


def covariance(surface: Surface) -> Markup:
    curves = surface.covariance()
    if curves is None:
        return section("Covariance", tag("p", "There are too few benchmarks to estimate one."))
    text = (
        f"How alike two benchmarks are in {curves.label}, by their distance. Larger dots rest on "
        "more pairs. The dot at zero includes the benchmarks' own scatter"
    )
    text += (
        ". This method uses no covariance model."
        if curves.model is None
        else "; the line does not."
    )
    return section("Covariance", embed(charts.covariance(curves), "Covariance function", text))


def relative_accuracy(surface: Surface) -> Markup:
    classes = surface.relative_accuracy()
    if not classes:
        text = "There are too few benchmarks to give errors in ppm by baseline length."
        return section("Relative accuracy", tag("p", text))
    rows = (
        row(
            f"{each.shortest_m / 1000:g} to {each.longest_m / 1000:g}",
            f"{each.pairs:,}",
            number(each.rms * 100, ".1f"),
            number(each.ppm, ",.1f" if each.ppm >= 1 else ".2f"),
        )
        for each in classes
    )
    caption = (
        "The out-of-sample error of a height difference between two benchmarks, in millimetres a "
        "kilometre (ppm)."
    )
    return section(
        "Relative accuracy",
        embed(charts.relative_accuracy(classes), "Error against baseline length", caption),
        table(["Baseline (km)", "Pairs", "RMS (cm)", "ppm"], rows),
    )
