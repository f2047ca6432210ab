"""Where a position lies by one segment of a line, straight or curved.

A segment is the tuple that `undula_core.job.SEGMENT` or `CURVED_SEGMENT` unpacks. A curved one is
a cubic over its chord, given by its slopes to that chord at the two ends.
"""

from array import array

from undula_core.job import LINE_END, SMOOTH_JOINT, require
from undula_core.native import const, micropython, ptr32
from undula_device.stakeout.geometry import WAY, fraction, resolve, times

ON_LOAN = True
TYPE_CHECKING = False
if TYPE_CHECKING:
    Segment = tuple[int, ...]
    object = Segment  # viper knows no other name for a tuple

_EAST = const(0)
_NORTH = const(1)
_AHEAD_EAST = const(2)
_AHEAD_NORTH = const(3)
_RIGHT_EAST = const(4)
_RIGHT_NORTH = const(5)
_LENGTH = const(6)
_DISTANCE = const(7)
_DISTANCE_RATE = const(8)
_HEIGHT = const(9)
_GRADE = const(10)
_DIRECTION = const(11)
_START_JOINT = const(12)
_END_JOINT = const(13)
_START_SLOPE = const(14)
_END_SLOPE = const(15)
_CAMBER = const(16)
_STATION_SHIFT = const(17)
_GRID_SCALE = const(18)
_STRAIGHT_FIELDS = const(14)

# What is found of the foot, the nearest point of a segment. All lengths are tenths of a millimetre.
_ALONG = const(0)  # its place on the chord
_HUMP = const(1)  # t (1 - t), where t is that place as a share of the chord
_ASIDE = const(2)  # the position's offset to the right
GO_AHEAD = const(3)  # the way from the position to the foot, along the chord
GO_RIGHT = const(4)
DISTANCE = const(5)  # from the line's start, as the designer measures
OFFSET = const(6)  # likewise
HEIGHT = const(7)
STATION_SHIFT_MM = const(8)
DIRECTION = const(9)

_ONE = const(1 << 28)
_FAR_AWAY = const(0x3FFFFFFF)
_PLAINLY_BEYOND = const(100)
_NO_HEIGHT = const(-0x20000000)


@micropython.viper
def _bend(segment: object, share: int, foot: ptr32) -> int:
    """The curve's slope at `share` of the chord. Leaves its ordinate in GO_RIGHT."""
    scale = times
    first = int(segment[_START_SLOPE])
    last = int(segment[_END_SLOPE])
    hump = int(scale(share, _ONE - share))
    foot[_HUMP] = hump
    foot[GO_RIGHT] = int(
        scale(segment[_LENGTH], scale(hump, first - int(scale(first + last, share))))
    )
    return first + int(scale(last - first, share)) - 3 * int(scale(first + last, hump))


@micropython.viper
def _measure(segment: object, x: int, y: int, foot: ptr32) -> int:
    """Find the foot of (x, y), and return 0; or else how far that is past an end's normal.

    Then GO_AHEAD and GO_RIGHT lead to that end, and the result is negative at the start.
    """
    scale = times
    x -= int(segment[_EAST])
    y -= int(segment[_NORTH])
    ahead = int(scale(x, segment[_AHEAD_EAST])) + int(scale(y, segment[_AHEAD_NORTH]))
    right = int(scale(x, segment[_RIGHT_EAST])) + int(scale(y, segment[_RIGHT_NORTH]))
    length = int(segment[_LENGTH])
    curved = int(len(segment)) > _STRAIGHT_FIELDS  # noqa: RUF046 (viper needs the cast)
    past_start = ahead
    past_end = ahead - length
    if curved:
        past_start += int(scale(right, segment[_START_SLOPE]))
        past_end += int(scale(right, segment[_END_SLOPE]))
    along = 0 if past_start < 0 else length if past_end > 0 else ahead
    foot[_ALONG] = along
    foot[_HUMP] = 0
    foot[_ASIDE] = right
    foot[GO_AHEAD] = along - ahead
    foot[GO_RIGHT] = 0 - right
    if past_start < 0:
        return past_start
    if past_end > 0:
        return past_end
    if curved:
        # Guess from the two normals, and take one step of Newton's.
        span = past_start - past_end
        share = int(fraction(past_start, span))
        slope = int(_bend(segment, share, foot))
        ahead -= int(scale(length, share))
        right -= (foot[GO_RIGHT] + 0x20000000 & 0x3FFFFFFF) - 0x20000000
        share += int(fraction(ahead + int(scale(right, slope)), span))
        foot[_ALONG] = int(scale(length, 0 if share < 0 else _ONE if share > _ONE else share))
        right -= int(scale(ahead, slope))
        foreshortening = int(scale(right, scale(slope, slope))) >> 1
        foot[_ASIDE] = right - foreshortening
        right -= 2 * foreshortening
        foot[GO_RIGHT] = 0 - right
        foot[GO_AHEAD] = int(scale(right, slope))
    return 0


