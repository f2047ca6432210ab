"""Put the firmware on a board that runs MicroPython."""
