"""A flat frame around an origin: the equidistant conic projection that touches its parallel.

Within a kilometre of the origin its lengths are the ellipsoid's to 0.01 mm, at the poles too.
It reaches at least 22 km each way. Making a frame takes long integers; using it does not.
"""

from array import array

from undula_core.native import const, micropython, ptr32
from undula_device.stakeout.fixed import times

TYPE_CHECKING = False
if TYPE_CHECKING:
    from undula_core.position import Position

_REACH_TMM = const(250_000_000)
_MINUTE = 81877751760  # in radians, times 2**48
_E2 = 1884300451817  # WGS84's squared eccentricity, times 2**48

# A frame's array holds the origin, these constants (none negative), and the last results.
_SOUTH = const(4)
_MAX_MINUTES = const(5)
_STRETCH = const(6)
_RATES = const(7)
EAST = const(13)
NORTH = const(14)
CONVERGENCE = const(15)


def sine_cosine(minutes: int, nanominutes: int) -> "tuple[int, int]":
    """Of an angle within half a turn, each times 2**48."""
    angle = minutes * _MINUTE + nanominutes * _MINUTE // 1_000_000_000
    sums = [0, 0, 0, 0]
    term, power, size = 1 << 48, 0, abs(angle)
    while term:
        sums[power & 3] += term
        power += 1
        term = (term * size >> 48) // power
    return sums[1] - sums[3] if angle > 0 else sums[3] - sums[1], sums[0] - sums[2]


def curvature(position: "Position") -> "tuple[int, int, int, int]":
    """Sine and cosine of the latitude, N / a and N (1 - e2) / a, each times 2**48."""
    sine, cosine = sine_cosine(position[0] - 5400, position[1])
    u = _E2 * sine * sine >> 96
    ratio = one = 1 << 48
    for k in (4, 3, 2, 1):  # the series of 1 / sqrt(1 - u)
        ratio = one + (ratio * u >> 48) * (2 * k - 1) // (2 * k)
    return sine, cosine, ratio, ratio * (one - _E2) >> 48


def new_frame(origin: "Position") -> "array[int]":
    sine, cosine, ratio, polar_ratio = curvature(origin)
    minute_tmm = 63781370000 * _MINUTE >> 32
    east = minute_tmm * ratio * abs(cosine) >> 96
    frame = array("i", origin)
    # A minute of latitude lengthens towards the poles; half that rate, times 2**33.
    stretch = 3 * _E2 * _MINUTE * abs(sine * cosine) * ratio * ratio >> 256
    frame.extend(array("i", (sine < 0, 240_000_000 // ((east >> 16) + 1), stretch)))
    # For each minute, in 65536ths: the way north, the way east, and the turn of the meridian.
    north = minute_tmm * polar_ratio * ratio * ratio >> 144
    for rate in (north, east, abs(sine) * _MINUTE >> 52):
        frame.extend(array("i", divmod(rate + 0x8000, 0x10000)))
    frame.extend(array("i", (0, 0, 0)))
    return frame


@micropython.viper
def _scaled(minutes: int, fraction: int, frame: ptr32, at: int) -> int:
    rate = frame[at]
    rest = minutes * (frame[at + 1] - 0x8000) + 0x8000 >> 16
    return minutes * rate + rest + int(times(fraction, rate))


@micropython.viper
def project(position: ptr32, frame: ptr32) -> int:
    """Set the frame's EAST, NORTH and CONVERGENCE. Returns 0 if the position is out of reach.

    The convergence is the direction of the frame's north, seen from true north at the position.
    """
    lat = position[0] - frame[0]
    lon = (position[2] - frame[2] + 32400) % 21600 - 10800
    most = frame[_MAX_MINUTES]
    if lat * lat > 169 or lon > most or lon + most < 0:
        return 0
    pole = 1 - 2 * frame[_SOUTH]
    fraction = int(times(position[1] - frame[1], 72_057_594))
    north = int(_scaled(lat, fraction, frame, _RATES))
    north += pole * int(times(north, ((lat << 12) + (fraction >> 16)) * frame[_STRETCH] >> 17))
    fraction = int(times(position[3] - frame[3], 72_057_594))
    turn = pole * int(_scaled(lon, fraction, frame, _RATES + 4))
    east = int(_scaled(lon, fraction, frame, _RATES + 2)) - int(times(north, turn))
    if east > _REACH_TMM or east + _REACH_TMM < 0:
        return 0
    # Bend that length along the parallel's circle: multiply by (exp(i turn) - 1) / (i turn).
    term = east
    power = 1
    while term:
        power += 1
        term = int(times(term, turn // power))
        if power & 1:
            term = 0 - term
            east += term
        else:
            north += term
    frame[EAST] = east
    frame[NORTH] = north
    frame[CONVERGENCE] = int(times(turn, 46_936_703))
    return 1
