"""Stored points, site checks and calibration. Parts that a day may not need load on first use."""

from undula_device.records.calibration import Calibration
from undula_device.records.recorder import Recorder

__all__ = ["Calibration", "Recorder"]
