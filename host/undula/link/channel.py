"""Numbered requests and their replies over a serial port that may lose or garble bytes."""

import re
import secrets
import time
from dataclasses import dataclass

from undula.errors import UndulaError
from undula.link.ports import open_port
from undula_core import framing

_ATTEMPTS = 25
_SILENT_ATTEMPTS = 8
_REPLY_SECONDS = 0.75
_LONGEST_JOB_SECONDS = 300
_MAX_REPLY = 8192


class Refusal(UndulaError):
    """The controller understood a request and declined it."""

    def __init__(self, reason: str, port: str) -> None:
        super().__init__(f"the controller refused: {reason}", port)
        self.reason = reason


@dataclass(frozen=True)
class Reply:
    sequence: int
    verdict: str  # ok, no, wait or garbled
    fields: dict[str, str]


_GARBLED = Reply(0, "garbled", {})


class Channel:
    def __init__(self, port: str, baud: int) -> None:
        self.port = port
        self._baud = baud
        self._serial = open_port(port, baud)
        # A random start keeps a new connection's request from passing for a repeat.
        self._sequence = 1 + secrets.randbelow(900_000)
        self._received = b""
        self._noise = b""
        self._answered = False

    def close(self) -> None:
        self._serial.close()

    def prepare(self, command: str, *arguments: object) -> tuple[int, bytes]:
        """The next sequence number, and the request that carries it."""
        self._sequence = self._sequence % 999_999 + 1
        words = [framing.quote(str(word)) for word in (self._sequence, command, *arguments)]
        line = framing.seal("#" + " ".join(words))
        if len(line) > framing.MAX_REQUEST:
            raise UndulaError(f"a request takes at most {framing.MAX_REQUEST} characters")
        return self._sequence, line

    def send(self, line: bytes) -> None:
        try:
            self._serial.write(line)
        except OSError as error:
            raise self._lost() from error

    def receive(self, characters: int) -> Reply | None:
        """The next reply, or None if none comes in the time that so many characters take."""
        deadline = time.monotonic() + _REPLY_SECONDS + 10 * characters / self._baud
        while True:
            while b"\n" in self._received:
                line, _, self._received = self._received.partition(b"\n")
                if reply := self._parse(line):
                    return reply
            if time.monotonic() > deadline:
                return None
            try:
                fresh = self._serial.read(max(1, self._serial.in_waiting))
            except OSError as error:
                raise self._lost() from error
            if self._received.startswith(b"@") and len(self._received) < _MAX_REPLY:
                deadline += 10 * len(fresh) / self._baud
            self._received = (self._received + fresh)[-2 * _MAX_REPLY :]

    def request(self, command: str, *arguments: object) -> dict[str, str]:
        """Send one request, repeating it until it is answered."""
        sequence, line = self.prepare(command, *arguments)
        silences = 0
        for _ in range(_ATTEMPTS):
            self.send(line)
            give_up = time.monotonic() + _LONGEST_JOB_SECONDS
            while (reply := self.receive(len(line))) and time.monotonic() < give_up:
                if reply.sequence == sequence and reply.verdict != "wait":
                    return self.accepted(reply)
                if reply.verdict == "garbled":
                    break
            silences += reply is None
            if silences >= (_SILENT_ATTEMPTS if self._answered else _SILENT_ATTEMPTS // 2):
                break
        raise self.failure()

    def accepted(self, reply: Reply) -> dict[str, str]:
        if reply.verdict != "ok":
            raise Refusal(reply.fields.get("reason", reply.verdict), self.port)
        return reply.fields

    def failure(self) -> UndulaError:
        """Why requests go unanswered, judged by what was heard instead."""
        heard = self._noise + self._received
        if b">>>" in heard or b"raw REPL" in heard:
            cause = (
                "the board is at the MicroPython REPL and the firmware is not running; "
                "reset the board, or install the firmware with `undula deploy`"
            )
        elif self._answered:
            cause = "the controller stopped answering, or the line is too noisy; check the cable"
        elif re.search(rb"\$[A-Z]{5},", heard):
            cause = "this port sends NMEA, so it is a receiver and not the controller"
        elif re.search(rb"#\d+ hello", heard):
            cause = "the port only echoes what is sent; no controller is on it"
        elif heard:
            cause = f"only garbage came back; the baud rate ({self._baud}) is probably wrong"
        else:
            cause = "no answer; is the controller switched on, and is this its port?"
        return UndulaError(cause, self.port)

    def _lost(self) -> UndulaError:
        return UndulaError("the connection was lost; is the cable still plugged in?", self.port)

    def _parse(self, line: bytes) -> Reply | None:
        start = line.rfind(b"@")
        body = framing.unseal(line[start:]) if start >= 0 else None
        if body and (match := re.fullmatch(r"@(\d{1,9}) (\w+) ?(.*)", body)):
            try:
                reply = Reply(int(match[1]), match[2], framing.decode_fields(match[3]))
            except ValueError:
                return _GARBLED
            self._answered = True
            self._noise = b""
            return reply
        self._noise = (self._noise + line)[-2000:]
        return _GARBLED if start >= 0 and self._answered else None
