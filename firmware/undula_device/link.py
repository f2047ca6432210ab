"""The device's end of the link: one checksummed request in, one reply out."""

from array import array

from undula_core.framing import MAX_REQUEST, Refused, encode_fields, seal, unquote, unseal
from undula_core.native import const, micropython, ptr8, ptr32
from undula_device.storage import refusal
from undula_device.ticks import since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from undula_device.board import Board

_PATIENCE_MS = const(300)
_LENGTH = const(0)
_LIMIT = const(1)
_COMPLETE = const(2)


@micropython.viper
def _gather(at: int, end: int, data: ptr8, line: ptr8, state: ptr32) -> int:
    """Copy a request, from `#` to the line's end, into `line`; return where to go on."""
    length = state[_LENGTH]
    state[_COMPLETE] = 0
    while at < end:
        byte = data[at]
        at += 1
        if byte == 35:
            line[0] = byte
            length = 1
        elif byte == 10 or byte == 13:
            if length:
                state[_COMPLETE] = length
                length = 0
                break
        elif length and length < state[_LIMIT]:
            line[length] = byte
            length += 1
    state[_LENGTH] = length
    return at


class Link:
    def __init__(self, board: "Board") -> None:
        self._board = board
        self._handlers: dict[str, Callable[..., dict[str, Any] | None]] = {}
        self._chunk = bytearray(256)
        self._line = bytearray(MAX_REQUEST)
        self._state = array("i", (0, MAX_REQUEST, 0))
        self._last_request = b""
        self._last_reply = b""
        self._serving: str | None = None
        self._heard_at = 0

    def register(self, command: str, handler: "Callable[..., dict[str, Any] | None]") -> None:
        """`handler(*arguments)` returns the reply's fields, or raises Refused."""
        self._handlers[command] = handler

    def poll(self) -> bool:
        count = self._board.link.readinto(self._chunk) or 0
        at = 0
        while at < count:
            at = _gather(at, count, self._chunk, self._line, self._state)
            if self._state[_COMPLETE]:
                self._answer(bytes(memoryview(self._line)[: self._state[_COMPLETE]]))
        return count > 0

    def reassure(self, now: int) -> None:
        """During a slow request, tell the host now and then to keep waiting."""
        if self._serving and since(now, self._heard_at) > _PATIENCE_MS:
            self._heard_at = now
            self._board.link.write(seal("@%s wait" % self._serving))

    def _answer(self, line: bytes) -> None:
        body = unseal(line)
        if body is None:
            self._board.link.write(seal("@0 garbled"))
            return
        # The host repeats a request whose reply was lost; it must not be carried out twice.
        mark = line[:12] + line[-8:]
        if mark != self._last_request:
            words = body[1:].split(" ")
            self._serving = words[0]
            self._heard_at = self._board.ticks_ms()
            self._last_reply = seal("@%s %s" % (words[0], self._carry_out(words)))
            self._last_request = mark
            self._serving = None
        self._board.link.write(self._last_reply)

    def _carry_out(self, words: "list[str]") -> str:
        try:
            handler = self._handlers.get(words[1] if len(words) > 1 else "")
            if handler is None:
                raise Refused("unknown command")
            return "ok " + encode_fields(handler(*[unquote(word) for word in words[2:]]) or {})
        except Refused as error:
            reason = str(error)
        except OSError as error:
            reason = str(refusal(error))
        except MemoryError:
            reason = "out of memory"
        except Exception as error:  # no request may stop the readout
            reason = "bad request (%s)" % error
        return "no " + encode_fields({"reason": reason})
