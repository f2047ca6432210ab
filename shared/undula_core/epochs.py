"""Gather the sentences that describe one instant into one epoch."""

from undula_core import nmea
from undula_core.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

# nmea's constants again: one imported from another module costs a look-up at every use.
_GGA = const(1)
_GGK = const(2)
_GNS = const(3)
_GST = const(4)
_RMC = const(5)
_OTHER = const(7)
_FOUND = const(0)
_LENGTH = const(1)
_TIME = const(4)
_QUALITY = const(5)
_SATELLITES = const(6)
_ALTITUDE = const(7)
_SEPARATION = const(8)
_AGE = const(9)
_FLAGS = const(10)
_DATE = const(11)
_SIGMA = const(14)
_TALKER = const(17)
_BLANK = const(0x3FFFFFFF)
_HEIGHT_BIAS = const(0x10000000)
_MALFORMED = const(1)
_COARSE = const(2)

_DAY_MS = const(86_400_000)
_HALF_DAY_MS = const(43_200_000)
_GST_LIFE_MS = const(10_000)

# What is known of the height: an altitude alone, or h; to 0.1 m only, or better.
NO_HEIGHT = const(0)
COARSE_ALTITUDE = const(1)
FINE_ALTITUDE = const(2)
COARSE_HEIGHT = const(3)
FINE_HEIGHT = const(4)

