"""The field controller's own firmware, running on real MicroPython on this computer."""

from undula.sim.screen import Screen
from undula.sim.simulator import Simulator

__all__ = ["Screen", "Simulator"]
