"""Levelling-grade heights from a GNSS receiver: H = h - N, with a local geoid N.

The names in `__all__` are the public interface. They load on first use, so that importing the
package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from undula.errors import UndulaError

__version__ = "0.1.0"

_HOMES = {
    "ControlPoints": "points",
    "Model": "model",
    "UndulaError": "errors",
    "egm96": "globalgeoid",
    "fit": "surfaces",
    "load": "model",
    "read_points": "points",
}
__all__ = ["UndulaError"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'undula' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"undula.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