@micropython.viper
def _read(segment: object, along: int, aside: int, foot: ptr32) -> int:
    """Fill in the designer's figures. Returns 0 where the line has no height."""
    scale = times
    foot[DISTANCE] = int(segment[_DISTANCE]) + int(scale(along, segment[_DISTANCE_RATE]))
    foot[DIRECTION] = int(segment[_DIRECTION])
    height = int(segment[_HEIGHT])
    rise = int(scale(along, segment[_GRADE]))
    shift = 0
    if int(len(segment)) > _STRAIGHT_FIELDS:  # noqa: RUF046
        aside = int(scale(aside, segment[_GRID_SCALE]))
        rise += int(scale(segment[_CAMBER], foot[_HUMP]))
        shift = int(segment[_STATION_SHIFT])
    foot[OFFSET] = aside
    foot[STATION_SHIFT_MM] = shift
    foot[HEIGHT] = height + rise
    return 0 if height == _NO_HEIGHT else 1


class Foot:
    """The point of a segment that is nearest to a position; the constants above index `values`.

    `beyond` is how far the position is past the end that is its foot (negative at the start), and
    `joint` the mark of that end. Both are 0 for a position that is abreast of the segment.
    """

    def __init__(self) -> None:
        self.values = array("i", [0] * 10)
        self.segment: Segment = ()
        self.beyond = self.joint = 0

    def find(self, segment: "Segment", x: int, y: int, sure: bool = True) -> int:
        """Find it for (x, y), and return how far it is, with 0.5 to 2 mm added past an end.

        Far to the side the distance barely grows past an end, so without that addition rounding
        would choose the wrong segment. Unless `sure`, one that plainly leaves the foot to its
        smooth neighbour is not measured, and counts as far away.
        """
        self.segment = segment
        self.beyond = _measure(segment, x, y, self.values)
        if self.beyond:
            return self._past_end(sure)
        self.joint = 0
        return abs(self.values[_ASIDE])

    def _past_end(self, sure: bool) -> int:
        segment, values, at_start = self.segment, self.values, self.beyond < 0
        self.joint = segment[_START_JOINT if at_start else _END_JOINT]
        if self.joint == SMOOTH_JOINT and not sure and abs(self.beyond) > _PLAINLY_BEYOND:
            return _FAR_AWAY
        resolve(values[GO_AHEAD], values[GO_RIGHT], 0, WAY)
        if len(segment) > _STRAIGHT_FIELDS:
            slope = segment[_START_SLOPE if at_start else _END_SLOPE]
            values[_ASIDE] = _across(values[_ASIDE] + times(values[GO_AHEAD], slope), slope)
            self.beyond = _across(self.beyond, slope)
            if self.joint == LINE_END:  # a tangent does not lengthen as the arc does over its chord
                values[_ALONG] += times(self.beyond, segment[_GRID_SCALE] - segment[_DISTANCE_RATE])
        if self.joint == LINE_END:
            values[_ALONG] += self.beyond
        elif self.joint != SMOOTH_JOINT:  # outside a corner; a sharp one knows its side
            values[_ASIDE] = WAY[0] * (self.joint or (1 if values[_ASIDE] > 0 else -1))
        return WAY[0] + 5 + min(abs(self.beyond) >> 2, 15)

    def read(self) -> "int | None":
        """Fill in the designer's figures, and return the design height."""
        values = self.values
        return (
            values[HEIGHT] if _read(self.segment, values[_ALONG], values[_ASIDE], values) else None
        )

    def place(self, segment: "Segment", distance: int, offset: int) -> "array[int]":
        """Put the foot this far from the line's start; return the point `offset` to its right."""
        self.segment, values = segment, self.values
        require(segment[_DISTANCE_RATE])
        ahead = (distance - segment[_DISTANCE]) * _ONE // segment[_DISTANCE_RATE]
        values[_ALONG], values[_HUMP], right = ahead, 0, offset
        if len(segment) > _STRAIGHT_FIELDS:
            require(segment[_GRID_SCALE])
            slope = _bend(segment, fraction(ahead, segment[_LENGTH]), values)
            right = _across(offset * _ONE // segment[_GRID_SCALE], slope)
            ahead -= times(right, slope)
            right += values[GO_RIGHT]
        a, b, c, d = segment[_AHEAD_EAST:_LENGTH]
        area = (a * d - b * c) // _ONE
        require(area)
        east, north = (ahead * d - right * b) // area, (right * a - ahead * c) // area
        return array("i", (segment[_EAST] + east, segment[_NORTH] + north))


def _across(length: int, slope: int) -> int:
    """`length` times the cosine of a small slope."""
    return length - (times(length, times(slope, slope)) >> 1)
