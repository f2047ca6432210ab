"""Gather the sentences that describe one instant into one epoch."""

from undula_core.native import const, micropython
from undula_core.nmea import (
    AGE,
    ALTITUDE,
    BLANK,
    COARSE_ALTITUDE,
    COARSE_SEPARATION,
    CODE,
    DATE,
    DECIMALS,
    DIMENSIONS,
    DTM,
    FLAGS,
    FOUND,
    GARMIN_ERRORS,
    GBS,
    GGA,
    GGK,
    GNS,
    GST,
    HEIGHT_BIAS,
    LAYOUTS,
    LENGTH,
    MALFORMED,
    MAX_LINE,
    OTHER,
    QUALITY,
    RMC,
    SATELLITES,
    SEPARATION,
    SIGMA,
    TALKER,
    TIME,
    TRIMBLE_GGK,
    UBLOX_ERRORS,
    decode,
    new_fields,
    new_scanner,
    scan,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

_DAY_MS = const(86_400_000)
_HALF_DAY_MS = const(43_200_000)
_LIFE_MS = const(10_000)  # for how long an error sentence or a GSA speaks
_ROUNDING_TMM = const(1000)

# Fix types. Those up to FIXED were measured, and their number is their rank.
NO_FIX = const(0)
FLOAT = const(3)
FIXED = const(4)
FIXES = ("none", "single", "dgps", "float", "fixed", "dead_reckoning", "manual", "simulated")
# The fix type for each quality code of GGA, Trimble's GGK and other makers' GGK.
_FIX_BY_CODE = (b"", b"\0\1\2\1\4\3\5\6\7\2", b"\0\1\3\4\2\2\3\4\3\4\3\2\3\2\3\3", b"\0\1\2\4")
_GGK_FLOAT_2D = const(8)
_GGK_FIXED_2D = const(9)
# GNS's mode letters, best first, and the fix type of each.
_MODES = b"RFDPAEMS"
_FIX_BY_MODE = b"\4\3\2\1\1\5\6\7"

# What is known of the height, worst first: the altitude alone or h, each to 0.1 m or better.
NO_HEIGHT = const(0)
_COARSE_ALTITUDE_ONLY = const(1)
ALTITUDE_ONLY = const(2)
COARSE_HEIGHT = const(3)
COARSE_BY_SEPARATION = const(4)  # the altitude is fine, and the separation has never changed
FINE_HEIGHT = const(5)
_NEAR_ZERO_TMM = const(10_000)

# Codes as the decoder packs them.
_STATUS_A = const(65)
_STATUS_D = const(68)  # Unicore's valid differential fix
_WGS84_NAMES = (BLANK, 0x15DC34, 0x8F4DC34, 0x10D830, 0x10E3C3)  # blank, W84, WGS84, C00, CGC
_PZ90 = const(0x141CB0)  # P90
_USER_DATUM = const(0xE5CB9)  # 999


def _best_mode(letters: int) -> int:
    for index in range(len(_MODES)):
        if letters >> (_MODES[index] - 65) & 1:
            return _FIX_BY_MODE[index]
    return NO_FIX


def _is_local_datum(dtm: "array[int]") -> bool:
    """Whether a DTM says that positions have been moved off WGS84."""
    name = dtm[CODE]
    if dtm[FLAGS] & MALFORMED or not (name in _WGS84_NAMES or name in (_PZ90, _USER_DATUM)):
        return True
    # Phones state PZ-90's own offsets, about a metre in height, beside WGS84 positions.
    for slot in range(SIGMA, SIGMA + 3):
        if dtm[slot] == BLANK:
            if name == _USER_DATUM:
                return True
        elif slot == SIGMA + 2:
            if dtm[slot] > (3_000_000 if name == _PZ90 else 5000):  # micrometres
                return True
        elif dtm[slot] > (1000 if name == _PZ90 else 5):  # millionths of a minute
            return True
    return False


def _month_length(year: int, month: int) -> int:
    if month == 2:
        return 29 if year % 4 == 0 and (year % 100 or year % 400 == 0) else 28
    return 30 if month in (4, 6, 9, 11) else 31


def _add_day(date: int, step: int) -> int:
    """The date, as yyyymmdd, one day later (step 1) or earlier (-1)."""
    year, month, day = date // 10000, date // 100 % 100, date % 100 + step
    if not 1 <= day <= _month_length(year, month):
        year += (month + step - 1) // 12
        month = (month + step - 1) % 12 + 1
        day = 1 if step > 0 else _month_length(year, month)
    return year * 10000 + month * 100 + day


class EpochReader:
    """Feed it a receiver's bytes; it calls `on_epoch()` once for each epoch.

    An epoch ends when a sentence with a later time arrives, or on `close()`. During the call the
    attributes describe it, as integers that are BLANK when unknown. GGA decides position and fix
    type; the height is the best that any sentence gives.
    """

    def __init__(self, on_epoch: "Callable[[], None]") -> None:
        self._on_epoch = on_epoch
        self.on_sentence: Callable[[int, bytearray, int], None] | None = None
        self.state = new_scanner()
        self._line = bytearray(MAX_LINE + 1)
        self._spare = new_fields()
        self.is_open = False
        self.malformed = 0
        self.repeats = 0  # position sentences that brought nothing new
        self.clock_ms = BLANK  # the last time that a position or an RMC has stated

        self.fields = new_fields()  # of the sentence that gives the position
        self.fix = NO_FIX
        self.utc_ms = self.satellites = self.age_ms = self.base = BLANK
        self.date = 0
        self.grade = NO_HEIGHT
        self.altitude_tmm = 0
        self.separation_tmm = BLANK
        self.north_sigma_tmm = self.east_sigma_tmm = self.up_sigma_tmm = BLANK
        self.local_datum = False

        self._kind = 0
        self._date_ms = 0
        self._stated_date = BLANK  # as in the RMC that agrees with `date`
        self._errors_ms = self._gsa_ms = self._gst_ms = -1
        self._errors_kind = OTHER
        self._errors_fix = NO_FIX
        self._dimensions = 0
        self._last_separation_tmm = BLANK  # the last that was not zero
        self._separation_varies = False

    @micropython.native
    def feed(self, data: "bytes | bytearray", count: int) -> None:
        line, state = self._line, self.state
        at = 0
        while at < count:
            at = scan(0, at, data, count, line, state)
            kind = state[FOUND]
            if kind:
                if kind != OTHER:
                    decode(state[LENGTH], line, LAYOUTS[kind], self._spare)
                    self.take(kind, self._spare)
                if self.on_sentence is not None:
                    self.on_sentence(kind, line, state[LENGTH])

    @micropython.native
    def is_complete(self) -> bool:
        """Whether the open epoch lacks nothing that a later sentence could bring."""
        return (
            self._gst_ms == self.utc_ms
            and self._kind == GGA
            and self.date != 0
            and (self.grade == FINE_HEIGHT or self.fix == NO_FIX or self.separation_tmm == 0)
        )

    @micropython.native
    def take(self, kind: int, fields: "array[int]") -> None:
        """Use one decoded sentence, whose `fields` the reader may keep."""
        time = fields[TIME]
        if kind <= GNS:
            self._take_position(kind, time, fields)
        elif kind == DTM:
            self.local_datum = _is_local_datum(fields)
        elif not fields[FLAGS] & MALFORMED:
            if time != self.utc_ms and time != BLANK and kind <= RMC:
                if self.is_open and (self.utc_ms - time) % _DAY_MS > _LIFE_MS:
                    self.close()
                if kind == RMC:
                    self.clock_ms = time
            if kind <= GBS:
                self._take_errors(kind, time, fields)
            elif time == BLANK:
                pass
            elif kind != RMC:
                self._take_date(time, fields[DATE], fields[DATE + 1], fields[DATE + 2])
            elif fields[DATE] == self._stated_date != BLANK:
                self._date_ms = time
            elif fields[CODE] in (_STATUS_A, _STATUS_D):
                date = fields[DATE]
                if self._take_date(time, date // 10000, date // 100 % 100, _year(date)):
                    self._stated_date = date

    @micropython.native
    def close(self) -> None:
        """End the open epoch, if there is one."""
        if not self.is_open:
            return
        self.is_open = False
        now = self.utc_ms
        if self.date and now != BLANK:
            if not -_HALF_DAY_MS < now - self._date_ms < _HALF_DAY_MS:
                self.date = _add_day(self.date, 1 if now < self._date_ms else -1)
                self._stated_date = BLANK
            self._date_ms = now

        if now == BLANK:
            self.north_sigma_tmm = self.up_sigma_tmm = BLANK
        elif self._errors_ms == now or self._errors_ms == BLANK:  # BLANK: before any time was known
            self._errors_ms = now
            self._errors_fix = self.fix
        elif self._errors_fix != self.fix or (now - self._errors_ms) % _DAY_MS > _LIFE_MS:
            # The centimetres of an RTK fix must not outlive that fix.
            self.north_sigma_tmm = self.up_sigma_tmm = BLANK

        # A constellation that is not in use says 1, and one with few satellites may say 2.
        dimensions = self.state[DIMENSIONS]
        if dimensions:
            self.state[DIMENSIONS] = 0
            self._dimensions = dimensions
            self._gsa_ms = now
        if (
            dimensions != 3
            and self.fix <= FIXED
            and (
                0 < self.satellites < 4
                or (self._dimensions == 2 and (now - self._gsa_ms) % _DAY_MS <= _LIFE_MS)
            )
        ):
            self.grade = NO_HEIGHT
        self._on_epoch()

    @micropython.native
    def _take_errors(self, kind: int, time: int, fields: "array[int]") -> None:
        up = fields[SIGMA + 2]
        if not 0 < up < BLANK:  # a zero is a receiver that does not know
            up = BLANK
        if time == BLANK:
            time = self.clock_ms
        elif kind == GST:
            self._gst_ms = time
        trust = OTHER if up == BLANK else kind
        if time == self._errors_ms and self._errors_kind < trust:
            return
        self._errors_ms = time
        self._errors_kind = trust
        self._errors_fix = self.fix
        self.north_sigma_tmm = fields[SIGMA] or BLANK
        # These two state one figure for north and east together.
        self.east_sigma_tmm = 0 if UBLOX_ERRORS <= kind <= GARMIN_ERRORS else fields[SIGMA + 1]
        self.up_sigma_tmm = up

    def _take_date(self, time: int, day: int, month: int, year: int) -> bool:
        if not (1980 <= year < 2200 and 1 <= month <= 12 and 1 <= day <= 31):
            return False
        date = year * 10000 + month * 100 + day
        if date != self.date:
            self.date = date
            self._stated_date = BLANK
        self._date_ms = time
        return True

    @micropython.native
    def _take_position(self, kind: int, time: int, fields: "array[int]") -> None:
        code = fields[QUALITY]
        if kind != GNS:
            codes = _FIX_BY_CODE[kind]
            fix = codes[code] if code < len(codes) else NO_FIX
        elif code != BLANK:
            fix = _best_mode(code)
        else:
            # One constellation's share of a combined fix: it adds only what its corrections are.
            if time == self.utc_ms and self.age_ms == BLANK:
                self.age_ms = fields[AGE]
            if time == self.utc_ms and self.base == BLANK:
                self.base = fields[CODE]
            return
        if fix and (fields[FLAGS] & MALFORMED or fields[0] == BLANK):
            self.malformed = (self.malformed + 1) & BLANK
            fix = NO_FIX

        if (time != self.utc_ms and self.utc_ms != BLANK) or self._is_new(kind, time, fields):
            if self.is_open:
                self.close()
            self.is_open = True
            self._kind = OTHER
            self.grade = NO_HEIGHT
            self.satellites = fields[SATELLITES]
            self.age_ms = fields[AGE]
            self.base = fields[CODE]
        elif self.is_open:
            # GGA's count stops at 12 on many receivers; the others may know better.
            if self.satellites == BLANK or self.satellites < fields[SATELLITES] < BLANK:
                self.satellites = fields[SATELLITES]
            if fields[AGE] != BLANK:
                self.age_ms = fields[AGE]
            if self.base == BLANK:
                self.base = fields[CODE]
        else:
            return
        self.utc_ms = self.clock_ms = time

        if fix:
            if not TRIMBLE_GGK <= kind <= GGK:
                self._take_height(kind, fields)
            else:
                date = fields[DATE]
                if time != BLANK:
                    self._take_date(time, date // 100 % 100, date // 10000, _year(date))
                if not _GGK_FLOAT_2D <= code <= _GGK_FIXED_2D:
                    self._take_height(kind, fields)
        if kind < self._kind:
            self._kind = kind
            self.fix = fix
            self._spare = self.fields
            self.fields = fields

    @micropython.native
    def _take_height(self, kind: int, fields: "array[int]") -> None:
        if fields[ALTITUDE] == BLANK:
            return
        flags = fields[FLAGS]
        separation = fields[SEPARATION]
        if separation != BLANK:
            separation -= HEIGHT_BIAS
            last = self._last_separation_tmm
            if separation and separation != last:
                self._last_separation_tmm = separation
                if flags & COARSE_SEPARATION and last != BLANK:
                    self._separation_varies = True
        if TRIMBLE_GGK <= kind <= GGK:
            grade = COARSE_HEIGHT if flags & COARSE_ALTITUDE else FINE_HEIGHT
        elif separation == BLANK or (
            # A zero is a setting, unless the receiver's own geoid was seen to come close to it.
            separation == 0 and abs(self._last_separation_tmm) > _NEAR_ZERO_TMM
        ):
            grade = _COARSE_ALTITUDE_ONLY if flags & COARSE_ALTITUDE else ALTITUDE_ONLY
        elif not flags & (COARSE_ALTITUDE | COARSE_SEPARATION):
            grade = FINE_HEIGHT
        elif flags & COARSE_ALTITUDE or self._separation_varies or not separation:
            grade = COARSE_HEIGHT
        else:
            grade = COARSE_BY_SEPARATION
        if grade > self.grade or (kind < self._kind and grade == self.grade):
            self.grade = grade
            self.altitude_tmm = fields[ALTITUDE] - HEIGHT_BIAS
            self.separation_tmm = separation

    def _is_new(self, kind: int, time: int, fields: "array[int]") -> bool:
        """Whether a position begins an epoch, when the times do not tell."""
        if self.utc_ms == BLANK:
            # Without times, each GGA is an epoch, and other kinds belong to the one before.
            return kind <= self._kind or not self._kind
        last = self.fields
        if kind != self._kind or fields[TALKER] != last[TALKER]:
            return False
        # Some receivers send each solution twice, written in two ways.
        if (
            fields[DECIMALS] != last[DECIMALS]
            and fields[QUALITY] == last[QUALITY]
            and abs(fields[ALTITUDE] - last[ALTITUDE]) <= _ROUNDING_TMM
        ):
            return False
        # A receiver may stamp several epochs with one whole second; one that only repeats
        # itself has frozen, and its data must go stale.
        for slot in range(AGE):
            if fields[slot] != last[slot]:
                return True
        self.repeats = (self.repeats + 1) & BLANK
        return False


def _year(date: int) -> int:
    """Of a date that ends in two digits of it; GPS began in 1980."""
    return (date % 100 + 20) % 100 + 1980
