"""A field controller, as the office sees it."""

import struct
from base64 import b64decode
from dataclasses import dataclass
from hashlib import sha256
from types import TracebackType
from typing import TYPE_CHECKING, Any, Self

from undula.errors import UndulaError, warn
from undula.link.channel import Channel, Refusal
from undula.link.ports import find_port
from undula.link.transfer import send_chunks
from undula.progress import track
from undula.text.names import cut_to_bytes, printable
from undula_core.framing import MAX_NAME

if TYPE_CHECKING:
    from undula.model import Model

_FORMAT_VERSION = slice(8, 12)  # in a model and in a job
_UPDATE = "update the firmware, with `undula deploy` or a new image"
_FIRST_SECTION = 16
_SECTION = struct.Struct("<4sII")
_ADVICE = {
    "model": "Compile a smaller area (--bbox), allow a larger --tolerance, or free flash with "
    "`undula device models --remove NAME`",
}


def stored_name(model: "Model", wanted: str | None = None) -> str:
    """`wanted`, or else the model's own name, made fit for a controller."""
    name = printable(wanted or model.name).strip()
    return cut_to_bytes(name, MAX_NAME) or model.identity


@dataclass(frozen=True)
class StoredFile:
    name: str
    size: int
    active: bool


class Device:
    """An open connection to a controller or the simulator; use it in a `with` block.

    `port` is a name such as COM3 or /dev/ttyACM0, a pyserial URL, or None for the only board that
    is plugged in. Every failure is an UndulaError that names the port and the cause.

    >>> import undula
    >>> with undula.Simulator() as simulator, Device(simulator.port) as device:
    ...     device.settings(pole=2.0)["pole"]
    '2.0000'
    """

    def __init__(self, port: str | None = None, baud: int = 115200) -> None:
        self.port = find_port(port)
        self._channel = Channel(self.port, baud)
        try:
            self._first_release = "revision" not in self.request("hello")
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()

    def close(self) -> None:
        self._channel.close()

    def request(self, command: str, *arguments: object) -> dict[str, str]:
        """Carry out one command of the link, and return the fields of its reply."""
        return self._channel.request(command, *arguments)

    def status(self) -> dict[str, str]:
        """The latest readout, the active model and the receiver's counters. Unknown is empty."""
        return self.request("status")

    def settings(self, /, **changes: object) -> dict[str, str]:
        """All the settings, after making all of `changes` or none.

        Lengths are metres, unless a change names its unit: `pole=2.0` or `pole="6.56ft"`.
        """
        return self.request("set", *(f"{name}={value}" for name, value in changes.items()))

    def upload(self, model: "Model", name: str | None = None) -> str:
        """Store `model`, replacing one of the same name, and make it active. Returns the name."""
        if doubt := model.provenance.get("warning"):
            warn(f"when this model was fitted: {doubt}")
        if name is None:
            name = stored_name(model)
        self.send_file("model", name, model.to_bytes())
        return name

    def send_file(self, kind: str, name: str, content: bytes) -> None:
        """Store a file and make it active. Calling this again resumes a broken transfer."""
        too_new = f"the controller cannot read a {kind} of this format: {_UPDATE}"
        if self._first_release and int.from_bytes(content[_FORMAT_VERSION], "little") > 1:
            raise UndulaError(too_new, self.port)
        try:
            opened = self.request("put", kind, name, len(content), sha256(content).hexdigest()[:16])
        except Refusal as refusal:
            if not refusal.reason.startswith("too large"):
                raise
            advice = _ADVICE.get(kind, "Send a smaller one, or remove stored files")
            cause = f"the {kind} is {refusal.reason} on the controller's flash. {advice}."
            raise UndulaError(cause, self.port) from refusal
        offset = int(opened["offset"])
        try:
            with track(f"Uploading {name}", len(content)) as advance:
                advance(offset)
                send_chunks(self._channel, content, offset, advance)
        except UndulaError as error:
            raise UndulaError(
                f"{error} (The active {kind} is unchanged. Upload again to resume.)"
            ) from error
        try:
            self.request("commit")
        except Refusal as refusal:
            if "newer" not in refusal.reason or refusal.reason.startswith("damaged"):
                raise
            raise UndulaError(f"{too_new} ({refusal.reason})", self.port) from refusal

    def files(self, kind: str = "model") -> list[StoredFile]:
        """The stored models (or stakeout jobs, for kind "job"), by name."""
        found: list[StoredFile] = []
        while "name" in (reply := self.request("list", kind, len(found))):
            found.append(StoredFile(reply["name"], int(reply["size"] or 0), reply["active"] == "1"))
        return found

    def use(self, kind: str, name: str | None) -> None:
        """Verify a stored file and make it the active one of its kind."""
        self.request("use", kind, name or "")

    def remove(self, kind: str, name: str) -> None:
        self.request("remove", kind, name)

    def grid_crs(self) -> str | None:
        """The definition of the active model's map grid, if it has one."""
        return self.model_notes().get("grid_crs")

    def model_notes(self) -> dict[str, Any]:
        """The active model's notes, read without fetching the whole model; empty without one."""
        from undula.model.contents import read_notes

        if not self.status()["model_id"]:
            return {}
        offset = _FIRST_SECTION
        while len(header := self.read_active("model", _SECTION.size, offset)) == _SECTION.size:
            tag, _, length = _SECTION.unpack(header)
            offset += _SECTION.size
            if tag == b"META":
                return read_notes(memoryview(self.read_active("model", length, offset)))
            offset += length
        return {}

    def read_active(self, kind: str, count: int, offset: int = 0) -> bytes:
        """Up to `count` bytes of the active file of this kind."""
        content = b""
        while len(content) < count:
            piece = b64decode(self.request("read", kind, offset + len(content))["data"])
            if not piece:
                break
            content += piece
        return content[:count]
