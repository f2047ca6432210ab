"""Find NMEA sentences in a byte stream and decode their fields to integers, allocating nothing."""

from array import array

from undula_core.native import const, micropython, ptr8, ptr32

MAX_LINE = const(512)

# Kinds of sentence. The first three give positions, and the lowest is trusted most.
GGA = const(1)
GGK = const(2)
GNS = const(3)
GST = const(4)
RMC = const(5)
ZDA = const(6)
OTHER = const(7)

# The scanner's state. The public slots are for its caller.
FOUND = const(0)
LENGTH = const(1)
GOOD = const(2)
BAD = const(3)
WANT_ALL = const(4)
_PHASE = const(5)
_SUM = const(6)
_GIVEN = const(7)

# Decoded fields. Slots 0 to 3 are a position; lengths are tenths of a millimetre.
TIME = const(4)
QUALITY = const(5)  # a code; in GNS the mode letters' offset in the line; in RMC a letter
SATELLITES = const(6)
ALTITUDE = const(7)
SEPARATION = const(8)
AGE = const(9)
FLAGS = const(10)
DATE = const(11)  # as sent; ZDA's day, month and year take this slot and the next two
SIGMA = const(14)  # of latitude; those of longitude and height follow
TALKER = const(17)

BLANK = const(0x3FFFFFFF)
HEIGHT_BIAS = const(0x10000000)  # keeps heights positive in the array
MALFORMED = const(1)
COARSE = const(2)
_NOT_METRES = const(4)
_HEMISPHERES = const(24)

# What each field of a sentence is, as `decode` reads it. A dot skips one, a small
# number is the slot for a plain integer, and zero ends the list.
LAYOUTS = (
    b"\0",
    b"TYNXE\x05\x06.HUGUC\0",
    b".T\x0bYNXE\x05\x06.LU\0",
    b"TYNXEM\x06.HGC\0",
    b"T....SSS\0",
    b"TV......\x0b\0",
    b"T\x0b\x0c\x0d\0",
)


def new_scanner() -> "array[int]":
    return array("i", [0] * 8)


def new_fields() -> "array[int]":
    return array("i", [0] * 18)


@micropython.viper
def scan(byte: int, at: int, end: int, data: ptr8, line: ptr8, state: ptr32) -> int:
    """Read `data[at:end]` up to the end of a wanted sentence, and return where to go on.

    state[FOUND] is then its kind (else 0), and `line` holds it without `$` and checksum. `byte` is
    only a local: viper keeps the first arguments in registers.
    """
    phase = state[_PHASE]  # 0 between sentences, 1 in one, 2 and 3 in its checksum
    length = state[LENGTH]
    total = state[_SUM]
    kind = 0
    last = end - 1
    while last > at and data[last] > 42:
        last -= 1
    while at < end:
        byte = data[at]
        at += 1
        if phase == 1:
            if byte > 42 and at <= last:
                # Nearly every byte passes here, so this loop tests one thing; `last` ends it.
                first = at - 1
                while byte > 42:
                    total ^= byte
                    byte = data[at]
                    at += 1
                run = at - 1 - first
                # GSA and GSV are most of a stream. Their checksums count, but no copy is needed.
                if (
                    length == 0
                    and run > 4
                    and data[first + 2] << 8 | data[first + 3] == 0x4753
                    and data[first + 4] != 84
                    and not state[WANT_ALL]
                ):
                    length = MAX_LINE
                if length + run > MAX_LINE:
                    length = MAX_LINE + 1
                else:
                    run += length
                    first -= length
                    while length < run:
                        line[length] = data[first + length]
                        length += 1
            if byte == 42:
                phase = 2
                continue
            if byte >= 32 and byte != 36:
                if length < MAX_LINE:
                    line[length] = byte
                length = length + 1 if length < MAX_LINE else MAX_LINE + 1
                total ^= byte
                continue
        elif phase:
            digit = 16
            if byte >= 48 and byte <= 57:
                digit = byte - 48
            elif (byte | 32) >= 97 and (byte | 32) <= 102:
                digit = (byte | 32) - 87
            if digit < 16 and phase == 2:
                state[_GIVEN] = digit << 4
                phase = 3
                continue
            if digit < 16 and state[_GIVEN] + digit == total and length > 4:
                phase = 0
                state[GOOD] = (state[GOOD] + 1) & BLANK
                if length > MAX_LINE:
                    continue
                name = line[2] << 16 | line[3] << 8 | line[4]
                if name == 0x474741:
                    kind = GGA
                elif name == 0x475354:
                    kind = GST
                elif name == 0x524D43:
                    kind = RMC
                elif name == 0x474E53:
                    kind = GNS
                elif name == 0x5A4441:
                    kind = ZDA
                if kind and length > 5 and line[5] == 44:
                    break
                kind = 0
                if (
                    name == 0x4E4C2C
                    and length > 8
                    and line[0] << 16 | line[1] << 8 | line[8] == 0x50542C
                    and line[5] << 16 | line[6] << 8 | line[7] == 0x47474B
                ):
                    kind = GGK
                    break
                if state[WANT_ALL]:
                    kind = OTHER
                    break
                continue
        # A stray `$` among binary bytes is not a broken sentence: those begin with capitals.
        if (
            phase
            and length > 5
            and (
                length > MAX_LINE
                or (line[0] ^ 64 | line[1] ^ 64 | line[2] ^ 64 | line[3] ^ 64) < 32
            )
        ):
            state[BAD] = (state[BAD] + 1) & BLANK
        phase = 0
        if byte == 36:
            phase = 1
            length = 0
            total = 0
    state[_PHASE] = phase
    state[LENGTH] = length
    state[_SUM] = total
    state[FOUND] = kind
    return at


