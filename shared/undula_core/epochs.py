"""Gather the sentences that describe one instant into one epoch."""

from undula_core.native import const
from undula_core.nmea import LAYOUTS, MAX_LINE, decode, new_fields, new_scanner, rmc_day, scan

TYPE_CHECKING = False
if TYPE_CHECKING:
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
_NO_FIX = const(8)
_FIXES = (
    "fixed",
    "float",
    "dgps",
    "single",
    "single",
    "dead_reckoning",
    "manual",
    "simulated",
    "none",
)
_GGA_CODES = b"\x08\x04\x02\x03\x00\x01\x05\x06\x07\x02"
_GGK_CODES = b"\x08\x04\x01\x00\x02\x02\x01\x00\x01\x00\x01\x02\x01\x02"


def _best_mode(line: bytearray, at: int) -> int:
    rank = _NO_FIX
    while line[at] != 44:
        for index in range(rank):
            if _MODES[index] == line[at]:
                rank = index
        at += 1
    return rank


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
        self.state = new_scanner()
        self._line = bytearray(MAX_LINE + 1)
        self._scratch = new_fields()
        self.fields = new_fields()
        self.is_open = False
        self.malformed = 0
        self._kind = 0
        self.fix = "none"
        self.utc_ms: int | None = None
        self.date: int | None = None
        self._date_ms = 0
        self._rmc_day = -1  # of the RMC that agrees with `date`
        self.height_tmm = 0
        self.height_grade = NO_HEIGHT
        self.satellites: int | None = None
        self.correction_age_ms: int | None = None
        # The last GST, and whether it may speak for this epoch.
        self.errors = new_fields()
        self.has_errors = False
        self._errors_ms: int | None = None
        self._errors_fix: str | None = None

    def feed(self, data: "bytes | bytearray", count: int) -> None:
        at = 0
        while at < count:
            at = scan(0, at, count, data, self._line, self.state)
            if self.state[_FOUND]:
                self._take(self.state[_FOUND], self.state[_LENGTH])

    def take(self, kind: int, body: bytes) -> None:
        """Use one sentence, found and checked by the caller, without its `$` and checksum."""
        self._line[: len(body)] = body
        self._take(kind, len(body))

    def _take(self, kind: int, length: int) -> None:
        if kind == _RMC and rmc_day(length, self._line) == self._rmc_day:
            pass  # only the date is wanted of an RMC, and this one brings no news
        elif kind != _OTHER:
            time = decode(length, self._line, LAYOUTS[kind], self._scratch)
            if kind <= _GNS:
                self._take_position(kind, None if time == _BLANK else time)
            elif time == _BLANK or self._scratch[_FLAGS] & _MALFORMED:
                pass
            elif kind == _GST:
                self._take_errors(time)
            elif (kind != _RMC or self._scratch[_QUALITY] == 65) and self._take_date(kind):
                self._rmc_day = rmc_day(length, self._line) if kind == _RMC else self._rmc_day
        if self.on_sentence is not None:
            self.on_sentence(kind, bytes(self._line[:length]))
        if (
            self._errors_ms == self.utc_ms
            and self._kind == _GGA
            and self.date
            and (self.height_grade == FINE_HEIGHT or self.fix == "none")
        ):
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
                    self._rmc_day = -1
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

    def _take_errors(self, time: int) -> None:
        previous = self.utc_ms
        if previous is not None and 0 < (time - previous) % _DAY_MS < _HALF_DAY_MS:
            self.close()
        self._scratch, self.errors = self.errors, self._scratch
        self._errors_ms = time
        self._errors_fix = self.fix

    def _take_date(self, kind: int) -> bool:
        fields = self._scratch
        day = fields[_DATE]
        month = fields[_DATE + 1]
        year = fields[_DATE + 2]
        if kind <= _RMC:
            year = (day % 100 + 20) % 100 + 1980
            month = day // 100 % 100
            day //= 10000
            if kind == _GGK:
                day, month = month, day
        if not (1980 <= year < 2200 and 1 <= month <= 12 and 1 <= day <= 31):
            return False
        day += year * 10000 + month * 100
        if day != self.date:
            self.date = day
            self._rmc_day = -1
        self._date_ms = fields[_TIME]
        return True

    def _take_position(self, kind: int, time: "int | None") -> None:
        fields = self._scratch
        rank = fields[_QUALITY]
        if kind == _GGA:
            rank = _GGA_CODES[rank] if rank < 10 else _NO_FIX
        elif kind == _GGK:
            if 8 <= rank <= 9:  # a two-dimensional solution
                fields[_ALTITUDE] = _BLANK
            rank = _GGK_CODES[rank] if rank < 14 else _NO_FIX
        elif rank != _BLANK:
            rank = _best_mode(self._line, rank)
        else:
            # One constellation's share of a combined fix: it adds only the correction age.
            if time == self.utc_ms and self.correction_age_ms is None and fields[_AGE] != _BLANK:
                self.correction_age_ms = fields[_AGE]
            return
        if rank != _NO_FIX and (fields[_FLAGS] & _MALFORMED or fields[0] == _BLANK):
            self.malformed = (self.malformed + 1) & _BLANK
            rank = _NO_FIX

        if (time != self.utc_ms and time is not None and self.utc_ms) or self._is_new(kind, time):
            if self.is_open:
                self.close()
            self.is_open = True
            self._kind = _OTHER
            self.height_grade = NO_HEIGHT
            self.utc_ms = self.satellites = self.correction_age_ms = None
        elif not self.is_open:
            return
        if time is not None:
            self.utc_ms = time
            if kind == _GGK and rank != _NO_FIX:
                self._take_date(kind)

        if rank != _NO_FIX and fields[_ALTITUDE] != _BLANK:
            height = fields[_ALTITUDE] - _HEIGHT_BIAS
            grade = COARSE_HEIGHT if fields[_FLAGS] & _COARSE else FINE_HEIGHT
            if fields[_SEPARATION] != _BLANK:
                height += fields[_SEPARATION] - _HEIGHT_BIAS
            elif kind != _GGK:
                grade = COARSE_ALTITUDE if grade == COARSE_HEIGHT else FINE_ALTITUDE
            if grade > self.height_grade or (kind < self._kind and grade == self.height_grade):
                self.height_grade = grade
                self.height_tmm = height
        if fields[_AGE] != _BLANK:
            self.correction_age_ms = fields[_AGE]
        # GGA's count stops at 12 on many receivers; the others may know better.
        if (self.satellites or 0) <= fields[_SATELLITES] < 1000:
            self.satellites = fields[_SATELLITES]
        if kind < self._kind:
            self._kind = kind
            self.fix = _FIXES[rank]
            self._scratch = self.fields
            self.fields = fields

    def _is_new(self, kind: int, time: "int | None") -> bool:
        """Whether the sentence just decoded begins an epoch."""
        if time is None or self.utc_ms is None:
            # Without times, each GGA is an epoch, and other kinds belong to the one before.
            return kind <= self._kind or not self._kind or self.utc_ms is not None
        if time != self.utc_ms:
            return True
        # A receiver may stamp several epochs with one whole second; one that only repeats
        # itself has frozen, and its data must go stale.
        fields, last = self._scratch, self.fields
        if kind != self._kind or fields[_TALKER] != last[_TALKER]:
            return False
        for slot in range(_AGE):  # noqa: SIM110
            if fields[slot] != last[slot]:
                return True
        return False
