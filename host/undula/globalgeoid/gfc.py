"""Read gravity models in the ICGEM format (.gfc)."""

import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import numpy as np

from undula.errors import UndulaError, warn
from undula.geodesy.ellipsoid import WGS84
from undula.globalgeoid.harmonic import HarmonicModel
from undula.globalgeoid.legendre import HIGHEST_DEGREE, Complexes
from undula.globalgeoid.tides import tide_system_named
from undula.progress import track
from undula.text.encoding import detect_encoding

_HIGHEST_ORDER = 2159  # where EGM2008 and its kin stop, short of their degree
_LONGEST_LINE = 10_000
_LONGEST_HEADER = 5_000
_TIME_VARIABLE = ("trnd", "dot", "acos", "asin")
_KEYWORDS = ("product_type", "modelname", "radius", "max_degree", "norm", "tide_system", "format")

Lines = Iterator[tuple[int, str]]


def read_gfc(path: str | os.PathLike[str], degree: int | None = None) -> HarmonicModel:
    """The model in an ICGEM file, up to `degree` (default: all of it; at most 2190).

    It is converted to the tide-free system, which GNSS heights are in. Of a time-variable model
    the static part is read, at its reference epoch (the latest, where there are several).

    >>> from pathlib import Path
    >>> head = "earth_gravity_constant 3.986004415e14", "radius 6378136.3", "max_degree 2"
    >>> head += "tide_system tide_free", "end_of_head"
    >>> rows = "gfc 2 0 -4.84165e-4 0", "gfc 2 1 0 0", "gfc 2 2 2.439e-6 -1.400e-6"
    >>> _ = Path("tiny.gfc").write_text("\\n".join(head + rows))
    >>> round(float(read_gfc("tiny.gfc").height_anomaly(0, 0)))
    30
    """
    try:
        with open(path, "rb") as raw:
            encoding = detect_encoding(raw.read(400))
        with open(path, encoding=encoding, errors="replace") as stream:
            lines = _lines(stream, path)
            header = _read_header(lines, path)
            gm = _constant(header, "earth_gravity_constant", WGS84.gm, path)
            radius = _constant(header, "radius", WGS84.semi_major_axis, path)
            degree = _chosen_degree(header, degree, path)
            coefficients, variances = _read_coefficients(lines, degree, path)
    except OSError as error:
        raise UndulaError(f"cannot be read: {error.strerror}", path) from error
    norm = header.get("norm", "fully_normalized").lower()
    if norm.startswith("unnormal"):
        factors = _normalising_factors(degree, path)
        coefficients, variances = coefficients * factors, variances * factors**2
    elif not norm.startswith("fully_normal"):
        raise UndulaError(f"norm {norm!r} is neither fully_normalized nor unnormalized", path)
    flattening = coefficients[2, 0].real * (radius / WGS84.semi_major_axis) ** 2
    if abs(flattening / WGS84.even_zonals()[2] - 1) > 1e-3:
        raise UndulaError(
            f"C(2,0) is {flattening:.4e} where the Earth's is -4.8417e-04: "
            "this is not a model of the whole gravity field",
            path,
        )
    tide_system = tide_system_named(header.get("tide_system", "")) or "unknown"
    name = header.get("modelname", Path(path).stem)
    errors = np.sqrt(variances.sum(axis=1))
    model = HarmonicModel.from_potential(name, coefficients, gm, radius, errors, tide_system)
    if tide_system == "unknown":
        cause = "states no tide system; if it is not tide-free, N is off by up to 6 cm"
        warn(f"{os.fspath(path)} {cause}")
        return model
    return model.in_tide_system("tide_free")


def _lines(stream: TextIO, path: str | os.PathLike[str]) -> Lines:
    for number, line in enumerate(iter(lambda: stream.readline(_LONGEST_LINE), ""), 1):
        if len(line) == _LONGEST_LINE:
            raise UndulaError("is far too long for a line of an ICGEM file", path, number)
        yield number, line


