"""Keep Wi-Fi joined, and run the parts that the settings ask for."""

from undula_core.framing import Refused
from undula_core.native import const
from undula_core.ntrip import in_words
from undula_device.ticks import since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any, TypeVar

    from undula_core.ntrip.base import Base
    from undula_core.readout import Readout
    from undula_device.board import Board, Outgoing, Radio
    from undula_device.commands import Commands
    from undula_device.network.corrections import Corrections
    from undula_device.network.nmea_port import NmeaPort
    from undula_device.network.pairing import Pairing
    from undula_device.network.server import Server
    from undula_device.network.settings import NetworkSettings
    from undula_device.notices import Notices
    from undula_device.panel.views import Panel
    from undula_device.uplink import Uplink

    _Part = TypeVar("_Part", Corrections, Server, NmeaPort)

_LOOK_MS = const(500)
_REJOIN_MS = const(20_000)
_AFTER_FAULT_MS = const(15_000)
# In the order of their imports: loaded one in each turn, they neither nest nor hold an epoch up.
_MODULES = {
    "corrections": "undula_core.ntrip.place undula_core.ntrip.reply undula_core.ntrip.request "
    "undula_core.ntrip.client undula_core.ntrip.base .sockets .names .connection .corrections",
    "page": ".sockets .server .page_bytes .pairing .phone",
    "nmea": ".sockets .nmea_port",
}


def _load(part: str) -> "Iterator[None]":
    for name in _MODULES[part].split():
        __import__("undula_device.network" + name if name[0] == "." else name)
        yield


