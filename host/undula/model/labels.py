"""Make the user's words and figures fit to be stored in a model file."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from undula.errors import warn
from undula.text.names import cut_to_bytes, printable

MAX_LABEL_BYTES = 120


def label(text: object) -> str:
    """One printable line, short enough for the device."""
    whole = " ".join(printable(text).split())
    short = cut_to_bytes(whole, MAX_LABEL_BYTES).rstrip()
    if short != whole:
        warn(f"a long name was cut to {short!r}")
    return short


def plain(value: Any) -> Any:
    """The same in JSON's types alone; NaN becomes None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)
