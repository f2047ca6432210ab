"""Optional dependencies, whose absence gives the install command."""

from importlib import import_module
from types import ModuleType

from undula.errors import UndulaError


def missing(extra: str, purpose: str) -> UndulaError:
    """The error for a job that needs an extra which is not installed."""
    return UndulaError(
        f"{purpose} needs the '{extra}' extra. In undula's source folder run: "
        f'pip install ".[{extra}]"'
    )


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say which extra provides it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise missing(extra, purpose) from error