# Fix types, best first, with their GNS mode letters; the quality codes index the letters.
_MODES = b"RFDPAEMSN"
_FIXES = ("fixed", "float", "dgps", "single", "single", "dead_reckoning", "manual", "simulated")
_GGA_CODES = b"\x08\x04\x02\x03\x00\x01\x05\x06\x07\x02"
_GGK_CODES = b"\x08\x04\x01\x00\x02\x02\x01\x00\x01\x00\x01\x02\x01\x02"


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

    An epoch ends when a sentence with another time arrives, when it lacks nothing more, or on
    `close()`. During the call the attributes describe it. GGA decides position and fix type;
    the height is the best that GGA, GGK or GNS gives.
    """

    def __init__(self, on_epoch: "Callable[[], None]") -> None:
        self._on_epoch = on_epoch
        self.on_sentence: Callable[[int, bytes], None] | None = None
        self.state = nmea.new_scanner()
        self._line = bytearray(nmea.MAX_LINE)
        self._scratch = nmea.new_fields()
        self.fields = nmea.new_fields()
        self.is_open = False
        self.malformed = 0
        self._kind = 0
        self.fix = "none"
        self.utc_ms: int | None = None
        self.date: int | None = None
        self._date_ms = 0
        self._rmc_date = -1  # the date as RMC sent it, while that is still `date`
        self.height_tmm = 0
        self.height_grade = NO_HEIGHT
        self.satellites: int | None = None
        self.correction_age_ms: int | None = None
        # The last GST, and whether it may speak for this epoch.
        self.errors = nmea.new_fields()
        self.has_errors = False
        self._errors_ms: int | None = None
        self._errors_fix: str | None = None

    def feed(self, data: "bytes | bytearray", count: int) -> None:
        state = self.state
        at = 0
        while at < count:
            at = nmea.scan(0, at, count, data, self._line, state)
            kind = state[_FOUND]
            if kind:
                self.take(kind, self._line, state[_LENGTH])

    def take(self, kind: int, line: "bytes | bytearray", length: int) -> None:
        """Use one sentence whose checksum is good, given without `$` and checksum."""
        complete = False
        if kind != _OTHER:
            fields = self._scratch
            layout = nmea.LAYOUTS[kind]
            nmea.decode(length, line, layout, len(layout), fields)
            if kind <= _GNS:
                self._take_position(kind, fields, line, length)
            elif fields[_FLAGS] & _MALFORMED or fields[_TIME] == _BLANK:
                pass
            elif kind == _GST:
                self._take_errors(fields)
            elif kind != _RMC or fields[_QUALITY] == 65:
                self._take_date(kind, fields)
            complete = self._errors_ms == self.utc_ms and (
                self.height_grade == FINE_HEIGHT or self.fix == "none"
            )
        if self.on_sentence:
            self.on_sentence(kind, bytes(line[:length]))
        if complete and self._kind == _GGA and self.date:
            self.close()

    def close(self) -> None:
        """End the open epoch, if there is one."""
        if not self.is_open:
            return
        self.is_open = False
        now = self.utc_ms
        self.has_errors = False
        if now is not None:
            if self.date:
                elapsed = now - self._date_ms
                if not -_HALF_DAY_MS < elapsed < _HALF_DAY_MS:
                    self.date = _add_day(self.date, 1 if elapsed < 0 else -1)
                    self._rmc_date = -1
                self._date_ms = now
            if self._errors_ms == now:
                self._errors_fix = self.fix
            if self._errors_ms is not None:
                # The centimetres of an RTK fix must not outlive that fix.
                age = (now - self._errors_ms) % _DAY_MS
                self.has_errors = age <= _GST_LIFE_MS and self._errors_fix == self.fix
                if not self.has_errors:
                    self._errors_fix = None
        self._on_epoch()

    def _take_errors(self, fields: "array[int]") -> None:
        time = fields[_TIME]
        previous = self.utc_ms
        if previous is not None and 0 < (time - previous) % _DAY_MS < _HALF_DAY_MS:
            self.close()
        self._scratch = self.errors
        self.errors = fields
        self._errors_ms = time
        self._errors_fix = self.fix

    def _take_date(self, kind: int, fields: "array[int]") -> None:
        day = fields[_DATE]
        if kind == _RMC and day == self._rmc_date:
            self._date_ms = fields[_TIME]
            return
        self._rmc_date = -1
        month = fields[_DATE + 1]
        year = fields[_DATE + 2]
        if kind <= _RMC:
            year = (day % 100 + 20) % 100 + 1980
            month = day // 100 % 100
            day //= 10000
            if kind == _GGK:
                day, month = month, day
        if 1980 <= year < 2200 and 1 <= month <= 12 and 1 <= day <= 31:
            self.date = year * 10000 + month * 100 + day
            self._date_ms = fields[_TIME]
            if kind == _RMC:
                self._rmc_date = fields[_DATE]

    def _take_position(
        self, kind: int, fields: "array[int]", line: "bytes | bytearray", length: int
    ) -> None:
        code = fields[_QUALITY]
        time = fields[_TIME]
        if time == _BLANK:
            time = None
        rank = 8
        if kind != _GNS:
            codes = _GGA_CODES if kind == _GGA else _GGK_CODES
            if code < len(codes):
                rank = codes[code]
        elif code == _BLANK:
            # One constellation's share of a combined fix: it adds only the correction age.
            if time == self.utc_ms and self.correction_age_ms is None and fields[_AGE] != _BLANK:
                self.correction_age_ms = fields[_AGE]
            return
        else:
            while code < length and line[code] != 44:
                for index in range(rank):
                    if _MODES[index] == line[code]:
                        rank = index
                code += 1
        if rank < 8 and (fields[_FLAGS] & _MALFORMED or fields[0] == _BLANK):
            self.malformed = (self.malformed + 1) & _BLANK
            rank = 8

        if self._starts_epoch(kind, fields, time):
            self.close()
            self.is_open = True
            self._kind = _OTHER
            self.height_grade = NO_HEIGHT
            self.utc_ms = self.satellites = self.correction_age_ms = None
        elif not self.is_open:
            return
        if time is not None:
            self.utc_ms = time
            if kind == _GGK and rank < 8:
                self._take_date(kind, fields)

        leads = kind < self._kind
        # GGK's codes 8 and 9 are two-dimensional solutions.
        if rank < 8 and fields[_ALTITUDE] != _BLANK and not (kind == _GGK and 8 <= code <= 9):
            height = fields[_ALTITUDE] - _HEIGHT_BIAS
            grade = COARSE_HEIGHT if fields[_FLAGS] & _COARSE else FINE_HEIGHT
            if fields[_SEPARATION] != _BLANK:
                height += fields[_SEPARATION] - _HEIGHT_BIAS
            elif kind != _GGK:
                grade -= 2
            if grade > self.height_grade or (leads and grade == self.height_grade):
                self.height_grade = grade
                self.height_tmm = height
        if fields[_AGE] != _BLANK:
            self.correction_age_ms = fields[_AGE]
        # GGA's count stops at 12 on many receivers; the others may know better.
        if (self.satellites or 0) <= fields[_SATELLITES] < 1000:
            self.satellites = fields[_SATELLITES]
        if leads:
            self._kind = kind
            self.fix = _FIXES[rank] if rank < 8 else "none"
            self._scratch = self.fields
            self.fields = fields

    def _starts_epoch(self, kind: int, fields: "array[int]", time: "int | None") -> bool:
        if time is None or self.utc_ms is None:
            # Without times, each GGA is an epoch, and other kinds belong to the one before.
            return kind <= self._kind or not self._kind or self.utc_ms is not None
        if time != self.utc_ms:
            return True
        # A receiver may stamp several epochs with one whole second; one that only repeats
        # itself has frozen, and its data must go stale.
        last = self.fields
        if kind != self._kind or fields[_TALKER] != last[_TALKER]:
            return False
        for slot in range(_AGE):  # noqa: SIM110
            if fields[slot] != last[slot]:
                return True
        return False
