"""Arithmetic on small integers, which gives the same digits on every runtime.

A ratio or an angle in radians is held as its value times 2**28. A direction is in 8192ths of a
hundredth of a degree, clockwise.
"""

from array import array

from undula_core.native import const, micropython, ptr32

ONE = const(1 << 28)
CIRCLE = const(294_912_000)
_HALF = const(147_456_000)
_QUARTER = const(73_728_000)
_STEPS = const(25)
_PER_GAIN = const(163_008_219)  # 1 / 1.64676, by which the steps lengthen a vector

# Results of `resolve`, then the direction atan(2**-i) of each of its steps.
# fmt: off
_work = array("i", (
    0, 0, 0, 0, 36864000, 21762090, 11498491, 5836813, 2929733, 1466295, 733326, 366686, 183346,
    91673, 45837, 22918, 11459, 5730, 2865, 1432, 716, 358, 179, 90, 45, 22, 11, 6, 3,
))
# fmt: on


@micropython.viper
def times(a: int, b: int) -> int:
    """a * b / 2**28, rounded. Both factors and the result must be within 2**30."""
    a_high = a >> 15
    b_high = b >> 15
    a &= 0x7FFF
    b &= 0x7FFF
    middle = (a_high * b >> 2) + (a * b_high >> 2) + (a * b >> 17)
    return (a_high * b_high << 2) + (middle + 1024 >> 11)


@micropython.viper
def _cordic(x: int, y: int, angle: int, work: ptr32) -> int:
    """Turn (x, y) onto the x axis, which gives its length and direction, then out to `angle`."""
    shift = 0
    size = (x ^ x >> 30) | (y ^ y >> 30) | 15
    while size << shift < 1 << 27:
        shift += 1
    x <<= shift
    y <<= shift
    for outward in range(2):
        if outward:
            angle %= CIRCLE
            x = int(times(x, _PER_GAIN))
            work[0] = x >> shift
            work[1] = angle
            x = int(times(x, _PER_GAIN))
            y = 0
            if angle > _HALF + _QUARTER:
                angle -= CIRCLE
        if angle > _QUARTER if outward else x < 0:
            x = 0 - x
            y = 0 - y
            angle -= _HALF
        for step in range(_STEPS):
            across = x >> step
            if angle > 0 if outward else y < 0:
                x -= y >> step
                y += across
                angle -= work[4 + step]
            else:
                x += y >> step
                y -= across
                angle += work[4 + step]
    work[2] = x >> shift
    work[3] = y >> shift
    return 0


def resolve(ahead: int, right: int, direction: int) -> "array[int]":
    """Length, direction, north and east of a vector whose `ahead` axis has `direction`.

    The vector must be shorter than 2**29. The next call overwrites the result.
    """
    _cordic(ahead, right, direction, _work)
    return _work
