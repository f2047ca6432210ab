"""The field controller's own firmware, running on real MicroPython on this computer."""
