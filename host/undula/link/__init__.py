"""The office's end of the serial link to a field controller."""

from undula.link.device import Device, StoredFile
from undula.link.ports import find_port

__all__ = ["Device", "StoredFile", "find_port"]
