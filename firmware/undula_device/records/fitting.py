"""Least squares of a shift or an inclined plane on the checks. The manual derives the sigmas."""

import math

from undula_core.framing import Refused
from undula_core.position import difference_nmin, from_nmin, metres_per_minute
from undula_device.records.arrays import combine, gram
from undula_device.records.correction import Correction

TYPE_CHECKING = False
if TYPE_CHECKING:
    from undula_device.records.checks import Check


class Proposal:
    """A fitted correction with its residuals (measured less fitted) and any warning."""

    def __init__(self, method: str, checks: "list[Check]") -> None:
        n = len(checks)
        if method not in ("shift", "plane"):
            raise Refused("The method must be shift or plane")
        if not n:
            raise Refused("Check a benchmark first")
        spare = n - (3 if method == "plane" else 1)
        if spare < 0:
            raise Refused("A plane needs three benchmarks")
        centre, north, east = _plan(checks)
        shift = (2 * sum(check.offset_tmm for check in checks) + n) // (2 * n)
        rows = north, east, [check.offset_tmm - shift for check in checks]
        (nn, ne, nz), (_, ee, ez), _ = gram(rows)
        # Spread of the benchmarks along their widest and narrowest directions, in kilometres.
        root = math.sqrt((nn - ee) ** 2 / 4 + ne * ne)
        wide = math.sqrt(((nn + ee) / 2 + root) / n)
        narrow = math.sqrt(max(0, (nn + ee) / 2 - root) / n)
        by_north = by_east = 0
        leverage = 0, 0, 0
        if method == "plane":
            if narrow < max(0.005, wide / 10):
                raise Refused("Benchmarks are in a line or too close: use a shift")
            determinant = nn * ee - ne * ne
            by_north = (nz * ee - ez * ne) / determinant
            by_east = (ez * nn - nz * ne) / determinant
            last = math.sqrt(nn / determinant)
            leverage = 1 / math.sqrt(nn), -ne / nn * last, last  # the inverse Cholesky factor
        residuals = combine((-by_north, -by_east, 1), rows)
        scatter = math.sqrt(gram([residuals])[0][0] / spare) if spare else 0
        receiver = _rms([check.receiver_tmm for check in checks])
        model = _rms([check.model_tmm for check in checks])
        each, local = _sigmas(scatter, spare, receiver, model)
        outer = math.sqrt(max(north[i] ** 2 + east[i] ** 2 for i in range(n)))
        numbers = (shift, by_north, by_east, math.sqrt(local**2 + each**2 / n), model)
        numbers += tuple(each * factor for factor in leverage) + (2000 * narrow, 1000 * outer)
        cells = (method, n) + centre + tuple(round(number) for number in numbers)
        self.correction = Correction(" ".join(map(str, cells)))
        if self.correction.tilt_ppm > 1000:
            raise Refused("Tilt over 1 m/km: a benchmark is wrong")
        self.residuals_tmm = [round(residual) for residual in residuals]
        self.rms_tmm = round(scatter) if spare else None
        self.warning = None
        if abs(shift) > 20000 or abs(shift) > max(5000, 3 * model):
            self.warning = "Large shift: check pole, base and datum"
        elif scatter > 3 * math.sqrt(receiver**2 + min(model, 300) ** 2):
            self.warning = "The benchmarks disagree"
        elif self.correction.tilt_ppm > 100:
            self.warning = "Steep tilt: check the benchmarks"
        elif not spare:
            self.warning = "No spare benchmark: a wrong one cannot show"


def _plan(checks: "list[Check]") -> "tuple[tuple[int, int], list[float], list[float]]":
    """The checks' centre in nanominutes, and their kilometres north and east of it."""
    first = from_nmin(checks[0].lat_nmin, checks[0].lon_nmin)
    offsets = [difference_nmin(first, from_nmin(c.lat_nmin, c.lon_nmin)) for c in checks]
    north, east = (sum(offset[axis] for offset in offsets) // len(checks) for axis in (0, 1))
    centre = checks[0].lat_nmin + north, checks[0].lon_nmin + east
    north_m, east_m = metres_per_minute(from_nmin(*centre))
    return (
        centre,
        [(offset[0] - north) * north_m * 1e-12 for offset in offsets],
        [(offset[1] - east) * east_m * 1e-12 for offset in offsets],
    )


def _sigmas(scatter: float, spare: int, receiver: float, model: float) -> "tuple[float, float]":
    """Sigma of one check about the correction, and of the corrected model at a new mark."""
    confirmed = spare >= 2
    each = max(scatter, math.sqrt(receiver**2 + min(model, 100 if confirmed else 300) ** 2))
    if confirmed:
        # Few residuals understate a scatter; the factor follows Student's t at 95 %.
        widened = scatter * (spare + 0.2) / (spare - 1)
        each = max(each, min(widened, math.sqrt(receiver**2 + model**2)))
    local = math.sqrt(max(0, each**2 - receiver**2))
    return each, local if confirmed else max(local, model)


def _rms(values: "list[int]") -> float:
    return math.sqrt(sum(value * value for value in values) / len(values))