def _read_header(lines: Lines, path: str | os.PathLike[str]) -> dict[str, str]:
    header: dict[str, str] = {}
    for number, line in lines:
        keyword, *words = line.split() or [""]
        keyword = keyword.lower()
        if keyword.startswith("end_of_head"):
            if (product := header.get("product_type", "gravity_field")) != "gravity_field":
                raise UndulaError(f"holds {product!r}, not a gravity_field", path)
            return header
        if keyword.startswith("begin_of_head"):
            header.clear()  # what came before was free text
        elif keyword.endswith("gravity_constant") and words:
            header["earth_gravity_constant"] = words[0]
        elif keyword in _KEYWORDS and words:
            header[keyword] = " ".join(words) if keyword == "tide_system" else words[0]
        if number > _LONGEST_HEADER:
            break
    raise UndulaError("is not an ICGEM gravity model: it has no end_of_head line", path)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return float(text.lower().replace("d", "e"))  # Fortran's double-precision exponent


def _constant(
    header: dict[str, str], keyword: str, earthly: float, path: str | os.PathLike[str]
) -> float:
    try:
        value = _number(header[keyword])
    except (KeyError, ValueError):
        raise UndulaError(f"the header gives no number for {keyword}", path) from None
    if not abs(value / earthly - 1) < 0.005:
        raise UndulaError(f"{keyword} is {value:g}, where the Earth's is {earthly:g}", path)
    return value


def _chosen_degree(header: dict[str, str], degree: int | None, path: str | os.PathLike[str]) -> int:
    try:
        available = int(header["max_degree"])
    except (KeyError, ValueError):
        raise UndulaError("the header gives no whole number for max_degree", path) from None
    if degree is None:
        degree = min(available, HIGHEST_DEGREE)
        if available > HIGHEST_DEGREE:
            cause = f"goes to degree {available}; only degrees up to {HIGHEST_DEGREE} are used"
            warn(f"{os.fspath(path)} {cause}")
    highest = min(available, HIGHEST_DEGREE)
    if not 2 <= degree <= highest or degree != int(degree):
        raise UndulaError(f"the degree must be 2 to {highest}, not {degree}", path)
    return int(degree)


def _read_coefficients(
    lines: Lines, degree: int, path: str | os.PathLike[str]
) -> tuple[Complexes, np.ndarray]:
    coefficients = np.zeros((degree + 1, degree + 1), np.complex128)
    variances = np.zeros(coefficients.shape)
    seen = np.zeros(coefficients.shape, bool)
    with track("Reading the gravity model", os.path.getsize(path)) as advance:
        for number, line in lines:
            if number % 4096 == 0:
                advance(4096 * len(line))
            key, *fields = line.split() or [""]
            key = key.lower()
            if not key or key in _TIME_VARIABLE or key[0] == "#":
                continue
            try:
                n, m = int(fields[0]), int(fields[1])
                if n > degree:
                    continue
                # A gfct line ends in one or two dates, which are no sigmas.
                values = [_number(text) for text in fields[2 : 6 if len(fields) > 5 else 4]]
                if key not in ("gfc", "gfct") or not 0 <= m <= n or not math.isfinite(sum(values)):
                    raise ValueError
                coefficient = complex(values[0], -values[1] if m else 0.0)
            except (ValueError, IndexError):
                raise UndulaError("expected: gfc, degree, order, C, S", path, number) from None
            if n > 2 and abs(coefficient) > 1e-4:
                cause = f"the coefficient of degree {n}, order {m} is too large for the Earth"
                raise UndulaError(f"{cause}; is the line cut short?", path, number)
            coefficients[n, m], seen[n, m] = coefficient, True
            variances[n, m] = sum(sigma * sigma for sigma in values[2:] if abs(sigma) < 1e-5)
    _check_complete(seen, path)
    return coefficients, variances


def _check_complete(seen: np.ndarray, path: str | os.PathLike[str]) -> None:
    """Refuse a file that lacks its last term, or more than the few zeros that models leave out."""
    missing = np.tril(~seen)[:, : _HIGHEST_ORDER + 1]
    missing[:2] = missing[2, 1:2] = False  # zero by the choice of origin and axes
    if missing[-1, -1] or missing.sum() > 0.02 * seen.sum():
        n, m = np.argwhere(missing)[0]
        raise UndulaError(f"is incomplete: degree {n}, order {m} is missing", path)


def _normalising_factors(degree: int, path: str | os.PathLike[str]) -> np.ndarray:
    from scipy.special import gammaln

    if degree > 120:
        raise UndulaError("unnormalized coefficients can be used to degree 120 only", path)
    n, m = np.arange(degree + 1)[:, None], np.arange(degree + 1)
    ratio = np.exp((gammaln(n + m + 1) - gammaln(np.abs(n - m) + 1)) / 2)
    return np.tril(ratio / np.sqrt((2 * n + 1) * np.where(m, 2, 1)))
