"""Code that stays in the heap only while an object of it is in use."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PACKAGE = "undula_device.records"


def borrow(*names: str) -> "Any":
    """The last of these modules, the others being those that it imports.

    They load one after the other, because each nested import takes 1 kB of a Pico's 8 kB of stack.
    """
    module = None
    for name in names:
        __import__(_PACKAGE + "." + name)
    for name in names:
        module = sys.modules.pop(_PACKAGE + "." + name)
        delattr(sys.modules[_PACKAGE], name)
    return module