class Station:
    """`address` is None without Wi-Fi. `fault` names an error after which all is started anew."""

    def __init__(
        self,
        board: "Board",
        settings: "NetworkSettings",
        readout: "Readout",
        notices: "Notices",
        commands: "Commands",
        uplink: "Callable[[], Uplink]",
    ) -> None:
        self.settings = settings
        self.radio: Radio = board.radio()  # pyright: ignore[reportAttributeAccessIssue]
        self._clock = board.ticks_ms
        self._readout = readout
        self._notices = notices
        self._commands = commands
        self._uplink = uplink
        self.address: str | None = None
        self.name = self.fault = self._url = ""
        self.corrections: Corrections | None = None
        self.page: Server | None = None
        self.nmea: NmeaPort | None = None
        self.pairing: Pairing | None = None
        self._base: Base | None = None
        self._serial: Outgoing | None = None
        self._wifi: tuple[str | None, str] | None = None
        self._parts: list[list[Any]] = []  # each with the time of its last step
        self._arranging: Iterator[None] | None = None
        self._outdated = True
        self._turn = self._looked_at = self._joined_at = self._pause_ms = 0
        self._state = ""
        commands.register("network", self._serve)

    def follow_settings(self, serial: "Outgoing | None") -> "Outgoing | None":
        """Given the serial port for NMEA out, if that is on, return where NMEA is to go."""
        self._outdated = True
        self._serial = serial
        return self if self.settings.nmea_tcp else serial

    def write(self, data: "bytes | bytearray | memoryview") -> int:
        count = self._serial.write(data) if self._serial else len(data)
        if self.nmea and count:
            try:
                self.nmea.send(data[:count])
            except MemoryError:
                pass  # the sentence fails its checksum
        return count

    @property
    def state(self) -> str:
        """That of the corrections: the client's, or "off" or "no_wifi"."""
        if not self.settings.ntrip:
            return "off"
        if not self.address:
            return "no_wifi"
        return self.corrections.client.state if self.corrections else "connecting"

    def step(self, now: int) -> bool:
        try:
            return self._step(now)
        except Exception as error:  # nothing that comes over the air may stop the readout
            self.fault = type(error).__name__  # its text might repeat a password
            self._arranging = self._wifi = self.address = None
            self._close("corrections", "page", "nmea")
            self._looked_at, self._pause_ms, self._outdated = now, _AFTER_FAULT_MS, False
            self._tell()
            return False

    def _step(self, now: int) -> bool:
        if self._arranging:
            for _ in self._arranging:
                return True
            self._arranging = None
        if self._outdated:
            self._outdated = False
            self._arranging = self._arrange(now)
            return True
        if since(now, self._looked_at) >= self._pause_ms:
            self._look(now)
            return self._outdated or self._step_a_part(now)
        return self._step_a_part(now)

    def _step_a_part(self, now: int) -> bool:
        left = len(self._parts)
        while left:
            left -= 1
            self._turn = (self._turn + 1) % len(self._parts)
            part = self._parts[self._turn]
            elapsed_ms, part[1] = since(now, part[1]), now
            if part[0].step(elapsed_ms):
                return True
        return False

    def _look(self, now: int) -> None:
        self._looked_at, self._pause_ms = now, _LOOK_MS
        if self.settings.need_network:
            if self._wifi is None or self.radio.address() != self.address:
                self._outdated = True
            elif self.address:
                self._joined_at = now
            elif since(now, self._joined_at) >= _REJOIN_MS:
                self._wifi, self._outdated = None, True
        self._tell()

    def _tell(self) -> None:
        state, notices = self.state, self._notices
        if state == self._state:
            return
        notices.outage = ""
        if state not in ("off", "connecting", "receiving"):
            notices.outage = in_words(state)
            if self._state == "receiving":
                self._uplink().warn("Corrections lost: " + notices.outage)
        self._state = state

    def _arrange(self, now: int) -> "Iterator[None]":
        settings = self.settings
        self._join(now)
        yield
        address = self.radio.address() if self._wifi else None
        if address != self.address or settings.ntrip != self._url:
            self._close("corrections")
        self.address, self._url = address, settings.ntrip
        if not settings.phone:
            self._close("page")
        if not settings.nmea_tcp:
            self._close("nmea")
        if self._url and address and not self.corrections:
            yield from _load("corrections")
            from undula_core.ntrip.base import Base
            from undula_device.network.corrections import Corrections

            uplink = self._uplink()
            self._base = base = self._base or Base(uplink.warn)
            part = Corrections(self._url, self.radio, self._clock, self._readout, uplink, base)
            self.corrections = self._add(part)
        if settings.phone and not self.page:
            yield from _load("page")
            from undula_device.network.pairing import Pairing
            from undula_device.network.phone import Phone
            from undula_device.network.server import Server

            self.pairing = self.pairing or Pairing()
            phone = Phone(self._commands, settings, self.pairing)
            self.page = self._add(Server(self.radio, phone.answer))
        if settings.nmea_tcp and not self.nmea:
            yield from _load("nmea")
            from undula_device.network.nmea_port import NmeaPort

            self.nmea = self._add(NmeaPort(self.radio))
        self.fault = ""
        self._tell()

    def _join(self, now: int) -> None:
        settings = self.settings
        wifi = (settings.wifi_name, settings.wifi_password) if settings.need_network else None
        if wifi and settings.access_point:
            wifi = (None, settings.access_point_password)
        if wifi is None:
            self.radio.switch_off()
        elif wifi != self._wifi:
            self._close("corrections")
            if wifi[0] is None:
                self.name = self.radio.offer(wifi[1])
            else:
                self.name = wifi[0]
                self.radio.join(wifi[0], wifi[1])
            self._joined_at = now
        self._wifi = wifi

    def _add(self, part: "_Part") -> "_Part":
        self._parts.append([part, self._clock()])
        return part

    def _close(self, *names: str) -> None:
        for name in names:
            if part := getattr(self, name):
                setattr(self, name, None)
                self._parts = [entry for entry in self._parts if entry[0] is not part]
                try:
                    part.close()
                except OSError:
                    pass

    def caster(self) -> "Corrections":
        if not self.corrections:
            raise Refused("No Wi-Fi" if self.settings.ntrip else "Set ntrip first")
        return self.corrections

    def status(self) -> "dict[str, object]":
        corrections, address = self.corrections, self.address
        port = self.page and self.page.port
        return {
            "wifi": self.name if address else None,
            "address": address,
            "corrections": self.state,
            "mountpoint": corrections and corrections.address.mountpoint,
            "bytes": corrections and corrections.client.delivered,
            "retry": corrections and (corrections.client.retry_ms + 999) // 1000,
            "base_distance": corrections and corrections.base_distance_m(),
            "base_moved": self._base and self._base.moved,
            "base_moves": self._base and self._base.moves,
            "page": address and port and address + ("" if port == 80 else ":%d" % port),
            "nmea_port": self.nmea and self.nmea.port,
            "fault": self.fault,
        }

    def _serve(self, action: str = "status", word: str = "") -> "dict[str, object]":
        if action == "code":
            if not (self.page and self.pairing):
                raise Refused("The phone's page is off")
            if word == "new":
                self.pairing.renew()
            return {"code": self.pairing.code}
        if action in ("mountpoints", "table"):
            table = self.caster().fetch_table() if action != "table" else self.caster().table
            if table is None:
                raise Refused("Ask for the mountpoints first")
            reply: dict[str, object] = {"running": int(table.running), "problem": table.problem}
            for at, row in enumerate(() if table.running else table.nearest()):
                reply[str(at)] = "%s %s %s" % (row[0], "" if row[1] is None else row[1], row[2])
            return reply
        if action == "use":
            self.settings.choose_mountpoint(word)
        elif action != "status":
            raise Refused("Unknown network request")
        return self.status()

    def show(self, panel: "Panel") -> None:
        from undula_device.network.screens import NetworkView

        panel.open(NetworkView(self))