@micropython.viper
def decode(at: int, line: ptr8, layout: ptr8, out: ptr32) -> int:
    """Fill `out` from a sentence `at` bytes long, and return its time. What it omits is BLANK.

    `line` needs a spare byte after the sentence.
    """
    length = at
    line[length] = 44
    at = 0
    while at < TALKER:
        out[at] = BLANK
        at += 1
    out[TALKER] = line[0] << 8 | line[1]
    at = 6 if line[5] == 44 else 5
    flags = 0
    sigma = SIGMA
    field = 0
    while at < length:
        role = layout[field]
        if role == 0:
            break
        field += 1
        start = at
        while line[at] ^ 44:
            at += 1
        stop = at
        at += 1
        if role == 83:
            sigma += 1
        if role == 46 or start == stop:
            continue
        byte = line[start]
        if role == 77:  # M
            out[QUALITY] = start
            continue
        if role == 86:  # V
            out[QUALITY] = byte
            continue
        if role == 85:  # U
            if byte | 32 != 109:
                flags |= _NOT_METRES
            continue
        if role == 78 or role == 69:  # N, E: turn a magnitude into minutes from the far edge
            slot = 0 if role == 78 else 2
            edge = 5400 if role == 78 else 10800
            if out[slot] == BLANK or stop != start + 1:
                continue
            if byte == (83 if role == 78 else 87):
                out[slot] = edge - out[slot]
                if out[slot + 1]:
                    out[slot] = out[slot] - 1
                    out[slot + 1] = 1000000000 - out[slot + 1]
            elif byte == role:
                out[slot] = (edge + out[slot]) % 21600
            else:
                continue
            flags |= 8 if role == 78 else 16
            continue
        if role == 76:  # L: GGK's height is ellipsoidal only if it says EHT
            if stop < start + 4 or byte != 69:
                continue
            start += 3
            byte = line[start]
        negative = 1 if byte == 45 else 0
        if byte == 45 or byte == 43:
            start += 1
        whole = 0
        fraction = 0
        decimals = -1
        digits = 0
        while start < stop:
            byte = line[start] - 48
            start += 1
            if byte == -2 and decimals < 0:
                decimals = 0
            elif byte < 0 or byte > 9 or whole > 999999:
                digits = 0
                break
            elif decimals < 0:
                whole = whole * 10 + byte
                digits += 1
            elif decimals < 9:
                fraction = fraction * 10 + byte
                decimals += 1
                digits += 1
        height = 1 if role == 72 or role == 71 or role == 76 else 0
        if digits == 0 or negative > height:
            if role != 67:  # an odd correction age is no reason to lose the position
                flags |= MALFORMED
            continue
        if role < 32:
            out[role] = whole
            continue
        digits = decimals if decimals > 0 else 0
        while digits < 9:
            fraction *= 10
            digits += 1
        if role == 89 or role == 88:  # Y, X
            minutes = whole // 100 * 60 + whole % 100
            edge = 5400 if role == 89 else 10800
            if whole % 100 < 60 and (minutes < edge or (minutes == edge and fraction == 0)):
                slot = 0 if role == 89 else 2
                out[slot] = minutes
                out[slot + 1] = fraction
        elif role == 84:  # T
            minutes = whole // 100 % 100
            if whole < 240000 and minutes < 60 and whole % 100 <= 60:
                whole = whole // 10000 * 3600 + minutes * 60 + whole % 100
                out[TIME] = whole * 1000 + fraction // 1000000
            else:
                flags |= MALFORMED
        elif role == 67:  # C
            out[AGE] = (whole if whole < 99999 else 99999) * 1000 + fraction // 1000000
        elif role == 83:  # S
            out[sigma - 1] = (whole if whole < 9999 else 9999) * 10000 + fraction // 100000
        elif whole < 20000:
            whole = whole * 10000 + (fraction + 50000) // 100000
            slot = SEPARATION if role == 71 else ALTITUDE
            out[slot] = HEIGHT_BIAS - whole if negative else HEIGHT_BIAS + whole
            # A separation of plain zero is a setting, not a rounded value.
            if decimals < 2 and (whole or role != 71):
                flags |= COARSE
        else:
            flags |= MALFORMED
    if flags & _HEMISPHERES != _HEMISPHERES:
        out[0] = BLANK
    if flags & _NOT_METRES:
        out[ALTITUDE] = BLANK
    out[FLAGS] = flags
    return out[TIME]


@micropython.viper
def rmc_day(at: int, line: ptr8) -> int:
    """A number that changes with an RMC's date and tens of hours, found without decoding it."""
    length = at
    at = 6
    commas = 8
    while commas and at < length:
        if line[at] == 44:
            commas -= 1
        at += 1
    day = line[6] & 3
    if length > at + 6:
        length = at + 6
    while at < length:
        day = day << 4 | line[at] & 15
        at += 1
    return day


def seal(body: bytes) -> bytes:
    """The sentence for `body`, with `$`, checksum and line end."""
    total = 0
    for byte in body:
        total ^= byte
    return b"$" + body + ("*%02X\r\n" % total).encode()
