"""Talk to a field controller, or the simulator, over its serial port."""
